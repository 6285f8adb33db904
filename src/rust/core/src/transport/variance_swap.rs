//! Swapping variance between a reporting term and a competitor, with every log mean kept in place.
//!
//! When a competitor's scale nears zero, the reporting effects alone must explain the counts, exactly
//! and through the logistic curve. No linear map follows that, so the posterior has a narrow neck
//! there. This move changes the competitor's scale and solves for each reporting effect so that its
//! standardised score is unchanged. It takes a chain into or out of the neck in one step. The
//! proportion that divides a scale between two terms is held fast in the neck too, and moves likewise.

use super::noncentring::Competitor;
use super::root::find_roots;
use super::{Transport, Work};
use crate::linear::{add_scaled, dot, sum_of_logs};
use crate::model::family::Family;
use crate::model::{Rows, Spread};

/// A reporting term of independent effects, and a hyperparameter that competes with it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct VarianceSwap {
    effect: usize,
    hyperparameter: usize,
    is_proportion: bool,
}

/// Each level's score is `z + sum(factor * log_mean) - offset`, over its `norm`.
struct Score<'a> {
    /// For each thinned row: its place in the likelihood, its level and its weight.
    rows: &'a [(usize, usize, f64)],
    sd: f64,
    factor: Vec<f64>,
    offset: Vec<f64>,
    norm: Vec<f64>,
}

impl Score<'_> {
    /// The scores, and their derivatives in `z`.
    fn evaluate(&self, z: &[f64], rows: &Rows) -> (Vec<f64>, Vec<f64>) {
        let mut score: Vec<f64> = z
            .iter()
            .zip(&self.offset)
            .map(|(z, offset)| z - offset)
            .collect();
        let mut derivative = vec![1.0; z.len()];
        for (&(row, level, weight), factor) in self.rows.iter().zip(&self.factor) {
            score[level] += factor * rows.log_mean[row];
            derivative[level] += factor * self.sd * weight * rows.miss[row];
        }
        for values in [&mut score, &mut derivative] {
            values
                .iter_mut()
                .zip(&self.norm)
                .for_each(|(value, norm)| *value /= norm);
        }
        (score, derivative)
    }
}

impl Transport {
    /// The swaps that this model allows, with those of `proportions` if they are wanted. A row effect
    /// that is placed last keeps every log mean in place by itself, and so needs none.
    pub fn variance_swaps(&self, proportions: bool) -> Vec<VarianceSwap> {
        let mut all = Vec::new();
        if self.row_effect.is_some() {
            return all;
        }
        for (effect, noncentring) in self
            .reporting
            .noncentrings()
            .enumerate()
            .filter(|(_, noncentring)| noncentring.by_level)
        {
            let mut add = |read: fn(Competitor) -> Option<usize>, is_proportion: bool| {
                let mut found: Vec<usize> = noncentring.nested().filter_map(read).collect();
                found.sort_unstable();
                found.dedup();
                all.extend(found.into_iter().map(|hyperparameter| VarianceSwap {
                    effect,
                    hyperparameter,
                    is_proportion,
                }));
            };
            add(Competitor::hyperparameter, false);
            if proportions {
                add(Competitor::proportion, true);
            }
        }
        all
    }

    fn score(&self, swap: VarianceSwap, work: &Work) -> Score<'_> {
        let values = &work.globals.values;
        let effect = &self.reporting.effects[swap.effect];
        let (rows, sd, levels) = (&effect.noncentring.rows, effect.sd(values), effect.size());
        let (weight, linear) = self.count_quadratics(&values.parameters.hyperparameters);
        let reach = sd * values.log_miss.exp();
        let (mut offset, mut norm) = (vec![0.0; levels], vec![1.0; levels]);
        let factor = |&(row, level, row_weight): &(usize, usize, f64)| {
            let derivative = reach * self.relative_miss[row] * row_weight;
            offset[level] += derivative * linear[row];
            norm[level] += derivative * derivative * weight[row];
            derivative * weight[row]
        };
        let factor = rows.iter().map(factor).collect();
        Score {
            rows,
            sd,
            factor,
            offset,
            norm: norm.into_iter().map(f64::sqrt).collect(),
        }
    }

    /// What the swap changes of the log density, with the competitor's effects standardised and the
    /// scores as the variables in place of `z`.
    fn swap_density(&self, swap: VarianceSwap, derivative: &[f64], work: &mut Work) -> f64 {
        let (values, k) = (&work.globals.values, swap.hyperparameter);
        let hyperparameters = &values.parameters.hyperparameters;
        let z = &work.reporting[swap.effect].v;
        // A competitor belongs to the process, so its prior depends on nothing else.
        let prior = &self.globals.priors.hyperparameters[k];
        let mut total = prior
            .log_density(hyperparameters[k], 0.0, &[], &mut [])
            .value
            - 0.5 * dot(z, z);
        if self.size_index == Some(k) {
            let family = Family::of(self.size_index, hyperparameters);
            total += self.likelihood.constant(family) + 1.5 * hyperparameters[k].ln();
        }
        total + self.evaluate_rows(values, &mut work.rows) - sum_of_logs(derivative)
    }

    /// Adds `step` to a proportion, or so many typical values to a scale, and reflects the result into
    /// its range. A size's scale is its inverse square root.
    fn stepped(&self, swap: VarianceSwap, value: f64, step: f64) -> f64 {
        if swap.is_proportion {
            return 1.0 - ((value + step).rem_euclid(2.0) - 1.0).abs();
        }
        let k = swap.hyperparameter;
        let power = if self.size_index == Some(k) {
            -0.5
        } else {
            1.0
        };
        let typical = self.globals.typical().parameters.hyperparameters[k];
        (value.powf(power) + step * typical.powf(power))
            .abs()
            .powf(1.0 / power)
    }

    /// Moves the competitor by a `step`, and returns the log acceptance ratio. The noise of a chain
    /// that moves must be found again.
    pub fn swap_variance(&self, swap: VarianceSwap, step: f64, work: &mut Work) -> f64 {
        let VarianceSwap {
            effect,
            hyperparameter,
            ..
        } = swap;
        let (wanted, derivative) = self
            .score(swap, work)
            .evaluate(&work.reporting[effect].v, &work.rows);
        let before = self.swap_density(swap, &derivative, work);

        let new = &mut work.globals.values.parameters.hyperparameters;
        let old = new.clone();
        new[hyperparameter] = self.stepped(swap, old[hyperparameter], step);
        let ratio = |spread: Spread| spread.sd(new) / spread.sd(&old);
        self.process
            .rescale(ratio, &mut work.process, &mut work.rows);

        let score = self.score(swap, work);
        let (z, rows) = (&mut work.reporting[effect].v, &mut work.rows);
        let mut derivative = Vec::new();
        let is_found = find_roots(z, 1e-9, |z, steps| {
            let found;
            (found, derivative) = score.evaluate(z, rows);
            for (j, step) in steps.iter_mut().enumerate() {
                *step = (wanted[j] - found[j]) / derivative[j];
            }
            self.reporting.effects[effect].add_to_logits(score.sd, steps, rows);
            add_scaled(&mut rows.log_mean, -1.0, &rows.log_rate);
            self.likelihood.thin(rows);
            add_scaled(&mut rows.log_mean, 1.0, &rows.log_rate);
        });
        if is_found {
            self.swap_density(swap, &derivative, work) - before
        } else {
            f64::NEG_INFINITY
        }
    }
}
