//! Fitting the profile to noisy slopes, by Bayesian linear regression.
//!
//! The terms of a series shrink with their degree. How large they are and how fast they shrink is
//! chosen by marginal likelihood, so a flat profile stays flat and a steep one gets many digits.

use nalgebra::{DMatrix, DVector};

use super::distribution::Distribution;
use super::score::Score;
use crate::linear::median;
use crate::model::{Profile, Series, TERMS, log_rate};

/// The prior sds that are tried for the first term, over the size that a typical slope suggests. Then
/// the ratios of each other term's sd to that of the term before it.
const SIZES: [f64; 4] = [0.02, 0.15, 1.0, 5.0];
const SMALL_SIZES: usize = 2;
const DECAYS: [f64; 3] = [0.15, 0.4, 0.75];

/// A series that decays fast is too sure of what lies between and beyond the draws. Each decay must
/// therefore gain this much in the log marginal likelihood over the next slower one.
const CAUTION: f64 = 8.0;

/// The noise differs between windows and between levels. It is measured in runs of this many slopes.
const RUN: usize = 20;

/// Chains that have just reached a level lag behind it, and find the slope too steep. So in each of
/// this many bins, a slope's weight is the square of the share of that bin's slopes that it ends.
const BINS: usize = 12;

const REWEIGHTINGS: usize = 3;

/// Returns the profile, and the largest root mean square error that it has along one level.
/// `windows` hold the profile's own slopes. Only so many `terms` of each series are used.
pub(super) fn fit_profile(
    windows: &[Vec<Score>],
    intervals: &[[f64; 2]],
    stated: &[Distribution],
    terms: usize,
) -> Option<(Profile, f64)> {
    let is_inside = |x: &&Score| {
        x.levels
            .iter()
            .zip(intervals)
            .all(|(x, [a, b])| (a..=b).contains(&x))
    };
    let inside = windows
        .iter()
        .map(|window| window.iter().filter(is_inside).collect::<Vec<_>>());
    let windows: Vec<_> = inside.filter(|window| window.len() > 2).collect();
    windows.first()?;
    let count = stated.len();
    let centre: Vec<f64> = stated.iter().map(|x| x.median).collect();
    let mut regressions: Vec<Regression> = (0..count)
        .map(|k| Regression::new(&windows, k, Series::zero(intervals[k]), stated))
        .collect();
    let mut products = DMatrix::zeros(count, count);
    for (k, regression) in regressions.iter_mut().enumerate().filter(|_| count > 1) {
        let found = regression.fit(terms, count)?.mean;
        products.set_column(k, &found.rows(TERMS, count));
    }
    products = 0.5 * (&products + products.transpose());
    let (mut series, mut error) = (Vec::new(), 0.0f64);
    for (k, mut regression) in regressions.into_iter().enumerate() {
        regression.slopes -= regression.design.columns(TERMS, count) * products.column(k);
        let found = regression.fit(terms, 0)?;
        regression
            .series
            .coefficients
            .copy_from_slice(found.mean.as_slice());
        let points = &stated[k].quantiles;
        let terms = points
            .iter()
            .flat_map(|&level| regression.series.terms(level)[0]);
        let errors = DMatrix::from_row_iterator(points.len(), TERMS, terms) * found.root;
        error = error.max(errors.row_variance().sum().sqrt());
        series.push(regression.series);
    }
    error
        .is_finite()
        .then(|| (Profile::new(series, products, centre), error))
}

/// The slopes in one level, in order of that level within each window.
struct Regression {
    series: Series,
    /// The series' terms, then the product with each level.
    design: DMatrix<f64>,
    slopes: DVector<f64>,
    recency: Vec<f64>,
    doubts: Vec<f64>,
    lengths: Vec<usize>,
    /// The size of each product over the levels' distributions.
    sizes: Vec<f64>,
}

struct Posterior {
    log_evidence: f64,
    mean: DVector<f64>,
    /// A square root of the covariance.
    root: DMatrix<f64>,
}

