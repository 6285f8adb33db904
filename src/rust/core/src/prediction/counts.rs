//! Every draw of one row's prediction.

use super::cuts::{self, Table};
use super::gain;
use super::linear::{Evaluator, Linear, add_multiple};
use super::request::{Quantity, Request};
use super::summary::Parts;
use crate::Result;
use crate::linear::Processor;
use crate::model::censoring::Censoring;
use crate::model::family::logistic;
use crate::model::family::random::{Purpose, Stream, poisson_all};
use crate::model::list::Lists;
use crate::model::observation::{Cases, Observation, RowDraws, fill};
use crate::model::{Evidence, Zero};

pub(super) struct RowSampler<'a> {
    evaluator: &'a Evaluator<'a>,
    request: &'a Request,
    /// For a threshold: the drawn cuts, or the log odds of censoring if those are asked for.
    cuts: Option<Table>,
    lists: Lists,
}

impl<'a> RowSampler<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>, request: &'a Request) -> Result<Self> {
        let uniform = evaluator.rows.observations.censoring == Censoring::Uniform;
        let cuts = match (evaluator.rows.cuts(), request.quantity) {
            (Some(_), Quantity::True | Quantity::Unreported | Quantity::Observed) => {
                Some(cuts::draw(evaluator, request.seed)?)
            }
            (Some(_), Quantity::Reported) if uniform => Some(cuts::draw(evaluator, request.seed)?),
            (Some(_), Quantity::Censored) => Some(cuts::log_odds(evaluator)?),
            _ => None,
        };
        Ok(Self {
            evaluator,
            request,
            cuts,
            lists: Evidence::lists(&evaluator.rows.sources, |row| row),
        })
    }

    /// An error if the caller has asked the work to stop.
    pub fn check(&self) -> Result<()> {
        self.evaluator.monitor.check()
    }

    pub fn draws(&self) -> usize {
        self.evaluator.draws.len()
    }

    /// Calls `visit` with the draws of each of `rows` in order.
    pub fn for_each(&self, rows: &[usize], mut visit: impl FnMut(&Parts)) -> Result<()> {
        let mut parts = Parts::new(self.draws());
        self.for_each_row(rows, |row, change| {
            self.draw(row, change, &mut parts);
            if let Some(weight) = &self.request.weight {
                parts.scale(weight[row.row]);
            }
            visit(&parts);
        })
    }

    /// Calls `visit` with each row and any change in its logit.
    pub fn for_each_row(
        &self,
        rows: &[usize],
        mut visit: impl FnMut(&RowDraws, &[f64]),
    ) -> Result<()> {
        let table = self.evaluator.rows;
        self.evaluator
            .for_each(rows, 0..self.draws(), |linear: Linear| {
                let (row, (lower, upper)) = (linear.row, table.bounds(linear.row));
                let fitted = table.fitted.get(row).copied().flatten();
                visit(
                    &RowDraws {
                        row,
                        lower,
                        upper,
                        censoring: table.observations.censoring,
                        is_known_censored: table.is_known_censored(row),
                        log_expected: linear.log_expected,
                        logit: linear.logit,
                        families: &self.evaluator.families,
                        hyperparameters: &self.evaluator.hyperparameters,
                        beyond_cut: &self.beyond_cut(row),
                        lists: &self.lists,
                        entries: fitted.map_or(&[], |row| self.lists.of_row(row)),
                        streams: (self.request.seed, self.request.stream[row]),
                    },
                    linear.change,
                );
                Ok(())
            })
    }

    fn beyond_cut(&self, row: usize) -> Vec<f64> {
        let threshold = self.evaluator.rows.observations.mechanism.threshold();
        let Some((rank, cuts)) = threshold.map(|x| x.rank[row]).zip(self.cuts.as_ref()) else {
            return Vec::new();
        };
        match self.request.quantity {
            Quantity::Censored => cuts.column(rank).map(logistic).collect(),
            _ => cuts
                .column(0)
                .map(|cut| f64::from(rank as f64 > cut))
                .collect(),
        }
    }

    fn model(&self) -> &dyn Observation {
        self.evaluator.rows.observations.mechanism.model()
    }

    fn draw(&self, row: &RowDraws, change: &[f64], parts: &mut Parts) {
        let Parts { value, observed } = parts;
        let (model, stream) = (self.model(), &mut row.stream(Purpose::Unreported));
        match self.request.quantity {
            Quantity::True | Quantity::Unreported => {
                let (cases, drawn) = self.draw_cases(row);
                (*observed, *value) = (cases.observed, drawn);
                add_multiple(observed, -1.0, &cases.false_reports);
                add_multiple(value, 1.0, &cases.known);
                for change in self.request.adjustments.of(row) {
                    observed[change.draw] += change.reported;
                    value[change.draw] += change.missed;
                }
            }
            Quantity::Observed => {
                *value = self.cases(row, stream).observed;
                for change in self.request.adjustments.of(row) {
                    value[change.draw] += change.reported;
                }
            }
            Quantity::Changed if row.lower == row.upper && change.iter().all(|&x| x == 0.0) => {
                observed.fill(row.lower);
                value.fill(0.0);
            }
            Quantity::Changed => {
                let changed: Vec<f64> = row.logit.iter().zip(change).map(|(a, b)| a + b).collect();
                self.rate(row, row.logit, observed);
                self.rate(row, &changed, value);
                *parts = gain::draw(self.adjusted_cases(row, stream), [observed, value], stream);
            }
            Quantity::False => *value = self.cases(row, stream).false_reports,
            Quantity::Reported => model.replicate(row, &mut row.stream(Purpose::Replicate), value),
            Quantity::Mean => fill(value, |draw| model.mean(row, draw)),
            Quantity::ReportingRate => self.rate(row, row.logit, value),
            Quantity::ReportedShare | Quantity::ExpectedUnreported => {
                let is_missed = self.request.quantity == Quantity::ExpectedUnreported;
                self.rate(row, row.logit, value);
                self.expected(row, observed);
                for (rate, expected) in value.iter_mut().zip(observed) {
                    *rate = *expected * if is_missed { 1.0 - *rate } else { *rate };
                }
            }
            Quantity::Expected => self.expected(row, value),
            Quantity::StructuralZero => match model.structural_zero(row) {
                Some((_, chances)) => *value = chances,
                None => value.fill(0.0),
            },
            Quantity::Listed(list, wanted) => match row.entries.iter().find(|x| x.list == list) {
                Some(entry) => model.listed(row, entry, wanted, value),
                None => value.fill(0.0),
            },
            Quantity::Censored | Quantity::Cut => {
                fill(value, |draw| model.chance_censored(row, draw));
            }
        }
    }

    /// The reporting rate at these logits.
    fn rate(&self, row: &RowDraws, logit: &[f64], result: &mut [f64]) {
        Processor::new(true).rate(logit, result);
        self.allow_for(&[Zero::Silent], row, result);
    }

    fn expected(&self, row: &RowDraws, result: &mut [f64]) {
        Processor::new(true).exp(row.log_expected, result);
        self.allow_for(&[Zero::Empty], row, result);
    }

    /// Multiplies `values` by the probability that the row is none of these `kinds` of zero.
    fn allow_for(&self, kinds: &[Zero], row: &RowDraws, values: &mut [f64]) {
        if let Some((_, chances)) = self
            .model()
            .structural_zero(row)
            .filter(|x| kinds.contains(&x.0))
        {
            values
                .iter_mut()
                .zip(chances)
                .for_each(|(value, chance)| *value *= 1.0 - chance);
        }
    }

    /// A row's cases. If a stated total adjusts them, those that no source saw are drawn and settled.
    fn adjusted_cases(&self, row: &RowDraws, stream: &mut Stream) -> Cases {
        let (mut cases, changes) = (self.cases(row, stream), self.request.adjustments.of(row));
        if !changes.is_empty() {
            poisson_all(&mut cases.unseen, stream);
            add_multiple(&mut cases.known, 1.0, &cases.unseen);
            cases.unseen.fill(0.0);
        }
        for change in changes {
            cases.observed[change.draw] += change.reported;
            cases.known[change.draw] += change.missed;
        }
        cases
    }

    /// A row's cases, and a draw of those that no source saw.
    pub fn draw_cases(&self, row: &RowDraws) -> (Cases, Vec<f64>) {
        let stream = &mut row.stream(Purpose::Unreported);
        let cases = self.cases(row, stream);
        let mut drawn = cases.unseen.clone();
        poisson_all(&mut drawn, stream);
        (cases, drawn)
    }

    /// A row's cases in each draw, given all that any source saw. Every true count comes from here.
    fn cases(&self, row: &RowDraws, stream: &mut Stream) -> Cases {
        let mut cases = Cases::zeros(self.draws());
        self.model().cases(row, stream, &mut cases);
        cases
    }
}
