//! What the counts say of a threshold's cut, given each draw.

use rand::RngExt;

use super::Draws;
use super::linear::Evaluator;
use super::memory::zeros;
use crate::model::Threshold;
use crate::model::family::random::{Purpose, stream};
use crate::model::family::truncated::pick;
use crate::model::family::{log_add, normalise};
use crate::model::observation::CutLikelihoods;
use crate::{Error, Result, threads};

/// Some values for each draw, draw after draw.
pub(super) struct Table {
    values: Vec<f64>,
    width: usize,
}

impl Table {
    /// The last value of a draw stands for all beyond it.
    pub fn get(&self, draw: usize, index: usize) -> f64 {
        self.values[draw * self.width + index.min(self.width - 1)]
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        (0..self.values.len() / self.width).map(move |draw| self.get(draw, index))
    }
}

/// The probability of each cut.
pub(super) fn probabilities(evaluator: &Evaluator) -> Result<Table> {
    tabulate(evaluator, count_cuts(evaluator), |_, joint, result| {
        result.copy_from_slice(joint);
        normalise(result);
    })
}

/// One cut for each draw, to be shared by all rows.
pub(super) fn draw(evaluator: &Evaluator, seed: u64) -> Result<Table> {
    tabulate(evaluator, 1, |draw, joint, result| {
        normalise(joint);
        result[0] = pick(joint, stream(seed, draw as u64, Purpose::Cut).random()) as f64;
    })
}

/// For each rank, the log odds that its rows are censored.
pub(super) fn log_odds(evaluator: &Evaluator) -> Result<Table> {
    tabulate(evaluator, count_cuts(evaluator) + 1, |_, joint, result| {
        result[0] = f64::NEG_INFINITY;
        for (cut, &joint) in joint.iter().enumerate() {
            result[cut + 1] = log_add(result[cut], joint);
        }
        let mut beyond = f64::NEG_INFINITY;
        result[joint.len()] = f64::INFINITY;
        for (cut, &joint) in joint.iter().enumerate().rev() {
            beyond = log_add(beyond, joint);
            result[cut] -= beyond;
        }
    })
}

fn count_cuts(evaluator: &Evaluator) -> usize {
    evaluator.rows.cuts().map_or(0, <[f64]>::len)
}

/// The log likelihood of all the counts, with the cut summed out.
pub(super) fn log_likelihood(evaluator: &Evaluator) -> Result<Table> {
    tabulate_joint(evaluator, 1, |_, joint, result| {
        result[0] = normalise(joint)
    })
}

/// As [`tabulate_joint`], but counts that are impossible under a draw tell nothing of the cut.
fn tabulate(
    evaluator: &Evaluator,
    width: usize,
    write: impl Fn(usize, &mut [f64], &mut [f64]) + Sync,
) -> Result<Table> {
    let log_prior = evaluator.rows.cuts().unwrap_or_default();
    tabulate_joint(evaluator, width, |draw, joint, result| {
        if !joint.iter().any(|x| x.is_finite()) {
            joint.copy_from_slice(log_prior);
        }
        write(draw, joint, result);
    })
}

/// Hands `write` each draw's index, the cuts' log joint probabilities and its part of the table.
fn tabulate_joint(
    evaluator: &Evaluator,
    width: usize,
    write: impl Fn(usize, &mut [f64], &mut [f64]) + Sync,
) -> Result<Table> {
    let rows = evaluator.rows.evidence.as_deref().unwrap_or(evaluator.rows);
    let evaluator = Evaluator::new(rows, evaluator.draws, evaluator.monitor);
    let Some(Threshold { rank, log_prior }) = rows.observations.mechanism.threshold() else {
        return Err(Error::Invalid("the model has no threshold".to_owned()));
    };
    let count = &rows.observations.lower;
    let observed: Vec<_> = (0..rows.len()).filter(|&i| !count[i].is_nan()).collect();
    let mut values = zeros(width * evaluator.draws.len())?;
    let tiles = values.chunks_mut(width * Draws::TILE).enumerate();
    threads::for_each(tiles, |(tile, results)| {
        let draws = tile * Draws::TILE..tile * Draws::TILE + results.len() / width;
        let mut evidence =
            vec![CutLikelihoods::new(rows.observations.censoring, log_prior.len()); draws.len()];
        evaluator.for_each(&observed, draws.clone(), |linear| {
            let (count, rank) = (count[linear.row], rank[linear.row]);
            for (i, draw) in draws.clone().enumerate() {
                evidence[i].add(
                    evaluator.families[draw],
                    count,
                    rank,
                    linear.log_expected[i],
                );
            }
            Ok(())
        })?;
        for ((draw, evidence), result) in draws.zip(evidence).zip(results.chunks_mut(width)) {
            write(draw, &mut evidence.log_joint(log_prior), result);
        }
        Ok(())
    })?;
    Ok(Table { values, width })
}
