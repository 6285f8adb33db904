//! Summaries of each column of a matrix of draws that the caller holds.

use super::{Workers, summary};
use crate::diagnostics::LeaveOneOut;
use crate::error::require;
use crate::{Result, threads};

/// The columns that one thread takes at a time.
const TASK: usize = 16;

pub const LEAVE_ONE_OUT_RESULTS: usize = LeaveOneOut::RESULTS;

/// Writes each column's mean, sd and quantiles, or NaN if it has an undefined draw.
pub fn summarise_columns(
    (values, draws): (&[f64], usize),
    probabilities: &[f64],
    workers: Workers,
    result: &mut [f64],
) -> Result<()> {
    let valid = probabilities.iter().all(|p| (0.0..=1.0).contains(p));
    require(valid, "probabilities must lie from 0 to 1")?;
    let height = 2 + probabilities.len();
    for_each(
        (values, draws),
        (result, height),
        workers,
        |column, result| {
            summary::summarise(&mut column.to_vec(), probabilities, result);
        },
    )
}

/// Writes what `LeaveOneOut::estimate` makes of each column of log likelihoods.
pub fn leave_one_out(
    (values, draws): (&[f64], usize),
    chains: usize,
    workers: Workers,
    result: &mut [f64],
) -> Result<()> {
    require(chains > 0, "there must be chains")?;
    let estimator = LeaveOneOut::new(draws, chains);
    let height = LeaveOneOut::RESULTS;
    for_each(
        (values, draws),
        (result, height),
        workers,
        |column, result| {
            result.copy_from_slice(&estimator.estimate(column));
        },
    )
}

fn for_each(
    (values, draws): (&[f64], usize),
    (result, height): (&mut [f64], usize),
    workers: Workers,
    write: impl Fn(&[f64], &mut [f64]) + Sync,
) -> Result<()> {
    let fits = draws > 0 && values.len() / draws * height == result.len();
    require(fits, "there must be draws, and a result for each column")?;
    let tasks = (values.chunks(TASK * draws)).zip(result.chunks_mut(TASK * height));
    threads::in_pool(workers.cores, || {
        threads::for_each(tasks, |(values, result)| {
            for (column, result) in values.chunks(draws).zip(result.chunks_mut(height)) {
                write(column, result);
            }
            workers.monitor.check()
        })
    })
}
