//! One published figure. It sees its rows through two sums.

use std::f64::consts::TAU;

use crate::Result;
use crate::error::require;
use crate::model::evidence::source::{Table, renumber};
use crate::model::family::log_logistic;
use crate::model::{CoefficientPrior, Rows};

#[derive(Debug, Clone)]
pub struct Figure {
    pub rows: Vec<usize>,
    pub quantity: Quantity,
}

/// What is estimated, with true means `lambda` and reporting rates `pi`.
#[derive(Debug, Clone)]
pub enum Quantity {
    /// The logit of `sum(pi * lambda) / sum(lambda)` has this normal or beta prior.
    Share(CoefficientPrior),
    /// `sum(lambda)`
    Expected(Total),
    /// The cases that occurred. Given the counts, their log is taken to be normal too.
    Occurred {
        total: Total,
        /// The cases known in each row. With NaN, nothing is known of the row's true count.
        known: Vec<f64>,
        /// The hyperparameter that is the negative binomial's size.
        size: Option<usize>,
    },
}

/// The log of a total is normal.
#[derive(Debug, Clone, Copy)]
pub struct Total {
    pub mean: f64,
    pub sd: f64,
    /// The power of the Jacobian. The powers of the totals that take the place of one coefficient's
    /// prior sum to one, and any other is zero.
    pub jacobian: f64,
}

/// The mean number of cases that are not known, and then that of all cases. For the cases that
/// occurred, the second is the variance of those that are not known.
pub(crate) type Sums = [f64; 2];

/// A function of the sums, with its gradient.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slope {
    pub value: f64,
    pub by: Sums,
}

impl Slope {
    fn new(value: f64, by: Sums) -> Self {
        Self { value, by }
    }

    /// A function of this one, which has this value and derivative.
    fn then(self, value: f64, derivative: f64) -> Self {
        Self::new(value, self.by.map(|x| x * derivative))
    }
}

/// The mean of a row's unknown cases, with the gradient of its log in the log true mean and the
/// logit, and what multiplies its square in their variance.
struct Unknown {
    mean: f64,
    by: [f64; 2],
    dispersion: f64,
}

impl Unknown {
    /// A count tells of its row's gamma factor, and so of the cases missed there.
    fn new(rows: &Rows, i: usize, known: f64, dispersion: f64) -> Self {
        let (expected, miss) = (rows.expected[i], rows.miss[i]);
        if known.is_nan() {
            let (mean, by) = (expected, [1.0, 0.0]);
            return Self {
                mean,
                by,
                dispersion,
            };
        }
        let [shape, rate] = [known, expected * (1.0 - miss)].map(|x| 1.0 + dispersion * x);
        Self {
            mean: expected * miss * shape / rate,
            by: [1.0 / rate, miss / rate - 1.0],
            dispersion: dispersion / shape,
        }
    }
}

impl Figure {
    pub(super) fn validate(&self, table: &Table) -> Result<()> {
        table.validate_rows(&self.rows)?;
        let is_proper = |total: &Total| {
            total.mean.is_finite()
                && (0.0..f64::MAX).contains(&total.sd)
                && (0.0..=1.0).contains(&total.jacobian)
        };
        let is_valid = match &self.quantity {
            Quantity::Share(prior) => prior.is_valid() && prior.scale().is_none(),
            Quantity::Expected(total) => is_proper(total) && total.sd > 0.0,
            Quantity::Occurred { total, known, size } => {
                is_proper(total) && known.len() == self.rows.len() && *size == table.size
            }
        };
        require(is_valid, "a benchmark's distribution must be proper")
    }

    pub(super) fn renumbered(&self, place: &[usize]) -> Self {
        Self {
            rows: renumber(&self.rows, place),
            quantity: self.quantity.clone(),
        }
    }

    pub(crate) fn sums(&self, hyperparameters: &[f64], rows: &Rows) -> Sums {
        let add = |[a, b]: Sums, [x, y]: Sums| [a + x, b + y];
        let Quantity::Occurred { known, size, .. } = &self.quantity else {
            let of_row = |&i: &usize| [rows.expected[i] * rows.miss[i], rows.expected[i]];
            return self.rows.iter().map(of_row).fold([0.0; 2], add);
        };
        let dispersion = size.map_or(0.0, |k| 1.0 / hyperparameters[k]);
        let of_row = |(&i, &known): (&usize, &f64)| {
            let row = Unknown::new(rows, i, known, dispersion);
            [row.mean, row.mean * (1.0 + row.dispersion * row.mean)]
        };
        self.rows.iter().zip(known).map(of_row).fold([0.0; 2], add)
    }

