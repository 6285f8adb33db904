//! [`Observation`], the one trait that says how a row's count arises, and what its methods see.

use std::fmt::Debug;

use crate::Result;
use crate::model::censoring::Censoring;
use crate::model::family::Family;
use crate::model::family::random::{Purpose, Stream, stream};
use crate::model::list::{Entry, Lists, Sighting};
use crate::model::rows::Rows;

/// A way of observing counts. The defaults are those of a count that is the true count.
pub(crate) trait Observation: Debug + Send + Sync {
    /// Checks everything that the other methods index by, for so many rows and hyperparameters.
    fn validate(&self, _rows: usize, _hyperparameters: usize) -> Result<()> {
        Ok(())
    }

    /// What the reporting predictor does.
    fn logit(&self) -> Logit {
        Logit::Absent
    }

    /// Whether the row is known to miss nothing, so that its logit is not used.
    fn is_complete(&self, _row: usize) -> bool {
        false
    }

    fn needs_exact_counts(&self) -> bool {
        false
    }

    /// Whether the likelihood of such bounds is the family's probability of one count. Such rows
    /// go through a vector loop while sampling.
    fn is_plain(&self, lower: f64, upper: f64) -> bool {
        lower == upper
    }

    /// Whether a row's likelihood can have two modes.
    fn is_mixture(&self) -> bool {
        false
    }

    /// One row's log likelihood.
    fn log_likelihood(&self, at: &Point) -> Slopes {
        at.between()
    }

    /// The same up to a constant, which can be quicker.
    fn log_kernel(&self, at: &Point) -> f64 {
        match self.is_plain(at.lower, at.upper) {
            true => at.exact_kernel(),
            false => self.log_likelihood(at).value,
        }
    }

    /// Minus its second derivative in the log mean, roughly, and never negative.
    fn curvature(&self, at: &Point) -> f64 {
        let step = 0.01 / (1.0 + at.lower).sqrt();
        let slope = |log_mean| self.log_likelihood(&Point { log_mean, ..*at }).by_log_mean;
        ((slope(at.log_mean) - slope(at.log_mean + step)) / step).max(0.0)
    }

    /// The log likelihood of all the rows together. Writes its gradient in the rows, and adds that
    /// in the hyperparameters.
    fn of_table(&self, counts: &Counts, rows: &mut Rows, _by_hyperparameters: &mut [f64]) -> f64 {
        counts.total(rows, |at| self.log_likelihood(at))
    }

    /// One row's log likelihood, averaged over the effects that the row has to itself.
    fn integrated(&self, at: &Point, over: &dyn Integrals) -> f64 {
        over.between(at.lower, at.upper)
    }

    /// The mean of a fresh count, before any censoring.
    fn mean(&self, row: &RowDraws, draw: usize) -> f64 {
        row.log_expected[draw].exp()
    }

    /// Draws a fresh count.
    fn replicate(&self, row: &RowDraws, stream: &mut Stream, result: &mut [f64]);

    /// Draws the row's cases given what was observed, all but the last Poisson draw, which the
    /// caller makes from the same `stream`. `cases` starts at zero.
    fn cases(&self, row: &RowDraws, stream: &mut Stream, cases: &mut Cases);

    /// The probability that the row is censored, given the draw and the counts.
    fn chance_censored(&self, _row: &RowDraws, _draw: usize) -> f64 {
        0.0
    }

    /// What the row may be, and the probability of that in each draw, given what was observed.
    fn structural_zero(&self, _row: &RowDraws) -> Option<(Zero, Vec<f64>)> {
        None
    }

    /// Draws afresh what one of the row's lists saw, given the row's own count and noise.
    fn listed(&self, _row: &RowDraws, _entry: &Entry, _wanted: Listed, _result: &mut [f64]) {}
}

/// The kinds of row whose count is zero whatever their mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Zero {
    /// It has cases, and reports none.
    Silent,
    /// It has no cases.
    Empty,
}

/// What can be predicted of a list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listed {
    /// A replicate of its count, and the mean of that.
    Count,
    Mean,
    /// A replicate of how many of its cases were reported, if that is known.
    Matched,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Logit {
    /// There is no such predictor.
    Absent,
    /// It is the logit of the reporting rate, which multiplies the mean of the count.
    Thins,
    /// It is the logit of the probability that the count is censored.
    Censors,
}

/// One row, at one value of the unknowns.
#[derive(Clone, Copy)]
pub(crate) struct Point<'a> {
    pub row: usize,
    pub lower: f64,
    pub upper: f64,
    pub censoring: Censoring,
    pub family: Family,
    /// The log of the true mean, times the reporting rate where that thins it.
    pub log_mean: f64,
    pub logit: f64,
    pub hyperparameters: &'a [f64],
}

