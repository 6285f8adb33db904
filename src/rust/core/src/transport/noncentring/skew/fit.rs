//! Which terms are skewed, and the skew's constants at typical values.

use super::{Skew, widen};
use crate::model::{Description, Term};
use crate::transport::globals::Values;
use crate::transport::noncentring::{Competitor, Gaussian, Noncentring, Parts};

impl Noncentring {
    /// Whether the levels are independent and add straight to the logits of thinned counts. A term
    /// is left straight if a process term can stand in for most of its levels: their means then
    /// range too widely for a skew about one place to help.
    pub(in crate::transport::noncentring) fn suits_skew(
        &self,
        description: &Description,
        term: &Term,
    ) -> bool {
        let has_level = description
            .reporting
            .iter()
            .any(|part| part.intercept.is_some());
        let mut weights = term.level.iter().zip(&term.weight);
        let is_plain = weights.all(|(level, &weight)| level.is_none() || weight == 1.0);
        let is_contested = self.nested.iter().any(|(competitor, shares)| {
            let contested = shares.iter().filter(|&&share| share > 0.0).count();
            matches!(competitor, Competitor::Term(_)) && 2 * contested > shares.len()
        });
        self.by_level && has_level && is_plain && !is_contested && !self.rows.is_empty()
    }

    /// Fits the skew, and makes the gains those of the unskewed variables. `precision` is each
    /// variable's, from thinned counts and from anything else.
    pub(in crate::transport::noncentring) fn fit_skew(
        &mut self,
        typical: &Values,
        reach: f64,
        precision: &[f64],
    ) {
        let Some(mut skew) = self.skew.take() else {
            return;
        };
        let miss = typical.log_miss.exp();
        skew.typical_rate = 1.0 - miss;
        for (j, gain) in self.gain.iter_mut().enumerate() {
            // A validation study sees the logit itself, which needs no bending.
            let thinned = (1.0 - self.direct[j] / precision[j]).max(0.0);
            let rate = (1.0 - miss * gain.sqrt()).max(0.0);
            skew.rate[j] = thinned * (rate / skew.typical_rate).min(2.0);
            *gain *= skew.steepness[j].powi(2);
        }
        let (mut gaussian, mut centre) = (Gaussian::default(), self.new_work());
        self.prepare(&typical.parameters.hyperparameters, &mut gaussian);
        gaussian.centre(&self.groups, reach, &mut centre);
        let known: Vec<f64> = centre.spread.iter().map(|s| 1.0 - s * s).collect();
        let mut totals = gaussian.group_precision;
        totals.iter_mut().for_each(|total| *total *= reach * reach);
        self.groups.collect(&known, &mut totals);
        for (j, &group) in self.groups.group.iter().enumerate() {
            skew.lean[j] = skew.rate[j] * 0.5 * (1.0 - known[j]) * centre.z[j];
            skew.share[j] = known[j] / totals[group as usize];
        }
        self.skew = Some(skew);
    }
}

impl Skew {
    /// Takes the means of a variable's parts, and the
    /// data's share of its precision. Returns the factor by which the skew had widened it for being
    /// away from its usual place, which from now on falls to its observation.
    pub(in crate::transport::noncentring) fn adapt(
        &mut self,
        j: usize,
        &Parts {
            offset, flatness, ..
        }: &Parts,
        known: f64,
    ) -> f64 {
        if !(offset.is_finite() && flatness.is_normal()) {
            return 1.0;
        }
        let moved = self.typical_rate * (offset - self.usual_offset[j]);
        (self.usual_offset[j], self.steepness[j]) = (offset, 1.0 / flatness);
        widen(self.rate[j] * known * moved).0
    }
}
