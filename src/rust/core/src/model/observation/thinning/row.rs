//! One thinned row, and the likelihood of what lists saw in it given its own count.
//!
//! Given the row's gamma factor, its cases fall into cells that are independent Poisson counts. A
//! list whose matches are known shows the cell of missed cases that it saw. Any other list's count
//! is taken to be one such cell, although some of its cases are in the reported count too.

use statrs::function::gamma::ln_gamma;

use crate::model::family::{Count, Family, log_add, log_logistic, logistic};
use crate::model::list::{Chances, Seen, Sighting};
use crate::model::observation::interface::Zero;
use crate::model::rows::Curvature;

#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    /// The bounds of its count. Those of a missing one are zero and infinity.
    pub lower: f64,
    pub upper: f64,
    pub family: Family,
    /// The means of its reported and of its missed cases, and the share missed.
    pub means: [f64; 2],
    pub miss: f64,
    /// The share of its reports that are real.
    pub real: f64,
    /// What it may be instead, and the logit of that before its count is seen.
    pub zero: Option<(Zero, f64)>,
}

/// The gradient of a row's log likelihood, with each of the others held fixed.
#[derive(Debug, Default)]
pub(super) struct Gradient {
    pub by_log_expected: f64,
    pub by_logit: f64,
    pub by_inflation: f64,
    pub by_zero: f64,
}

/// A log likelihood, and its derivatives in the lists' total mean and in the count's log mean.
#[derive(Clone, Copy)]
struct Partial {
    value: f64,
    by_total: f64,
    by_log_mean: f64,
}

impl Seen {
    /// The count of the cell that the list shows.
    pub(super) fn cell(&self) -> f64 {
        self.count - self.matched.unwrap_or(0.0)
    }
}

/// `count * ln(x)`, which is zero for no count.
fn times_log(count: f64, x: f64) -> f64 {
    if count > 0.0 { count * x.ln() } else { 0.0 }
}

/// `count / x`, likewise.
fn over(count: f64, x: f64) -> f64 {
    if count > 0.0 { count / x } else { 0.0 }
}

impl Row {
    /// The mean of the count, false reports included.
    pub fn mean(&self) -> f64 {
        self.means[0] / self.real
    }

    /// The means of the reported and the missed cases that can be in a list's cell.
    #[inline(always)]
    fn at_risk(&self, seen: Seen) -> [f64; 2] {
        let reported = if seen.matched.is_some() {
            0.0
        } else {
            self.means[0]
        };
        [reported, self.means[1]]
    }

    /// The two parts of the mean of a list's cell.
    #[inline(always)]
    pub fn cell_means(&self, sighting: &Sighting) -> [f64; 2] {
        let [reported, missed] = self.at_risk(sighting.seen);
        [reported * sighting.chances[0], missed * sighting.chances[1]]
    }

    /// The row as it is if it is a structural zero.
    pub fn structural(&self, kind: Zero) -> Self {
        let missed = match kind {
            Zero::Silent => self.means[0] + self.means[1],
            Zero::Empty => 0.0,
        };
        Self {
            lower: 0.0,
            upper: 0.0,
            means: [0.0, missed],
            miss: 1.0,
            zero: None,
            ..*self
        }
    }

    /// What the row may be given its count alone, the logit of that, and the derivative of that
    /// logit in the count's log mean.
    #[inline(always)]
    fn zero_given_count(&self) -> Option<(Zero, f64, f64)> {
        let (kind, logit) = self.zero.filter(|_| self.lower == 0.0)?;
        let (value, slope) = self.family.log_between(0.0, self.upper, self.mean().ln());
        Some((kind, logit - value, -slope))
    }

    /// What the row may be given its count and the lists, and the probability of that.
    pub fn zero_given(&self, sightings: &[Sighting]) -> Option<(Zero, f64)> {
        let (kind, logit, _) = self.zero_given_count()?;
        let ratio = self.structural(kind).partial(sightings).value - self.partial(sightings).value;
        Some((kind, logistic(logit + ratio)))
    }