impl Point<'_> {
    /// The log probability of the lower bound as a count, up to a constant.
    pub fn exact_kernel(&self) -> f64 {
        -self.family.at(self.log_mean).half_deviance(self.lower)
    }

    /// The log probability of the bounds.
    pub fn between(&self) -> Slopes {
        let (value, by_log_mean) =
            (self.censoring).log_between(self.family, self.lower, self.upper, self.log_mean);
        Slopes {
            value,
            by_log_mean,
            by_logit: 0.0,
        }
    }
}

/// A log likelihood, and its derivatives in the log mean and the logit, each with the other fixed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slopes {
    pub value: f64,
    pub by_log_mean: f64,
    pub by_logit: f64,
}

/// The counts of a table, in the order of some [`Rows`].
pub(crate) struct Counts<'a> {
    /// Which row of the description each is.
    pub rows: &'a [usize],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// How many at the start are plain, and the vector loop that gives their log likelihood and
    /// writes their gradient.
    pub plain: usize,
    pub of_plain: &'a dyn Fn(&mut Rows) -> f64,
    pub censoring: Censoring,
    pub family: Family,
    pub hyperparameters: &'a [f64],
}

impl Counts<'_> {
    /// Adds up the rows, and writes their gradients. `of_row` is for those that are not plain.
    pub fn total(&self, rows: &mut Rows, mut of_row: impl FnMut(&Point) -> Slopes) -> f64 {
        let mut total = (self.of_plain)(rows);
        for i in self.plain..self.rows.len() {
            let slopes = of_row(&Point {
                row: self.rows[i],
                lower: self.lower[i],
                upper: self.upper[i],
                censoring: self.censoring,
                family: self.family,
                log_mean: rows.log_mean[i],
                logit: rows.logit[i],
                hyperparameters: self.hyperparameters,
            });
            total += slopes.value;
            rows.by_log_mean[i] = slopes.by_log_mean;
            rows.by_logit[i] = slopes.by_logit;
        }
        total
    }
}

/// Logs of probabilities that are averaged over the effects that a row has to itself.
pub(crate) trait Integrals {
    /// That of the true count lying within bounds, or of its being censored at the lower one.
    fn between(&self, lower: f64, upper: f64) -> f64;

    /// That of the thinned count lying within bounds, with `shift` added to its log mean.
    fn thinned(&self, lower: f64, upper: f64, shift: f64) -> f64;

    /// Those of failure and of success, where the row's logit is that of success.
    fn log_chances(&self) -> (f64, f64);
}

/// One row, in each of some stored draws.
pub(crate) struct RowDraws<'a> {
    pub row: usize,
    /// Both are NaN if the count is missing.
    pub lower: f64,
    pub upper: f64,
    pub censoring: Censoring,
    pub is_known_censored: bool,
    pub log_expected: &'a [f64],
    /// Infinite for a completely reported row, and where the model has no reporting part.
    pub logit: &'a [f64],
    pub families: &'a [Family],
    pub hyperparameters: &'a [Vec<f64>],
    /// Under a threshold, the probability that the row lies beyond the cut. It is zero or one
    /// where counts are drawn, since all rows must then share one cut.
    pub beyond_cut: &'a [f64],
    /// The model's lists, and what they saw in this row.
    pub lists: &'a Lists,
    pub entries: &'a [Entry],
    /// The seed, and the name of the row's random streams.
    pub streams: (u64, u64),
}

impl RowDraws<'_> {
    pub fn family(&self, draw: usize) -> Family {
        self.families[draw]
    }

    pub fn sightings(&self, draw: usize) -> Vec<Sighting> {
        let of = |entry| self.lists.sighting(entry, &self.hyperparameters[draw]);
        self.entries.iter().map(of).collect()
    }

    pub fn stream(&self, purpose: Purpose) -> Stream {
        stream(self.streams.0, self.streams.1, purpose)
    }
}

/// A row's cases in each draw. Its true count is `observed - false_reports + known`, plus a Poisson
/// count whose mean is `unseen`.
pub(crate) struct Cases {
    /// The count itself, drawn within its bounds if it is suppressed or missing.
    pub observed: Vec<f64>,
    pub false_reports: Vec<f64>,
    /// The unreported cases that a list saw, or that are otherwise settled.
    pub known: Vec<f64>,
    /// The mean of the cases that no source saw, with the row's gamma factor if it has one.
    pub unseen: Vec<f64>,
}

impl Cases {
    pub fn zeros(draws: usize) -> Self {
        Self {
            observed: vec![0.0; draws],
            false_reports: vec![0.0; draws],
            known: vec![0.0; draws],
            unseen: vec![0.0; draws],
        }
    }
}

pub(crate) fn fill(values: &mut [f64], mut value: impl FnMut(usize) -> f64) {
    for (draw, slot) in values.iter_mut().enumerate() {
        *slot = value(draw);
    }
}
