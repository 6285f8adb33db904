//! Thinning as a way of observing, with any false reports and structural zeros.

use rand::RngExt;

use super::false_reports::FalseReports;
use super::row::Row;
use super::tally::Tally;
use super::zeros::{self, Zeros};
use crate::Result;
use crate::error::require;
use crate::model::family::random::{Purpose, Stream, binomial, disperse, poisson, poisson_all};
use crate::model::family::truncated::draw_between;
use crate::model::family::{log_logistic, logistic, thin};
use crate::model::list::Entry;
use crate::model::observation::interface::{
    Cases, Counts, Integrals, Listed, Logit, Observation, Point, RowDraws, Slopes, Zero, fill,
};
use crate::model::rows::Rows;

#[derive(Debug, Clone)]
pub struct Thinning {
    /// For each row, whether every case is known to be reported.
    pub complete: Vec<bool>,
    pub false_reports: Vec<FalseReports>,
    pub zeros: Option<Zeros>,
}

impl Thinning {
    /// With no false reports or structural zeros.
    pub fn new(complete: Vec<bool>) -> Self {
        Self {
            complete,
            false_reports: Vec::new(),
            zeros: None,
        }
    }

    fn inflation(&self, row: usize, hyperparameters: &[f64]) -> f64 {
        let each = self.false_reports.iter();
        each.map(|x| x.weight[row] * x.unit(hyperparameters)).sum()
    }

    /// That of each of some `rows`; none if there are no false reports.
    pub(crate) fn inflations(&self, rows: &[usize], hyperparameters: &[f64]) -> Vec<f64> {
        let mut sums = Vec::new();
        for cause in &self.false_reports {
            let unit = cause.unit(hyperparameters);
            sums.resize(rows.len(), 0.0);
            for (sum, &row) in sums.iter_mut().zip(rows) {
                *sum += unit * cause.weight[row];
            }
        }
        sums
    }

    /// Passes a gradient in those on to the hyperparameters.
    pub(crate) fn inflation_backward(
        &self,
        rows: &[usize],
        by_inflation: &[f64],
        hyperparameters: &[f64],
        by_hyperparameters: &mut [f64],
    ) {
        for cause in &self.false_reports {
            cause.backward(rows, by_inflation, hyperparameters, by_hyperparameters);
        }
    }

    /// A complete row cannot be silent.
    fn zeros_of(&self, row: usize) -> Option<&Zeros> {
        self.zeros
            .as_ref()
            .filter(|x| x.kind == Zero::Empty || !self.complete[row])
    }

    /// What the row may be instead, and the logit of that before its count is seen.
    #[inline(always)]
    pub(super) fn zero(&self, row: usize, hyperparameters: &[f64]) -> Option<(Zero, f64)> {
        self.zeros_of(row)
            .map(|x| (x.kind, x.logit.at(row, hyperparameters)))
    }

    fn mix(&self, at: &Point, ordinary: Slopes) -> Slopes {
        let zero = self.zero(at.row, at.hyperparameters);
        zero.map_or(ordinary, |(_, logit)| zeros::mix(logit, at.lower, ordinary))
    }

    fn inflated<'a>(&self, at: &Point<'a>) -> Point<'a> {
        Point {
            log_mean: at.log_mean + self.inflation(at.row, at.hyperparameters),
            ..*at
        }
    }

    fn row(&self, row: &RowDraws, draw: usize) -> Row {
        let (log_expected, logit) = (row.log_expected[draw], row.logit[draw]);
        let (hyperparameters, is_missing) = (&row.hyperparameters[draw], row.lower.is_nan());
        Row {
            lower: if is_missing { 0.0 } else { row.lower },
            upper: if is_missing { f64::INFINITY } else { row.upper },
            family: row.family(draw),
            means: [thin(log_expected, logit), thin(log_expected, -logit)],
            miss: logistic(-logit),
            real: (-self.inflation(row.row, hyperparameters)).exp(),
            zero: self.zero(row.row, hyperparameters),
        }
    }

    fn tally(&self, row: &RowDraws, draw: usize, stream: &mut Stream) -> Tally {
        Tally::draw(self.row(row, draw), &row.sightings(draw), stream)
    }

    /// [`Observation::cases`] for a row that has nothing but its count. It is quicker than a tally,
    /// and its use of the streams is part of the format of saved fits.
    fn plain_cases(&self, row: &RowDraws, stream: &mut Stream, cases: &mut Cases) {
        let (observed, own) = (&mut cases.observed, &mut row.stream(Purpose::Observed));
        if row.lower.is_nan() {
            self.replicate(row, own, observed);
        } else if row.lower < row.upper {
            fill(observed, |draw| {
                let log_mean = row.log_expected[draw] + log_logistic(row.logit[draw]);
                draw_between(&row.family(draw).at(log_mean), row.lower, row.upper, own)
            });
        } else {
            observed.fill(row.lower);
        }
        fill(&mut cases.unseen, |draw| {
            let (log_expected, logit) = (row.log_expected[draw], row.logit[draw]);
            let size = row.family(draw).size();
            if size == f64::INFINITY {
                return thin(log_expected, -logit);
            }
            // The mean over the size is `(1 - pi) lambda / (size + pi lambda)`.
            let scale = logistic(-logit) / (size * (-log_expected).exp() + logistic(logit));
            let shape = size + observed[draw];
            let mean = if scale == 0.0 { 0.0 } else { shape * scale };
            disperse(shape, mean, stream)
        });
    }
}

