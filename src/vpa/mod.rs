//! vpa
