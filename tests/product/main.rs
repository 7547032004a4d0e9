//! Tests that drive the binary, in one crate so that they link once.

mod shell;
mod support;
