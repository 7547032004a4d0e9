//! Each short cut of the machine is held to the plain way.

mod parallel;
mod verbatim;
