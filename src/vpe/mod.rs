//! vpe
