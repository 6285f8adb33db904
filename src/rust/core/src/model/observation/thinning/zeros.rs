//! Structural zeros: rows whose count is zero whatever their mean.

use crate::model::chance::Regression;
use crate::model::family::{log_add, log_logistic, logistic};
use crate::model::observation::interface::{Counts, Slopes, Zero};
use crate::model::rows::Rows;

#[derive(Debug, Clone)]
pub struct Zeros {
    pub kind: Zero,
    /// Of the probability that a row is such a zero.
    pub logit: Regression,
}

/// The log likelihood of a row that may be a structural zero, from the one that it has if it is not.
pub(super) fn mix(logit: f64, lower: f64, ordinary: Slopes) -> Slopes {
    let value = log_logistic(-logit) + ordinary.value;
    if lower > 0.0 {
        return Slopes { value, ..ordinary };
    }
    Slopes {
        value: log_add(log_logistic(logit), value),
        by_log_mean: ordinary.by_log_mean * logistic(ordinary.value - logit),
        ..ordinary
    }
}

impl Zeros {
    /// What [`mix`] adds to the log likelihood of all the rows that `may_be` such zeros. `rows`
    /// holds their ordinary gradient, which is changed to match.
    pub(super) fn correct(
        &self,
        counts: &Counts,
        may_be: impl Fn(usize) -> bool,
        rows: &mut Rows,
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let kinds = self.logit.by_kind(counts.hyperparameters);
        let chances: Vec<[f64; 2]> = kinds.map(|x| [logistic(x), log_logistic(-x)]).collect();
        let (mut total, mut by_logits) = (0.0, vec![0.0; chances.len()]);
        for (i, &row) in counts.rows.iter().enumerate().filter(|x| may_be(*x.1)) {
            let kind = self.logit.kind(row);
            let [chance, log_ordinary] = chances[kind];
            if counts.lower[i] > 0.0 {
                total += log_ordinary;
                by_logits[kind] -= chance;
                continue;
            }
            let log_zero = counts.family.log_at_most(counts.upper[i], rows.log_mean[i]);
            let ordinary = (log_ordinary + log_zero).exp();
            let either = chance + ordinary;
            total += either.ln() - log_zero;
            by_logits[kind] += chance / either - chance;
            rows.by_log_mean[i] *= ordinary / either;
        }
        for (kind, by_logit) in by_logits.into_iter().enumerate() {
            self.logit.backward(kind, by_logit, by_hyperparameters);
        }
        total
    }
}
