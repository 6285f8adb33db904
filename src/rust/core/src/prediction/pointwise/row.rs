//! One row's log likelihood, with its own effects integrated out.

use super::likelihood::{Counted, integrate_uniform, log_chances};
use super::own_effects::Conditionals;
use super::quadrature::Normal;
use crate::Result;
use crate::model::censoring::Censoring;
use crate::model::family::Family;
use crate::model::observation::Integrals;
use crate::prediction::cuts::Table;
use crate::prediction::linear::{Evaluator, Linear};

pub(super) struct Pointwise<'a> {
    pub evaluator: Evaluator<'a>,
    pub process: Conditionals<'a>,
    pub reporting: Conditionals<'a>,
    /// For a threshold, the log odds that each rank is censored.
    pub log_odds: Option<Table>,
}

impl Pointwise<'_> {
    pub fn row(&self, linear: &Linear, result: &mut [f64]) -> Result<()> {
        if self.evaluator.rows.bounds(linear.row).0.is_nan() {
            result.fill(0.0);
            return Ok(());
        }
        let process = self.process.given_others(linear.row, linear.log_expected);
        let reporting = self.reporting.given_others(linear.row, linear.logit);
        for (draw, value) in result.iter_mut().enumerate() {
            self.evaluator.monitor.check()?;
            let drawn = linear.log_expected[draw];
            *value = self.value(linear.row, draw, drawn, process[draw], reporting[draw]);
        }
        Ok(())
    }

    /// `drawn` is the log expected count before any effect is integrated out.
    pub fn value(
        &self,
        row: usize,
        draw: usize,
        drawn: f64,
        process: Normal,
        reporting: Normal,
    ) -> f64 {
        let rows = self.evaluator.rows;
        let mechanism = &rows.observations.mechanism;
        let mut at = self
            .evaluator
            .point(row, draw, process.mean, reporting.mean);
        if let Some((threshold, log_odds)) = mechanism.threshold().zip(self.log_odds.as_ref()) {
            at.logit = log_odds.get(draw, threshold.rank[row]);
            // Unless other rows gave the information, this row's part in it is taken back out.
            if rows.evidence.is_none() {
                at.logit -= at.censoring.log_ratio(at.family, at.lower, drawn);
            }
        }
        let over = Predictors {
            family: at.family,
            censoring: at.censoring,
            process,
            reporting,
        };
        mechanism.model().integrated(&at, &over)
    }
}

/// The distributions of a row's two predictors in one draw.
struct Predictors {
    family: Family,
    censoring: Censoring,
    process: Normal,
    reporting: Normal,
}

impl Integrals for Predictors {
    fn between(&self, lower: f64, upper: f64) -> f64 {
        match self.censoring {
            Censoring::Uniform if upper == f64::INFINITY => {
                integrate_uniform(self.family, lower, self.process)
            }
            _ => Counted::new(self.family, lower, upper).integrate(self.process),
        }
    }

    fn thinned(&self, lower: f64, upper: f64, shift: f64) -> f64 {
        let process = Normal {
            mean: self.process.mean + shift,
            ..self.process
        };
        Counted::new(self.family, lower, upper).integrate_thinned(process, self.reporting)
    }

    fn log_chances(&self) -> (f64, f64) {
        log_chances(self.reporting)
    }
}
