//! The posterior density, written to be read beside `vignette("model")` and not to be fast.
//!
//! The sampler never calls it. The transport evaluates the same density in fused, vectorised
//! form, and its tests hold it to this one.

use super::family::{Family, log_logistic};
use super::observation::{Counts, lists_constant};
use super::{Description, Evidence, Parameters, Precision, Predictor, Priors, Rows, Term};
use crate::Result;
use crate::error::require;

/// Everything that is sampled.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Unknowns {
    pub parameters: Parameters,
    /// The levels of each process term and then of each reporting term, with scales applied.
    pub effects: Vec<f64>,
}

impl Description {
    /// The log of the joint density of the data and the unknowns. It leaves out only the
    /// normalising constants of the terms, as far as those depend on no hyperparameter. Effects
    /// are taken to meet their constraints.
    pub fn log_posterior(&self, unknowns: &Unknowns) -> Result<f64> {
        self.validate()?;
        let (
            Unknowns {
                parameters,
                effects,
            },
            priors,
        ) = (unknowns, Priors::new(self));
        let hyperparameters = &parameters.hyperparameters[..];
        let lengths = |x: &Parameters| [&x.process, &x.reporting, &x.hyperparameters].map(Vec::len);
        require(
            lengths(parameters) == lengths(&priors.zeros()) && effects.len() == self.effects(),
            "the unknowns must match the description",
        )?;
        let mut total = priors.log_density(parameters, &mut priors.zeros());

        let (mut predictors, mut effects) = (Vec::new(), &effects[..]);
        for (part, coefficients) in self
            .parts()
            .zip([&parameters.process, &parameters.reporting])
        {
            let mut predictor = part.fixed_part(coefficients);
            for term in &part.terms {
                let (of_term, rest) = effects.split_at(term.levels);
                total += term.log_prior(of_term, hyperparameters);
                term.add_to(&mut predictor, of_term);
                effects = rest;
            }
            predictors.push(predictor);
        }

        let mut rows = self.rows(&predictors[0], predictors.get(1).map_or(&[], |x| x));
        total += self.log_likelihood_of_counts_and_lists(&rows, hyperparameters);
        let unused_gradient = &mut priors.zeros().hyperparameters;
        for evidence in &self.evidence {
            let source = evidence.source();
            total += source.constant()
                + source.log_likelihood(hyperparameters, &mut rows, unused_gradient);
        }
        Ok(total)
    }

    /// Thinning multiplies a row's true mean by its reporting rate, unless the row is complete.
    fn rows(&self, log_expected: &[f64], logit: &[f64]) -> Rows {
        let mut rows = Rows::zeros(log_expected.len(), logit.len().max(log_expected.len()));
        rows.logit[..logit.len()].copy_from_slice(logit);
        let mechanism = &self.observations.mechanism;
        if mechanism.thins() {
            let is_complete = |i| i < log_expected.len() && mechanism.model().is_complete(i);
            for i in (0..logit.len()).filter(|&i| !is_complete(i)) {
                rows.log_rate[i] = log_logistic(logit[i]);
                rows.miss[i] = log_logistic(-logit[i]).exp();
            }
        }
        for (i, log_expected) in log_expected.iter().enumerate() {
            rows.expected.push(log_expected.exp());
            rows.log_mean[i] = log_expected + rows.log_rate[i];
        }
        rows
    }

    fn log_likelihood_of_counts_and_lists(&self, rows: &Rows, hyperparameters: &[f64]) -> f64 {
        let (observations, is_used) = (&self.observations, self.used_rows());
        let used: Vec<usize> = (0..is_used.len()).filter(|&i| is_used[i]).collect();
        let take = |values: &[f64]| used.iter().map(|&i| values[i]).collect::<Vec<_>>();
        let (lower, upper) = observations.bounds_of(&used);
        let counts = Counts {
            rows: &used,
            lower: &lower,
            upper: &upper,
            plain: 0,
            of_plain: &|_| 0.0,
            censoring: observations.censoring,
            family: Family::of(self.size, hyperparameters),
            hyperparameters,
        };
        let mut log_mean = take(&rows.log_mean);
        if let Some(thinning) = observations.mechanism.thinning() {
            let inflations = thinning.inflations(&used, hyperparameters);
            log_mean
                .iter_mut()
                .zip(inflations)
                .for_each(|(x, inflation)| *x += inflation);
        }
        let rows = &mut Rows {
            log_mean,
            logit: take(&rows.logit),
            miss: take(&rows.miss),
            expected: take(&rows.expected),
            ..Rows::zeros(used.len(), used.len())
        };
        let (mechanism, unused_gradient) = (&observations.mechanism, &mut hyperparameters.to_vec());
        let lists = Evidence::lists(&self.evidence, |row| used.partition_point(|&i| i < row));
        mechanism.model().of_table(&counts, rows, unused_gradient)
            + lists_constant(&lists, counts.family, &lower, &upper)
            + mechanism
                .thinning()
                .map_or(0.0, |x| x.of_lists(&lists, &counts, rows, unused_gradient))
    }
}

impl Predictor {
    /// `offset + design * coefficients`
    fn fixed_part(&self, coefficients: &[f64]) -> Vec<f64> {
        let rows = self.offset.len();
        let product = |i: usize| -> f64 {
            let columns = coefficients.iter().enumerate();
            columns.map(|(j, b)| self.design[j * rows + i] * b).sum()
        };
        (0..rows).map(|i| self.offset[i] + product(i)).collect()
    }
}

impl Term {
    fn add_to(&self, predictor: &mut [f64], effects: &[f64]) {
        for ((value, level), weight) in predictor.iter_mut().zip(&self.level).zip(&self.weight) {
            *value += level.map_or(0.0, |level| weight * effects[level]);
        }
    }

    /// A Gaussian over as many dimensions as the constraints leave free.
    fn log_prior(&self, effects: &[f64], hyperparameters: &[f64]) -> f64 {
        let sd = self.spread().sd(hyperparameters);
        let standard: Vec<f64> = effects.iter().map(|effect| effect / sd).collect();
        let (at_unit_scale, rank): (f64, usize) = match &self.precision {
            Precision::Identity => (standard.iter().map(|u| -0.5 * u * u).sum(), self.levels),
            Precision::Sparse {
                entries,
                constraints,
            } => {
                let product = |&(i, j, value): &(usize, usize, f64)| {
                    value * standard[i] * standard[j] * if i == j { -0.5 } else { -1.0 }
                };
                let removed = constraints
                    .iter()
                    .map(|x| 1 + usize::from(!x.trend.is_empty()));
                (
                    entries.iter().map(product).sum(),
                    self.levels - removed.sum::<usize>(),
                )
            }
            Precision::Autoregressive { correlation, gap } => {
                let given_last = |i: usize| {
                    let (carried, last) = match gap[i] {
                        0 => (0.0, 0.0),
                        steps => (
                            hyperparameters[*correlation].powf(steps.into()),
                            standard[i - 1],
                        ),
                    };
                    let variance = 1.0 - carried * carried;
                    -0.5 * ((standard[i] - carried * last).powi(2) / variance + variance.ln())
                };
                ((0..self.levels).map(given_last).sum(), self.levels)
            }
        };
        at_unit_scale - rank as f64 * sd.ln()
    }
}
