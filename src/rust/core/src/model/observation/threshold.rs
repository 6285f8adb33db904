//! The counts beyond an unknown cut of a ranking are censored. The cut is summed out, which ties
//! the rows' likelihoods together.

use super::censored;
use super::interface::{Cases, Counts, Integrals, Observation, Point, RowDraws};
use crate::Result;
use crate::error::require;
use crate::model::censoring::Censoring;
use crate::model::family::random::Stream;
use crate::model::family::{Family, log_logistic, normalise};
use crate::model::rows::Rows;

/// At cut `c`, the counts of rows with `rank > c` are censored.
#[derive(Debug, Clone)]
pub struct Threshold {
    pub rank: Vec<usize>,
    /// The log prior probability of each cut.
    pub log_prior: Vec<f64>,
}

impl Observation for Threshold {
    fn validate(&self, rows: usize, _: usize) -> Result<()> {
        require(
            self.rank.len() == rows
                && self.rank.iter().all(|&rank| rank <= self.log_prior.len())
                && self.log_prior.iter().any(|value| value.is_finite())
                && self.log_prior.iter().all(|&value| value < f64::INFINITY),
            "a threshold needs a rank for each row and a prior on the cuts",
        )
    }

    fn needs_exact_counts(&self) -> bool {
        true
    }

    fn is_plain(&self, _: f64, _: f64) -> bool {
        false
    }

    fn of_table(&self, counts: &Counts, rows: &mut Rows, _: &mut [f64]) -> f64 {
        let rank: Vec<usize> = counts.rows.iter().map(|&row| self.rank[row]).collect();
        threshold(
            counts.family,
            counts.censoring,
            counts.lower,
            &rank,
            &self.log_prior,
            &rows.log_mean,
            &mut rows.by_log_mean,
        )
    }

    /// The point's logit is that of the row being censored, as the other rows have it.
    fn integrated(&self, at: &Point, over: &dyn Integrals) -> f64 {
        if at.logit.is_nan() {
            return f64::NEG_INFINITY;
        }
        censored::integrated(at, (log_logistic(-at.logit), log_logistic(at.logit)), over)
    }

    fn replicate(&self, row: &RowDraws, stream: &mut Stream, result: &mut [f64]) {
        censored::replicate(row, |draw| row.beyond_cut[draw], stream, result);
    }

    fn cases(&self, row: &RowDraws, _: &mut Stream, cases: &mut Cases) {
        censored::cases(self, row, cases);
    }

    fn chance_censored(&self, row: &RowDraws, draw: usize) -> f64 {
        row.beyond_cut[draw]
    }
}

/// The log likelihood with the cut summed out. `derivative` is set to its derivative in each log mean.
pub fn threshold(
    family: Family,
    censoring: Censoring,
    count: &[f64],
    rank: &[usize],
    log_prior: &[f64],
    log_mean: &[f64],
    derivative: &mut [f64],
) -> f64 {
    let mut evidence = CutLikelihoods::new(censoring, log_prior.len());
    let derivatives: Vec<_> = (count.iter().zip(rank).zip(log_mean))
        .map(|((&count, &rank), &log_mean)| evidence.add(family, count, rank, log_mean))
        .collect();
    let mut posterior = evidence.log_joint(log_prior);
    let log_likelihood = normalise(&mut posterior);
    let first = running_sums(posterior.iter());
    let last = running_sums(posterior.iter().rev());
    for ((derivative, &rank), (exact, bound)) in derivative.iter_mut().zip(rank).zip(derivatives) {
        let rank = rank.min(posterior.len());
        *derivative = last[posterior.len() - rank] * exact + first[rank] * bound;
    }
    log_likelihood
}

/// The rows' log likelihoods as exact counts and as lower bounds, summed by rank.
#[derive(Clone)]
pub(crate) struct CutLikelihoods {
    censoring: Censoring,
    exact: Vec<f64>,
    bound: Vec<f64>,
}

impl CutLikelihoods {
    pub fn new(censoring: Censoring, cuts: usize) -> Self {
        Self {
            censoring,
            exact: vec![0.0; cuts + 1],
            bound: vec![0.0; cuts + 1],
        }
    }

    /// Adds a row, and returns its derivatives as an exact count and as a lower bound.
    pub fn add(&mut self, family: Family, count: f64, rank: usize, log_mean: f64) -> (f64, f64) {
        let rank = rank.min(self.exact.len() - 1);
        let exact = family.log_mass(count, log_mean);
        // No cut censors the first rank.
        let bound = match rank {
            0 => (0.0, 0.0),
            _ => self.censoring.log_censored(family, count, log_mean),
        };
        self.exact[rank] += exact.0;
        self.bound[rank] += bound.0;
        (exact.1, bound.1)
    }

    /// The log probability of each cut and the counts together. Sums run from each end and are
    /// never subtracted, so a row that is impossible under one cut spoils no other.
    pub fn log_joint(&self, log_prior: &[f64]) -> Vec<f64> {
        let mut joint = log_prior.to_vec();
        let (mut below, mut above) = (0.0, 0.0);
        for (joint, exact) in joint.iter_mut().zip(&self.exact) {
            below += exact;
            *joint += below;
        }
        for (joint, bound) in joint.iter_mut().zip(&self.bound[1..]).rev() {
            above += bound;
            *joint += above;
        }
        joint
    }
}

/// The sums of the first 0, 1, 2, ... values.
fn running_sums<'a>(values: impl Iterator<Item = &'a f64>) -> Vec<f64> {
    let sums = values.scan(0.0, |sum, value| {
        *sum += value;
        Some(*sum)
    });
    std::iter::once(0.0).chain(sums).collect()
}
