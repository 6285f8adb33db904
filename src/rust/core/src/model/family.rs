//! The count distributions.
