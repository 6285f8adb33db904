//! What holding the level asks of a description, and the description of the counts alone.

use super::levels::{Basis, Held, Levels};
use crate::Result;
use crate::error::require;
use crate::model::description::{Description, Predictor};
use crate::model::evidence::{Evidence, Quantity, Source};
use crate::model::prior::CoefficientPrior;

impl Description {
    /// The description must itself be valid.
    pub(crate) fn validate_levels(&self, levels: &Levels) -> Result<()> {
        let columns = self.reporting.as_ref().map_or(0, |x| x.priors.len());
        let is_valid = match levels {
            Levels::Coefficients(all) => all
                .iter()
                .all(|&(j, prior)| j < columns && prior.is_valid() && prior.scale().is_none()),
            Levels::Figures(all) => {
                all.iter().try_for_each(|x| x.validate(&self.table()))?;
                let is_used = self.used_rows();
                levels.figures().flat_map(|x| &x.rows).all(|&i| is_used[i])
            }
        };
        require(
            is_valid && self.observations.mechanism.thins() && levels.len() > 0,
            "a level must be a reporting coefficient, or a share of rows with counts or evidence",
        )
    }

    /// The model with no evidence and no complete rows, in which `levels` have their distributions.
    /// The evidence's parameters stay, with only their priors.
    pub(crate) fn counts_alone(&self, levels: &Levels) -> Self {
        let mut alone = self.clone();
        let (counts, rows) = (&mut alone.observations, self.process.offset.len());
        for row in (0..rows).filter(|&i| counts.mechanism.model().is_complete(i)) {
            (counts.lower[row], counts.upper[row]) = (f64::NAN, f64::NAN);
        }
        alone.evidence.clear();
        let reporting = alone.reporting.as_mut().expect("levels need thinning");
        reporting.truncate(rows);
        match levels {
            Levels::Coefficients(all) => all.iter().for_each(|&(j, x)| reporting.priors[j] = x),
            Levels::Figures(all) => {
                alone
                    .evidence
                    .extend(all.iter().cloned().map(Evidence::Benchmark));
                let guesses = levels.figures().filter_map(|figure| match figure.quantity {
                    Quantity::Share(prior) => Some(prior.moments(&[]).0),
                    _ => None,
                });
                let guess = guesses.sum::<f64>() / levels.len() as f64;
                alone.first_level = Some(guess);
                if let Some(j) = reporting.intercept {
                    reporting.priors[j] = CoefficientPrior::Flat { guess };
                }
            }
        }
        alone.held = Some(Held {
            levels: levels.clone(),
            basis: Basis::Stated,
        });
        alone
    }
}

impl Predictor {
    /// Keeps the first `rows`.
    fn truncate(&mut self, rows: usize) {
        let columns = self.design.chunks(self.offset.len().max(1));
        self.design = columns
            .flat_map(|column| &column[..rows])
            .copied()
            .collect();
        self.offset.truncate(rows);
        for term in &mut self.terms {
            term.level.truncate(rows);
            term.weight.truncate(rows);
        }
    }
}
