//! Tests of the built binary.

mod editor;
mod examples;
mod files;
mod limits;
mod manual;
mod shell;
mod support;