impl Regression {
    fn new(windows: &[Vec<&Score>], k: usize, series: Series, stated: &[Distribution]) -> Self {
        let ([lower, upper], mut counts) = (series.interval, [0.0; BINS + 1]);
        let bin = |x: &Score| ((x.levels[k] - lower) / (upper - lower) * BINS as f64) as usize;
        let sorted = windows.iter().flat_map(|window| {
            let ranked = window.iter().map(|&score| {
                counts[bin(score)] += 1.0;
                (score, counts[bin(score)])
            });
            let mut ranked: Vec<(&Score, f64)> = ranked.collect();
            ranked.sort_by(|a, b| a.0.levels[k].total_cmp(&b.0.levels[k]));
            ranked
        });
        let (scores, ranks): (Vec<&Score>, Vec<f64>) = sorted.unzip();
        let recency = scores
            .iter()
            .zip(ranks)
            .map(|(x, rank)| (rank / counts[bin(x)]).powi(2));
        let row = |score: &&Score| {
            let rate = |j: usize| log_rate(score.levels[j], stated[j].median);
            let product = |j: usize| f64::from(j != k) * rate(k)[1] * rate(j)[0];
            let terms = series.terms(score.levels[k])[1].into_iter();
            terms
                .chain((0..stated.len()).map(product))
                .collect::<Vec<_>>()
        };
        let spread = |x: &Distribution| x.moments_of(|level| log_rate(level, x.median)[0])[1];
        Self {
            design: DMatrix::from_row_iterator(
                scores.len(),
                TERMS + stated.len(),
                scores.iter().flat_map(row),
            ),
            slopes: DVector::from_iterator(scores.len(), scores.iter().map(|x| x.slopes[k])),
            recency: recency.collect(),
            doubts: scores.iter().map(|x| x.doubts[k]).collect(),
            lengths: windows.iter().map(Vec::len).collect(),
            sizes: stated
                .iter()
                .map(|x| 10.0 * spread(x) * spread(&stated[k]))
                .collect(),
            series,
        }
    }

    /// With so many `terms` of the series, and so many `products`.
    fn fit(&self, terms: usize, products: usize) -> Option<Posterior> {
        let design = self.design.columns(0, TERMS + products);
        // Neighbours have nearly the same mean, so their differences are a first measure of the noise.
        let next = |i: usize| self.slopes[(i + 1) % self.slopes.len()];
        let mut residuals = self.slopes.map_with_location(|i, _, x| x - next(i));
        let [lower, upper] = self.series.interval;
        let typical = 0.5 * (upper - lower) * self.slopes.abs().mean().max(1e-6);
        let mut best: Option<Posterior> = None;
        for _ in 0..REWEIGHTINGS {
            let variances = self.variances(residuals.as_slice());
            let weight = |i: usize| self.recency[i] / (variances[i] + self.doubts[i]);
            let weighted = design.map_with_location(|i, _, x| x * weight(i));
            let (precision, linear) = (weighted.tr_mul(&design), weighted.tr_mul(&self.slopes));
            // A short series is for a stratum, whose few slopes would often pass for those of a flat profile.
            let sizes = &SIZES[if terms < TERMS { SMALL_SIZES } else { 0 }..];
            let priors = sizes
                .iter()
                .flat_map(|size| DECAYS.map(|decay| (size * typical, decay)));
            let candidates = priors.filter_map(|(size, decay)| {
                let sds = DVector::from_fn(TERMS + products, |j, _| match j.checked_sub(TERMS) {
                    None => size * decay.powi(j as i32) * f64::from(j < terms),
                    Some(other) => size * decay / self.sizes[other],
                });
                let found = Posterior::new(&precision, &linear, &sds)?;
                Some((found.log_evidence + CAUTION * decay.ln() / 0.8, found))
            });
            best = candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map(|x| x.1);
            residuals = &self.slopes - design * &best.as_ref()?.mean;
        }
        best
    }

    /// A run's variance is drawn towards that of its window's middle run.
    fn variances(&self, mut residuals: &[f64]) -> Vec<f64> {
        let least = (1e-4 / (self.series.interval[1] - self.series.interval[0])).powi(2);
        let mut all = Vec::new();
        for &length in &self.lengths {
            let (window, rest) = residuals.split_at(length);
            let runs = window.chunks(length.div_ceil((length / RUN).max(1)).max(1));
            let square = |run: &[f64]| run.iter().map(|x| x * x).sum::<f64>() / run.len() as f64;
            let middle = median(runs.clone().map(square));
            for run in runs {
                let variance = 0.5 * (square(run) + middle) + least;
                all.extend(run.iter().map(|_| variance));
            }
            residuals = rest;
        }
        all
    }
}

impl Posterior {
    /// The coefficients are normal about zero, with these `sds`.
    fn new(precision: &DMatrix<f64>, linear: &DVector<f64>, sds: &DVector<f64>) -> Option<Self> {
        let scaled = precision.map_with_location(|i, j, x| x * sds[i] * sds[j] + f64::from(i == j));
        let lower = scaled.cholesky()?.unpack();
        let root = lower
            .solve_lower_triangular(&DMatrix::from_diagonal(sds))?
            .transpose();
        let whitened = root.tr_mul(linear);
        let log_evidence = 0.5 * whitened.norm_squared() - lower.diagonal().map(f64::ln).sum();
        log_evidence.is_finite().then(|| Self {
            log_evidence,
            mean: &root * whitened,
            root,
        })
    }
}