    /// The log likelihood of the sightings' cells, but for [`constant`]. Writes the gradient in
    /// their chances.
    #[inline(always)]
    pub fn of_lists(&self, sightings: &[Sighting], by_chances: &mut [Chances]) -> (f64, Gradient) {
        by_chances.fill([0.0; 2]);
        if let Some(zero) = self.zero_given_count() {
            return self.of_mixture(zero, sightings, by_chances);
        }
        let (partial, mut gradient) = (self.partial(sightings), Gradient::default());
        self.backward(sightings, partial, 1.0, by_chances, &mut gradient);
        (partial.value, gradient)
    }

    #[inline(never)]
    fn of_mixture(
        &self,
        (kind, logit, slope): (Zero, f64, f64),
        sightings: &[Sighting],
        by_chances: &mut [Chances],
    ) -> (f64, Gradient) {
        let (ordinary, mut gradient) = (self.partial(sightings), Gradient::default());
        let other = self.structural(kind);
        let structural = other.partial(sightings);
        let parts = [
            log_logistic(-logit) + ordinary.value,
            log_logistic(logit) + structural.value,
        ];
        let value = log_add(parts[0], parts[1]);
        let weights = parts.map(|part| (part - value).exp());
        for (row, partial, weight) in [
            (self, ordinary, weights[0]),
            (&other, structural, weights[1]),
        ] {
            if weight > 0.0 {
                row.backward(sightings, partial, weight, by_chances, &mut gradient);
            }
        }
        gradient.by_zero = weights[1] - logistic(logit);
        self.through_mean(gradient.by_zero * slope, &mut gradient);
        (value, gradient)
    }

    /// The log likelihood if the row is as it says, and no structural zero.
    #[inline(always)]
    fn partial(&self, sightings: &[Sighting]) -> Partial {
        let (mut value, mut cases, mut total) = (0.0, 0.0, 0.0);
        for sighting @ Sighting { seen, .. } in sightings {
            let mean: f64 = self.cell_means(sighting).iter().sum();
            value += times_log(seen.cell(), mean);
            if seen.is_independent {
                value -= mean;
            } else {
                (cases, total) = (cases + seen.cell(), total + mean);
            }
        }
        let shared = self.shared_noise(cases, total);
        Partial {
            value: value + shared.value,
            ..shared
        }
    }

    /// What takes the place of `-total` in the Poisson likelihoods of cells that hold so many
    /// `cases`, once their gamma factor is integrated out given the row's count.
    #[inline(always)]
    fn shared_noise(&self, cases: f64, total: f64) -> Partial {
        let Family::NegativeBinomial { size } = self.family else {
            return Partial {
                value: -total,
                by_total: -1.0,
                by_log_mean: 0.0,
            };
        };
        let is_exact = self.lower == self.upper;
        let (shape, mean) = if is_exact {
            (size + self.lower, self.mean())
        } else {
            (size, 0.0)
        };
        let by_total = -(shape + cases) / (size + mean + total);
        let mut partial = Partial {
            value: -cases * (mean / size).ln_1p()
                - (shape + cases) * (total / (size + mean)).ln_1p(),
            by_total,
            by_log_mean: mean * (shape / (size + mean) + by_total),
        };
        if !is_exact {
            // Bayes' rule, with the probability of the bounds given the cells.
            let after = self
                .count_given(cases, total)
                .log_between(self.lower, self.upper);
            let before = self
                .family
                .log_between(self.lower, self.upper, self.mean().ln());
            partial.value += after.0 - before.0;
            partial.by_total -= after.1 / (size + total);
            partial.by_log_mean += after.1 - before.1;
        }
        partial
    }

    /// The distribution of the count, given cells that hold so many `cases` and have this `total` mean.
    pub fn count_given(&self, cases: f64, total: f64) -> Count {
        let size = self.family.size();
        let log_factor = (cases / size).ln_1p() - (total / size).ln_1p();
        Family::NegativeBinomial { size: size + cases }.at(self.mean().ln() + log_factor)
    }

