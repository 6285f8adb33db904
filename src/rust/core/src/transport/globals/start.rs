//! The map of the global parameters before any draw has been seen.

use nalgebra::{DMatrix, DVector};

use super::coordinate::{Coordinate, Shrinkage, Target};
use super::moments::mean;
use super::{Globals, Level, Values};
use crate::model::{
    CoefficientPrior, Columns, Description, Hyperparameter, Likelihood, Precision, Priors, Share,
    Term,
};
use crate::transport::link::{Link, softplus};
use crate::transport::row_effect::is_row_effect;

/// The variance of a row's log mean, beyond that of its count, before anything is known of it.
const ROW_VARIANCE: f64 = 0.04;

/// The coordinates so far, with the value at which each starts and the sd of its working value.
struct Start {
    coordinates: Vec<Coordinate>,
    spreads: Vec<f64>,
    values: Values,
    /// A guess at the standard error of the coefficient of a standardised column.
    error: f64,
}

impl Start {
    fn add(&mut self, coordinate: Coordinate, value: f64, spread: f64) {
        *coordinate.target.of_mut(&mut self.values.parameters) = value;
        self.coordinates.push(coordinate);
        self.spreads.push(spread);
    }

    /// A coefficient whose column has the root mean square `size`.
    fn add_coefficient(
        &mut self,
        target: Target,
        prior: CoefficientPrior,
        size: f64,
        miss_power: f64,
    ) {
        let (centre, sd) = prior.moments(&self.values.parameters.hyperparameters);
        let mut coordinate = Coordinate {
            target,
            link: Link::Identity,
            miss_power: 0.0,
            shrinkage: None,
        };
        let spread = sd.min(0.25 / size);
        let Some((scale, factor)) = prior.scaling() else {
            return self.add(coordinate, centre, spread);
        };
        let width = (self.error / (size * factor)).min(1.0);
        (coordinate.miss_power, coordinate.shrinkage) =
            (miss_power, Some(Shrinkage { scale, width }));
        let spread = spread / coordinate.factor(&self.values).0;
        if prior.is_monotone() {
            coordinate.link = Link::Softplus {
                width: spread,
                growth: 0.0,
                power: 1.0,
            };
            self.add(coordinate, centre.min(0.25 / size), 0.6);
        } else if matches!(prior, CoefficientPrior::Regularised { .. }) {
            coordinate.link = Link::Sinh {
                centre: 0.0,
                width: 2.0 * spread,
            };
            self.add(coordinate, centre, 0.5);
        } else {
            self.add(coordinate, centre, spread);
        }
    }
}

/// Whether a frame reads this hyperparameter. A proportion counts as read in either part, because
/// its prior can be a table, which has no useful gradient.
fn is_slow(description: &Description, k: usize) -> bool {
    let process = &description.process;
    let mut terms = description.parts().flat_map(|part| &part.terms);
    description.size == Some(k)
        || process.terms.iter().any(|term| term.scale == k)
        || process.priors.iter().any(|prior| !prior.is_monotone() && prior.scale() == Some(k))
        || terms.any(|term| {
            term.share.proportion() == Some(k)
                || matches!(term.precision, Precision::Autoregressive { correlation, .. } if correlation == k)
        })
}

fn spread_about(column: &[f64], centre: f64) -> f64 {
    mean(column.iter().map(|x| (x - centre).powi(2))).sqrt()
}

