//! Tests of the built binary.

mod editor;
mod examples;
mod files;
mod formats;
mod limits;
mod manual;
mod messy;
mod schemas;
mod shell;
mod support;