    /// Passes a gradient in the sums on to the rows.
    pub(crate) fn backward(&self, hyperparameters: &[f64], by: Sums, rows: &mut Rows) {
        let Quantity::Occurred { known, size, .. } = &self.quantity else {
            for &i in &self.rows {
                let (expected, miss) = (rows.expected[i], rows.miss[i]);
                let through = by[0] * expected * miss;
                rows.add_gradient(i, by[1] * expected + through, through * (miss - 1.0));
            }
            return;
        };
        let dispersion = size.map_or(0.0, |k| 1.0 / hyperparameters[k]);
        for (&i, &known) in self.rows.iter().zip(known) {
            let row = Unknown::new(rows, i, known, dispersion);
            let by_log = row.mean * (by[0] + by[1] * (1.0 + 2.0 * row.dispersion * row.mean));
            rows.add_gradient(i, by_log * row.by[0], by_log * row.by[1]);
        }
    }

    /// The cases that a total of those that occurred is sure of.
    fn known(&self) -> Option<f64> {
        match &self.quantity {
            Quantity::Occurred { known, .. } => Some(known.iter().filter(|x| !x.is_nan()).sum()),
            _ => None,
        }
    }

    /// The logit of the share reported. With no case known, it is that of one case.
    pub(crate) fn level(&self, [missed, all]: Sums) -> Slope {
        if let Some(known) = self.known() {
            return Slope::new((known.max(1.0) / missed).ln(), [-1.0 / missed, 0.0]);
        }
        let reported = all - missed;
        let by = [-1.0 / reported - 1.0 / missed, 1.0 / reported];
        Slope::new((reported / missed).ln(), by)
    }

    /// The sums that have this [level](Self::level), and are otherwise like some `typical` ones.
    pub(crate) fn sums_at(&self, level: f64, typical: Sums) -> Sums {
        match self.known() {
            Some(known) => typical.map(|x| x / typical[0] * known.max(1.0) * (-level).exp()),
            None => {
                let reported = typical[1] - typical[0];
                [
                    reported * (-level).exp(),
                    reported / log_logistic(level).exp(),
                ]
            }
        }
    }

    /// The figure's standard normal score, and what its log density has beyond that score's.
    pub(super) fn score(&self, sums: Sums) -> [Slope; 2] {
        let (stated, total, noise) = match self.quantity {
            Quantity::Share(prior) => return score_share(prior, self.level(sums)),
            Quantity::Expected(stated) => {
                let total = Slope::new(sums[1], [0.0, 1.0]);
                (stated, total, Slope::new(0.0, [0.0; 2]))
            }
            Quantity::Occurred { total: stated, .. } => {
                let total = self.known().unwrap_or_default() + sums[0];
                let noise = sums[1] / (total * total);
                let by = [-2.0 * noise / total, total.powi(-2)];
                (stated, Slope::new(total, [1.0, 0.0]), Slope::new(noise, by))
            }
        };
        let variance = stated.sd * stated.sd + noise.value;
        let score = (total.value.ln() - stated.mean) / variance.sqrt();
        let [by_log, by_log_sd] = [(total, total.value), (noise, 2.0 * variance)]
            .map(|(slope, over)| slope.by.map(|x| x / over));
        let by_score = [0, 1].map(|j| by_log[j] / variance.sqrt() - score * by_log_sd[j]);
        let mut rest = Slope::new(-0.5 * variance.ln(), by_log_sd.map(|x| -x));
        if stated.jacobian > 0.0 {
            rest.value += stated.jacobian * (sums[0] / total.value).ln();
            rest.by[0] += stated.jacobian * (1.0 / sums[0] - by_log[0]);
            rest.by[1] -= stated.jacobian * by_log[1];
        }
        [Slope::new(score, by_score), rest]
    }
}

/// A beta has no score, and so no correlation with another figure.
fn score_share(prior: CoefficientPrior, level: Slope) -> [Slope; 2] {
    if let CoefficientPrior::Normal { mean, sd } = prior {
        let score = level.then((level.value - mean) / sd, 1.0 / sd);
        return [score, level.then(-sd.ln(), 0.0)];
    }
    let density = prior.log_density(level.value, 0.0, &[], &mut []);
    let rest = level.then(density.value + 0.5 * TAU.ln(), density.derivative);
    [level.then(0.0, 0.0), rest]
}
