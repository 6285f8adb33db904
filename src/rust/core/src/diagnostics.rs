//! Convergence diagnostics: those of Vehtari and others (2021), as R's posterior package has them.

mod leave_one_out;

pub(crate) use leave_one_out::LeaveOneOut;

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

use crate::Monitor;
use crate::Result;
use crate::linear::dot;

/// Rank-normalised split R-hat, and bulk and tail effective sample sizes.
#[derive(Debug, Clone, Copy)]
pub struct Diagnostics {
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
}

/// Diagnoses one parameter. NaN if the chains are too short, unequal, constant or not finite.
pub fn diagnose(chains: &[&[f64]]) -> Diagnostics {
    let length = chains.first().map_or(0, |chain| chain.len());
    let usable = |chain: &&[f64]| chain.len() == length && chain.iter().all(|x| x.is_finite());
    if length < 4 || !chains.iter().all(usable) {
        return Diagnostics {
            rhat: f64::NAN,
            ess_bulk: f64::NAN,
            ess_tail: f64::NAN,
        };
    }
    let half = length / 2;
    let halves = chains
        .iter()
        .flat_map(|x| [&x[..half], &x[length - half..]]);
    let split = halves.collect::<Vec<_>>().concat();
    let mut order: Vec<_> = split.iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    // Quantiles count the middle draw of an odd chain, which the split leaves out.
    let mut sorted: Vec<_> = order.iter().map(|pair| pair.0).collect();
    if length % 2 == 1 {
        sorted.extend(chains.iter().map(|chain| chain[half]));
        sorted.sort_by(f64::total_cmp);
    }

    let scores = normal_scores(split.len());
    let bulk = Halves::new(rank_normalise(&order, &scores), half);
    fold(&mut order, quantile(&sorted, 0.5));
    let folded = Halves::new(rank_normalise(&order, &scores), half);
    let [low, high] = [0.05, 0.95].map(|probability| {
        let limit = quantile(&sorted, probability);
        let below = split.iter().map(|&x| f64::from(x <= limit));
        Halves::new(below.collect(), half).ess()
    });
    Diagnostics {
        rhat: unless_nan(f64::max, bulk.rhat(), folded.rhat()),
        ess_bulk: bulk.ess(),
        ess_tail: unless_nan(f64::min, low, high),
    }
}

/// Diagnoses each column of chains that hold `draws` by `columns` values, column after column.
pub fn diagnose_columns(
    chains: &[&[f64]],
    (draws, columns): (usize, usize),
    monitor: &Monitor,
) -> Result<Vec<Diagnostics>> {
    let column = |index: usize| {
        monitor.check()?;
        let series = chains.iter().map(|chain| &chain[index * draws..][..draws]);
        Ok(diagnose(&series.collect::<Vec<_>>()))
    };
    (0..columns).map(column).collect()
}

fn unless_nan(choose: fn(f64, f64) -> f64, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() {
        f64::NAN
    } else {
        choose(a, b)
    }
}

fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let (index, fraction) = quantile_position(sorted.len(), probability);
    interpolate(sorted[index], sorted[index + 1], fraction)
}

/// Where R's default quantile falls among `n` sorted values: an index and a fraction beyond it.
pub(crate) fn quantile_position(n: usize, probability: f64) -> (usize, f64) {
    let position = 1.0 + (n - 1) as f64 * probability;
    (position as usize - 1, position.fract())
}

pub(crate) fn interpolate(low: f64, high: f64, fraction: f64) -> f64 {
    if fraction == 0.0 || low == high {
        low
    } else {
        (1.0 - fraction) * low + fraction * high
    }
}

/// Replaces sorted values by their distances from `centre`, sorted again by merging two runs.
fn fold(order: &mut [(f64, usize)], centre: f64) {
    let below = order.partition_point(|pair| pair.0 < centre);
    order[..below].reverse();
    for pair in order.iter_mut() {
        pair.0 = (pair.0 - centre).abs();
    }
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
}

