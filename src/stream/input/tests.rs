//! Archives and compressed files, whole and damaged.