impl Globals {
    /// `row_scale` is the scale of a row effect that is placed last. Frames read its product with
    /// the share missed, which is therefore slow. The level starts at `first_level`, or else at
    /// its prior's mean.
    pub fn new(
        description: &Description,
        likelihood: &Likelihood,
        row_scale: Option<usize>,
        first_level: Option<f64>,
    ) -> Self {
        let mut priors = Priors::new(description);
        priors.process.retain(|prior| prior.is_monotone());
        let (part, processor) = (description.reporting.as_ref(), likelihood.processor);
        let columns =
            part.map(|part| Columns::new(part, &likelihood.logit_rows, |_| true, processor));
        let intercept = part
            .and_then(|part| part.intercept)
            .filter(|_| likelihood.thins());
        let means = |columns: &Columns| columns.iter().map(|x| mean(x.iter().copied())).collect();
        let mut level = part.zip(intercept).map(|(part, intercept)| Level {
            coordinate: 0,
            intercept,
            column_means: columns.as_ref().map(means).unwrap_or_default(),
            mean_offset: mean(likelihood.logit_rows.iter().map(|&row| part.offset[row])),
        });

        let precision = |count: &f64| 1.0 / (ROW_VARIANCE + 1.0 / (count + 0.5));
        let mut start = Start {
            coordinates: Vec::new(),
            spreads: Vec::new(),
            values: Values {
                parameters: priors.zeros(),
                level: 0.0,
                log_miss: 0.0,
            },
            error: likelihood
                .lower
                .iter()
                .map(precision)
                .sum::<f64>()
                .powf(-0.5),
        };
        if let Some(level) = &mut level {
            level.column_means[level.intercept] = 0.0;
            let fixed = |x: &CoefficientPrior| x.scale().map_or_else(|| x.moments(&[]).0, |_| 0.0);
            let mut coefficients: Vec<f64> = priors.reporting.iter().map(fixed).collect();
            let rest = level.rest(&coefficients);
            start.values.level = first_level.unwrap_or(coefficients[level.intercept] + rest);
            coefficients[level.intercept] = start.values.level - rest;
            start.values.log_miss = -softplus(start.values.level);
            start.values.parameters.reporting = coefficients;
        }

        let all = 0..priors.hyperparameters.len();
        let (slow, mut fast): (Vec<_>, Vec<_>) =
            all.partition(|&k| row_scale == Some(k) || is_slow(description, k));
        fast.sort_by_key(|&k| matches!(priors.hyperparameters[k], Hyperparameter::Coefficient(_)));
        let log_miss = priors.log_miss(&start.values.parameters);
        for &k in slow.iter().chain(&fast) {
            let (target, prior) = (Target::Hyperparameter(k), &priors.hyperparameters[k]);
            if let Hyperparameter::Coefficient(prior) = *prior {
                start.add_coefficient(target, prior, 1.0, 0.0);
                continue;
            }
            let follows = row_scale == Some(k) || matches!(prior, Hyperparameter::Relative { .. });
            let (mut link, value) = starting_point(description, k, log_miss);
            let miss_power = f64::from(follows);
            if let Link::Softplus { width, .. } = &mut link {
                *width *= (miss_power * start.values.log_miss).exp();
            }
            start.add(
                Coordinate {
                    target,
                    link,
                    miss_power,
                    shrinkage: None,
                },
                value,
                0.4,
            );
        }
        let steps = Columns::new(
            &description.process,
            &likelihood.rows,
            CoefficientPrior::is_monotone,
            processor,
        );
        for (j, column) in steps.iter().enumerate() {
            let size = spread_about(column, mean(column.iter().copied()));
            start.add_coefficient(Target::Process(j), steps.priors[j], size, 0.0);
        }
        for (j, column) in columns.iter().flat_map(Columns::iter).enumerate() {
            let size = match &mut level {
                Some(level) if level.intercept == j => {
                    level.coordinate = start.coordinates.len();
                    0.25
                }
                Some(level) => spread_about(column, level.column_means[j]),
                None => spread_about(column, 0.0),
            };
            let miss_power = f64::from(level.is_some());
            start.add_coefficient(Target::Reporting(j), priors.reporting[j], size, miss_power);
        }

        let is_by_row = |k: usize| {
            let is_of_rows = |term: &Term| term.scale == k && is_row_effect(term, &likelihood.rows);
            [row_scale, description.size].contains(&Some(k))
                || description
                    .process
                    .terms
                    .iter()
                    .any(|x| x.share == Share::Whole && is_of_rows(x))
        };
        let mut globals = Self {
            priors,
            coordinates: start.coordinates,
            slow: slow.len(),
            level,
            polar: Vec::new(),
            by_row: (0..slow.len()).filter(|&j| is_by_row(slow[j])).collect(),
            centre: DVector::zeros(0),
            root: DMatrix::from_diagonal(&DVector::from_vec(start.spreads)),
        };
        globals.centre = globals.working(&start.values);
        globals
    }
}

/// A link and a first value for a hyperparameter: where its prior best meets a broad guess.
fn starting_point(description: &Description, index: usize, log_miss: f64) -> (Link, f64) {
    let prior = &description.hyperparameters[index];
    let mut terms = description.parts().flat_map(|part| &part.terms);
    let term = terms.find(|term| term.scale == index);
    let weight = term.map_or(1.0, |term| spread_about(&term.weight, 0.0));
    let guess = 0.3 / if weight.is_normal() { weight } else { 1.0 };
    // A size is handled through its inverse square root, which acts as a scale does.
    let power = if description.size == Some(index) {
        -2.0
    } else {
        1.0
    };
    let candidate = |step: i32| {
        let x = 0.1 * f64::from(step);
        let (link, working) = match *prior {
            Hyperparameter::Bounded { lower, upper, .. } => (
                Link::Logit {
                    lower,
                    upper,
                    power: 1.0,
                },
                x,
            ),
            _ => (
                Link::Softplus {
                    width: 2.0 * guess * x.exp(),
                    growth: 0.0,
                    power,
                },
                0.0,
            ),
        };
        let linked = link.apply(working);
        let density = prior
            .log_density(linked.value, log_miss, &[], &mut [])
            .value;
        (
            density + linked.derivative.abs().ln() - x * x,
            link,
            linked.value,
        )
    };
    let candidates = (-300..=300)
        .map(candidate)
        .filter(|candidate| !candidate.0.is_nan());
    let (_, link, value) = candidates
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or(candidate(0));
    (link, value)
}