impl Observation for Thinning {
    fn validate(&self, rows: usize, hyperparameters: usize) -> Result<()> {
        require(
            self.complete.len() == rows,
            "thinning needs a flag for each row",
        )?;
        require(
            self.false_reports
                .iter()
                .all(|x| x.fits(rows, hyperparameters))
                && self
                    .zeros
                    .iter()
                    .all(|x| x.logit.fits(rows, hyperparameters)),
            "false reports and zeros need a value for each row, and their hyperparameters",
        )
    }

    fn logit(&self) -> Logit {
        Logit::Thins
    }

    fn is_complete(&self, row: usize) -> bool {
        self.complete[row]
    }

    fn is_mixture(&self) -> bool {
        self.zeros.is_some()
    }

    fn log_likelihood(&self, at: &Point) -> Slopes {
        self.mix(at, self.inflated(at).between())
    }

    fn log_kernel(&self, at: &Point) -> f64 {
        match at.lower == at.upper && self.zeros.is_none() {
            true => self.inflated(at).exact_kernel(),
            false => self.log_likelihood(at).value,
        }
    }

    /// Here the rows' log means include their inflation. The gradient in the shares of false reports
    /// is that with the true means held fixed.
    fn of_table(&self, counts: &Counts, rows: &mut Rows, by_hyperparameters: &mut [f64]) -> f64 {
        let mut total = counts.total(rows, |at| at.between());
        if let Some(zeros) = &self.zeros {
            let may_be = |row| self.zeros_of(row).is_some();
            total += zeros.correct(counts, may_be, rows, by_hyperparameters);
        }
        self.inflation_backward(
            counts.rows,
            &rows.by_log_mean,
            counts.hyperparameters,
            by_hyperparameters,
        );
        total
    }

    fn integrated(&self, at: &Point, over: &dyn Integrals) -> f64 {
        let ordinary = Slopes {
            value: over.thinned(
                at.lower,
                at.upper,
                self.inflation(at.row, at.hyperparameters),
            ),
            by_log_mean: 0.0,
            by_logit: 0.0,
        };
        self.mix(at, ordinary).value
    }

    fn mean(&self, row: &RowDraws, draw: usize) -> f64 {
        let row = self.row(row, draw);
        row.mean() * row.zero.map_or(1.0, |(_, logit)| logistic(-logit))
    }

    fn replicate(&self, row: &RowDraws, stream: &mut Stream, result: &mut [f64]) {
        fill(result, |draw| {
            let hyperparameters = &row.hyperparameters[draw];
            let zero = self.zero(row.row, hyperparameters);
            if zero.is_some_and(|(_, logit)| stream.random::<f64>() < logistic(logit)) {
                return 0.0;
            }
            let log_mean = row.log_expected[draw] + self.inflation(row.row, hyperparameters);
            disperse(
                row.family(draw).size(),
                thin(log_mean, row.logit[draw]),
                stream,
            )
        });
        poisson_all(result, stream);
    }

    fn cases(&self, row: &RowDraws, stream: &mut Stream, cases: &mut Cases) {
        let is_alone = row.entries.iter().all(|entry| entry.seen.is_independent)
            && self.false_reports.iter().all(|x| x.weight[row.row] == 0.0)
            && (row.lower > 0.0 || self.zeros_of(row.row).is_none());
        if is_alone {
            return self.plain_cases(row, stream, cases);
        }
        for draw in 0..cases.observed.len() {
            let tally = self.tally(row, draw, stream);
            (cases.observed[draw], cases.false_reports[draw]) =
                (tally.reports, tally.false_reports);
            (cases.known[draw], cases.unseen[draw]) = (tally.known, tally.unseen[1]);
        }
    }

    fn structural_zero(&self, row: &RowDraws) -> Option<(Zero, Vec<f64>)> {
        let zeros = self
            .zeros_of(row.row)
            .filter(|_| row.lower == 0.0 || row.lower.is_nan())?;
        let chance = |draw| {
            self.row(row, draw)
                .zero_given(&row.sightings(draw))
                .map_or(0.0, |x| x.1)
        };
        Some((zeros.kind, (0..row.logit.len()).map(chance).collect()))
    }

    fn listed(&self, row: &RowDraws, entry: &Entry, wanted: Listed, result: &mut [f64]) {
        let stream = &mut row.stream(Purpose::Listed);
        fill(result, |draw| {
            let tally = self.tally(row, draw, stream);
            let sighting = row.lists.sighting(entry, &row.hyperparameters[draw]);
            let factor = if entry.seen.is_independent {
                1.0
            } else {
                tally.factor
            };
            let mean = factor * tally.row.cell_means(&sighting).iter().sum::<f64>();
            let chance = (entry.seen.matched).map_or(0.0, |_| tally.row.real * sighting.chances[0]);
            match wanted {
                Listed::Mean => mean + chance * tally.reports,
                Listed::Count => poisson(mean, stream) + binomial(tally.reports, chance, stream),
                Listed::Matched => binomial(tally.reports, chance, stream),
            }
        });
    }
}
