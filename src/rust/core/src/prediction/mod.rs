//! Predictions from stored draws.
