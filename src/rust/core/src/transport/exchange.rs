//! Exchanging variance between a reporting term and a rival, with every log mean kept in place.
//!
//! When a rival's scale nears zero, the reporting effects alone must explain the counts, exactly
//! and through the logistic curve. No linear map follows that, so the posterior has a narrow neck
//! there. This move changes the rival's scale and solves for each reporting effect so that its
//! standardised score is unchanged. It takes a chain into or out of the neck in one step.

use super::centring::Rival;
use super::{Transport, Work};
use crate::linear::{add_scaled, dot, sum_of_logs};
use crate::model::Rows;

/// Newton's method converges from any start here, as the score is monotone and concave.
const MOST_ITERATIONS: usize = 50;

/// A reporting term of independent effects, and a hyperparameter that competes with it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exchange {
    effect: usize,
    hyperparameter: usize,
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
        let mut slope = vec![1.0; z.len()];
        for (&(row, level, weight), factor) in self.rows.iter().zip(&self.factor) {
            score[level] += factor * rows.log_mean[row];
            slope[level] += factor * self.sd * weight * rows.miss[row];
        }
        for values in [&mut score, &mut slope] {
            values
                .iter_mut()
                .zip(&self.norm)
                .for_each(|(value, norm)| *value /= norm);
        }
        (score, slope)
    }
}

impl Transport {
    pub fn exchanges(&self) -> Vec<Exchange> {
        let mut all = Vec::new();
        for (effect, centring) in self
            .reporting
            .centrings()
            .enumerate()
            .filter(|(_, centring)| centring.by_level)
        {
            let mut scales: Vec<usize> = centring
                .own_rivals()
                .filter_map(Rival::hyperparameter)
                .collect();
            scales.sort_unstable();
            scales.dedup();
            all.extend(scales.into_iter().map(|hyperparameter| Exchange {
                effect,
                hyperparameter,
            }));
        }
        all
    }

    fn score(&self, exchange: Exchange, work: &Work) -> Score<'_> {
        let values = &work.globals.values;
        let (rows, sd, levels) = self.reporting.thinned_rows(exchange.effect, values);
        let (mut weight, mut pull) = (self.power.clone(), self.power.clone());
        self.sites.carry(
            self.dispersion(&values.hyperparameters),
            &self.power,
            &mut weight,
            &mut pull,
        );
        let reach = sd * values.log_miss.exp();
        let (mut offset, mut norm) = (vec![0.0; levels], vec![1.0; levels]);
        let factor = |&(row, level, row_weight): &(usize, usize, f64)| {
            let slope = reach * self.gain[row] * row_weight;
            offset[level] += slope * pull[row];
            norm[level] += slope * slope * weight[row];
            slope * weight[row]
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

    /// What the exchange changes of the log density, with the rival's effects standardised and the
    /// scores as the variables in place of `z`.
    fn exchange_density(&self, exchange: Exchange, slope: &[f64], work: &mut Work) -> f64 {
        let hyperparameters = &work.globals.values.hyperparameters;
        let family = self.family(hyperparameters);
        let z = &work.reporting[exchange.effect].v;
        let mut total = self
            .globals
            .log_prior(exchange.hyperparameter, hyperparameters)
            - 0.5 * dot(z, z);
        if self.size_index == Some(exchange.hyperparameter) {
            total += self.likelihood.constant(family, &self.power)
                + 1.5 * hyperparameters[exchange.hyperparameter].ln();
        }
        total
            + self
                .likelihood
                .evaluate(family, &self.power, &mut work.rows)
            - sum_of_logs(slope)
    }

    /// Adds `step` typical values to the rival's scale, reflecting at zero; a size's scale is its
    /// inverse square root. Returns the log acceptance ratio. A chain that moves must be whitened.
    pub fn exchange(&self, exchange: Exchange, step: f64, work: &mut Work) -> f64 {
        let Exchange {
            effect,
            hyperparameter,
        } = exchange;
        let (wanted, slope) = self
            .score(exchange, work)
            .evaluate(&work.reporting[effect].v, &work.rows);
        let before = self.exchange_density(exchange, &slope, work);

        let is_size = self.size_index == Some(hyperparameter);
        let power = if is_size { -0.5 } else { 1.0 };
        let value = &mut work.globals.values.hyperparameters[hyperparameter];
        let typical = self.globals.typical().hyperparameters[hyperparameter].powf(power);
        let ratio = (1.0 + step * typical / value.powf(power)).abs();
        *value *= ratio.powf(1.0 / power);
        self.process
            .rescale(hyperparameter, ratio, &mut work.process, &mut work.rows);

        let score = self.score(exchange, work);
        let (z, rows) = (&mut work.reporting[effect].v, &mut work.rows);
        for _ in 0..MOST_ITERATIONS {
            let (found, slope) = score.evaluate(z, rows);
            if found
                .iter()
                .zip(&wanted)
                .all(|(found, wanted)| (found - wanted).abs() < 1e-8)
            {
                return self.exchange_density(exchange, &slope, work) - before;
            }
            let change: Vec<f64> = (0..z.len())
                .map(|j| (wanted[j] - found[j]) / slope[j])
                .collect();
            add_scaled(z, 1.0, &change);
            self.reporting
                .add_to_logits(effect, score.sd, &change, rows);
            add_scaled(&mut rows.log_mean, -1.0, &rows.log_rate);
            self.likelihood.thin(rows);
            add_scaled(&mut rows.log_mean, 1.0, &rows.log_rate);
        }
        f64::NEG_INFINITY
    }
}