    /// Adds `weight` times the gradient of a `partial`.
    #[inline(always)]
    fn backward(
        &self,
        sightings: &[Sighting],
        partial: Partial,
        weight: f64,
        by_chances: &mut [Chances],
        gradient: &mut Gradient,
    ) {
        for (sighting, by_chances) in sightings.iter().zip(by_chances) {
            let (seen, [reported, missed]) = (sighting.seen, self.cell_means(sighting));
            let by_total = if seen.is_independent {
                -1.0
            } else {
                partial.by_total
            };
            let by_mean = weight * (over(seen.cell(), reported + missed) + by_total);
            gradient.by_log_expected += by_mean * (reported + missed);
            gradient.by_logit += by_mean * (reported * self.miss - missed * (1.0 - self.miss));
            for (by_chance, at_risk) in by_chances.iter_mut().zip(self.at_risk(seen)) {
                *by_chance += by_mean * at_risk;
            }
        }
        self.through_mean(weight * partial.by_log_mean, gradient);
    }

    #[inline(always)]
    fn through_mean(&self, by_log_mean: f64, gradient: &mut Gradient) {
        gradient.by_log_expected += by_log_mean;
        gradient.by_logit += by_log_mean * self.miss;
        gradient.by_inflation += by_log_mean;
    }

    /// Roughly the curvature of [`Self::of_lists`].
    pub fn curvature(&self, sightings: &[Sighting]) -> Curvature {
        let mut sum = Curvature::default();
        for sighting in sightings {
            let [reported, missed] = self.cell_means(sighting);
            let size = if sighting.seen.is_independent {
                f64::INFINITY
            } else {
                self.family.size()
            };
            // With a size, the row's count has taken this share of a change in the true mean.
            let taken = self.mean() / (size + self.mean());
            let mean = (reported + missed) * (1.0 - taken + self.lower / (size + self.mean()));
            // A count far above its mean would otherwise have a gradient and no curvature.
            let count = mean.max(0.1 * sighting.seen.cell());
            let weight = (1.0 - taken) * count / (1.0 + count / (size + self.lower));
            let slope = self.miss - over(missed, reported + missed);
            sum.weight += weight * (1.0 - taken);
            sum.cross += weight * (slope - taken * self.miss);
        }
        sum
    }
}

/// The binomial likelihood of the reports that a list has. Rows mostly share its chance with the row
/// before, so the logs are kept.
#[derive(Default)]
pub(super) struct Matches {
    chance: Option<f64>,
    logs: [f64; 2],
    inverses: [f64; 2],
}

impl Matches {
    /// The log likelihood, but for [`constant`], and its derivative in the chance.
    #[inline(always)]
    pub fn log_likelihood(&mut self, matched: f64, reports: f64, chance: f64) -> (f64, f64) {
        if self.chance.replace(chance) != Some(chance) {
            self.logs = [chance.ln(), (1.0 - chance).ln()];
            self.inverses = [1.0 / chance, 1.0 / (chance - 1.0)];
        }
        let sum = |[found, lost]: [f64; 2]| matched * found + (reports - matched) * lost;
        (sum(self.logs), sum(self.inverses))
    }
}

/// The part of the log likelihood of what was `seen` that depends only on the family and the
/// row's bounds.
pub(super) fn constant(
    family: Family,
    lower: f64,
    upper: f64,
    seen: impl Iterator<Item = Seen>,
) -> f64 {
    let (mut total, mut cases) = (0.0, 0.0);
    for seen in seen.filter(|seen| !seen.is_independent) {
        total += seen
            .matched
            .map_or(0.0, |x| ln_gamma(lower + 1.0) - ln_gamma(lower - x + 1.0));
        cases += seen.cell();
    }
    let Family::NegativeBinomial { size } = family else {
        return total;
    };
    // The log of `gamma(shape + cases) / (gamma(shape) * size^cases)`, in a form that suits any size.
    let count = if lower == upper { lower } else { 0.0 };
    let shape = size + count;
    let peak = |family: Family| family.at(0.0).log_mass_at_own_mean(cases);
    total + peak(Family::NegativeBinomial { size: shape }) - peak(Family::Poisson)
        + (cases + shape) * (cases / shape).ln_1p()
        + cases * ((count / size).ln_1p() - 1.0)
}
