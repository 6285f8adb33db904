//! The boundary between R and the core.
