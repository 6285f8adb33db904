//! One row's log likelihood, with its own effects integrated out.

use std::cell::RefCell;

use super::lattice::Lattice;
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

/// A row, with what its integrals keep from one draw to the next.
pub(super) struct Visit {
    row: usize,
    lattice: Option<RefCell<Lattice>>,
}

impl Pointwise<'_> {
    pub fn visit(&self, row: usize) -> Visit {
        let lattice = Lattice::new(self.evaluator.families[0], self.evaluator.rows.bounds(row));
        let lattice = lattice.map(RefCell::new);
        Visit { row, lattice }
    }

    pub fn row(&self, linear: &Linear, result: &mut [f64]) -> Result<()> {
        if self.evaluator.rows.bounds(linear.row).0.is_nan() {
            result.fill(0.0);
            return Ok(());
        }
        let process = self.process.given_others(linear.row, linear.log_expected);
        let reporting = self.reporting.given_others(linear.row, linear.logit);
        let visit = self.visit(linear.row);
        for (draw, value) in result.iter_mut().enumerate() {
            self.evaluator.monitor.check()?;
            let drawn = linear.log_expected[draw];
            *value = self.value(&visit, draw, drawn, process[draw], reporting[draw]);
        }
        Ok(())
    }

    /// `drawn` is the log expected count before any effect is integrated out.
    pub fn value(
        &self,
        visit: &Visit,
        draw: usize,
        drawn: f64,
        process: Normal,
        reporting: Normal,
    ) -> f64 {
        let (rows, row) = (self.evaluator.rows, visit.row);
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
            lattice: visit.lattice.as_ref(),
        };
        mechanism.model().integrated(&at, &over)
    }
}

/// The distributions of a row's two predictors in one draw.
struct Predictors<'a> {
    family: Family,
    censoring: Censoring,
    process: Normal,
    reporting: Normal,
    lattice: Option<&'a RefCell<Lattice>>,
}

impl Integrals for Predictors<'_> {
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
        match self.lattice.map(RefCell::borrow_mut) {
            Some(mut lattice) if lattice.is_for(lower, upper) => {
                lattice.integrate(process, self.reporting)
            }
            _ => Counted::new(self.family, lower, upper).integrate_thinned(process, self.reporting),
        }
    }

    fn log_chances(&self) -> (f64, f64) {
        log_chances(self.reporting)
    }
}