fn normal_score(rank: f64, n: usize) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * (rank - 0.375) / (n as f64 + 0.25))
}

/// The scores of ranks 1 to `n`, which is even.
fn normal_scores(n: usize) -> Vec<f64> {
    let lower: Vec<_> = (1..=n / 2).map(|i| normal_score(i as f64, n)).collect();
    let upper = lower.iter().rev().map(|score| -score);
    lower.iter().copied().chain(upper).collect()
}

/// The normal score of each draw, from sorted (value, position) pairs. Ties share their mean rank.
fn rank_normalise(order: &[(f64, usize)], scores: &[f64]) -> Vec<f64> {
    let mut normalised = vec![0.0; order.len()];
    let mut passed = 0;
    for ties in order.chunk_by(|a, b| a.0 == b.0) {
        let score = match ties.len() {
            1 => scores[passed],
            n => normal_score(passed as f64 + 0.5 * (n + 1) as f64, order.len()),
        };
        ties.iter().for_each(|pair| normalised[pair.1] = score);
        passed += ties.len();
    }
    normalised
}

/// Half chains laid end to end, each less its own mean.
struct Halves {
    centred: Vec<f64>,
    length: usize,
    /// The mean variance within a half.
    within: f64,
    /// The estimate of the variance over all halves; NaN if there is none.
    pooled: f64,
}

impl Halves {
    fn new(mut values: Vec<f64>, length: usize) -> Self {
        let constant = values.iter().all(|&x| x == values[0]);
        let mut means: Vec<_> = values.chunks_mut(length).map(centre).collect();
        centre(&mut means);
        let between = dot(&means, &means) / (means.len() - 1) as f64;
        let squares = dot(&values, &values);
        let pooled = squares / values.len() as f64 + between;
        Self {
            within: squares / (values.len() - means.len()) as f64,
            pooled: if constant { f64::NAN } else { pooled },
            centred: values,
            length,
        }
    }

    fn rhat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    fn autocorrelation(&self, lag: usize) -> f64 {
        let halves = self.centred.chunks(self.length);
        let products: f64 = halves.map(|x| dot(&x[..x.len() - lag], &x[lag..])).sum();
        1.0 - (self.within - products / self.centred.len() as f64) / self.pooled
    }

    /// Geyer's initial monotone sequence, which stops at the first pair that is not positive.
    fn ess(&self) -> f64 {
        if self.length < 3 || self.pooled.is_nan() {
            return f64::NAN;
        }
        let (mut lag, mut even, mut pair) = (0, 1.0, 1.0 + self.autocorrelation(1));
        let (mut sum, mut least) = (0.0, f64::INFINITY);
        while lag + 5 < self.length && pair > 0.0 {
            least = pair.min(least);
            sum += least;
            lag += 2;
            even = self.autocorrelation(lag);
            pair = even + self.autocorrelation(lag + 1);
        }
        let last = if pair >= 0.0 { even } else { even.max(0.0) };
        let time = if lag == 0 {
            2.0
        } else {
            2.0 * sum - 1.0 + last
        };
        let draws = self.centred.len() as f64;
        draws / time.max(1.0 / draws.log10())
    }
}

/// Subtracts the mean, and returns it.
fn centre(values: &mut [f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|x| *x -= mean);
    mean
}

/// The diagnostics of one column of chains that hold `width` values a draw, draw after draw.
pub(crate) fn diagnose_column<'a>(
    chains: impl Iterator<Item = &'a [f64]>,
    width: usize,
    column: usize,
) -> Diagnostics {
    let series = |draws: &[f64]| draws.iter().skip(column).step_by(width).copied().collect();
    let series: Vec<Vec<f64>> = chains.map(series).collect();
    diagnose(&series.iter().map(Vec::as_slice).collect::<Vec<_>>())
}
