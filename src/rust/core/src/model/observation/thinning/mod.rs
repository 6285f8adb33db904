//! Each case is reported with the probability that the reporting predictor gives. Start at
//! `mechanism.rs`.

mod false_reports;
mod listed;
mod mechanism;
mod row;
mod tally;
mod zeros;

pub use false_reports::FalseReports;
pub(crate) use listed::lists_constant;
pub use mechanism::Thinning;
pub use zeros::Zeros;
