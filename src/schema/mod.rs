//! schema
pub mod datatype;
