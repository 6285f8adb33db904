//! The log likelihood of each row in each draw, with the row's own effects integrated out.

mod joint;
mod lattice;
mod likelihood;
mod own_effects;
mod quadrature;
mod row;

pub use own_effects::OwnEffects;

use super::cuts;
use super::linear::Evaluator;
use super::memory::zeros;
use super::{Draws, Rows, Workers};
use crate::error::require;
use crate::{Result, threads};

use own_effects::Conditionals;
use row::Pointwise;

/// The rows that one thread takes at a time.
const TASK: usize = 8;

/// The terms to integrate out of each predictor.
#[derive(Debug, Clone, Default)]
pub struct Integrate {
    pub process: Vec<OwnEffects>,
    pub reporting: Vec<OwnEffects>,
    /// Terms of the process in which all the rows have one and the same level.
    pub shared: Vec<OwnEffects>,
}

impl Integrate {
    /// How many likelihoods there are in a draw: of rows that share an effect, only the first has one.
    pub fn columns(&self, rows: &Rows) -> usize {
        match self.shared.is_empty() {
            true => rows.len(),
            false => 1,
        }
    }
}

/// Fills `result` with the draws of each row in turn; zeros for a row with no count.
///
/// Under a threshold, a row's likelihood is its predictive given the other rows' counts.
/// An integral that would take too many nodes gives NaN.
pub fn log_likelihood(
    rows: &Rows,
    draws: &Draws,
    integrate: &Integrate,
    workers: Workers,
    result: &mut [f64],
) -> Result<()> {
    rows.validate(draws)?;
    let fits = result.len() == integrate.columns(rows) * draws.len();
    require(fits, "the result's size is wrong")?;
    threads::in_pool(workers.cores, || {
        let evaluator = Evaluator::new(rows, draws, workers.monitor);
        let pointwise = Pointwise {
            process: Conditionals::new(&integrate.process, Some(&rows.process), &evaluator)?,
            reporting: Conditionals::new(
                &integrate.reporting,
                rows.reporting.as_ref(),
                &evaluator,
            )?,
            log_odds: rows
                .cuts()
                .map(|_| cuts::log_odds(&evaluator))
                .transpose()?,
            evaluator,
        };
        if !integrate.shared.is_empty() {
            return joint::log_likelihood(&pointwise, &integrate.shared, result);
        }
        let tasks = result.chunks_mut(TASK * draws.len()).enumerate();
        threads::for_each(tasks, |(task, result)| {
            let first = task * TASK;
            let block: Vec<_> = (first..rows.len().min(first + TASK)).collect();
            pointwise
                .evaluator
                .for_each(&block, 0..draws.len(), |linear| {
                    let start = (linear.row - first) * draws.len();
                    pointwise.row(&linear, &mut result[start..][..draws.len()])
                })
        })
    })
}

/// Fills `result` with the log likelihood of all the rows together in each draw.
pub fn total_log_likelihood(
    rows: &Rows,
    draws: &Draws,
    workers: Workers,
    result: &mut [f64],
) -> Result<()> {
    rows.validate(draws)?;
    require(result.len() == draws.len(), "the result's size is wrong")?;
    if rows.cuts().is_some() {
        let evaluator = Evaluator::new(rows, draws, workers.monitor);
        let table = threads::in_pool(workers.cores, || cuts::log_likelihood(&evaluator))?;
        result.copy_from_slice(&table.column(0).collect::<Vec<_>>());
        return Ok(());
    }
    let mut each = zeros(rows.len() * draws.len())?;
    log_likelihood(rows, draws, &Integrate::default(), workers, &mut each)?;
    for (draw, total) in result.iter_mut().enumerate() {
        *total = each.iter().skip(draw).step_by(draws.len()).sum();
    }
    Ok(())
}
