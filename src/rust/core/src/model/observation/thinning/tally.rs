//! The draw of a thinned row's cases, given its count and what lists saw.
//!
//! The lists are taken in turn. Each one's count is split into cases that are already known and
//! new ones, and what it did not see is left to the next. The draw is exact for one list, and for a
//! register and a survey. With more, an earlier split does not learn from a later count. A
//! suppressed count is drawn first, as the likelihood has it.

use rand::RngExt;

use super::row::Row;
use crate::model::family::Family;
use crate::model::family::random::{Stream, binomial, disperse, poisson};
use crate::model::family::truncated::{draw_between, draw_overlap};
use crate::model::list::Sighting;

/// What is known of a row's cases so far.
#[derive(Debug)]
pub(super) struct Tally {
    /// The row, which is a structural zero if it was drawn to be one.
    pub row: Row,
    /// The reports, and the false ones among them.
    pub reports: f64,
    pub false_reports: f64,
    /// The share of the reports that are real, until the false ones are drawn.
    real: f64,
    /// The missed cases that some list saw.
    pub known: f64,
    /// The means of the reported and of the missed cases that are not yet known.
    pub unseen: [f64; 2],
    /// Of the row's gamma factor.
    shape: f64,
    rate: f64,
    /// That factor, once all else is drawn.
    pub factor: f64,
}

impl Tally {
    /// Draws all but the missed cases that no list saw.
    pub fn draw(row: Row, sightings: &[Sighting], stream: &mut Stream) -> Self {
        let zero = row
            .zero_given(sightings)
            .filter(|x| stream.random::<f64>() < x.1);
        let row = zero.map_or(row, |(kind, _)| row.structural(kind));
        let shared = || sightings.iter().filter(|x| !x.seen.is_independent);
        let is_missing = row.lower == 0.0 && row.upper == f64::INFINITY;
        let (reports, counted) = match is_missing {
            true => (0.0, 0.0),
            false if row.lower == row.upper => (row.lower, row.mean()),
            false => {
                let total = shared().flat_map(|x| row.cell_means(x)).sum();
                let count = row.count_given(shared().map(|x| x.seen.cell()).sum(), total);
                (
                    draw_between(&count, row.lower, row.upper, stream),
                    row.mean(),
                )
            }
        };
        let mut tally = Self {
            row,
            reports,
            false_reports: 0.0,
            real: row.real,
            known: 0.0,
            unseen: [if is_missing { row.means[0] } else { 0.0 }, row.means[1]],
            shape: row.family.size() + reports,
            rate: row.family.size() + counted,
            factor: 1.0,
        };
        for sighting in shared() {
            tally.see(sighting, stream);
        }
        tally.find_false(0.0, 0.0, stream);
        tally.factor = disperse(tally.shape, tally.mean_factor(), stream);
        tally.unseen = tally.unseen.map(|mean| mean * tally.factor);
        if is_missing {
            tally.false_reports = poisson(tally.factor * (row.mean() - row.means[0]), stream);
            tally.reports += tally.false_reports + poisson(tally.unseen[0], stream);
        }
        tally
    }

    fn mean_factor(&self) -> f64 {
        if self.shape == f64::INFINITY {
            1.0
        } else {
            self.shape / self.rate
        }
    }

    fn see(&mut self, sighting: &Sighting, stream: &mut Stream) {
        let Sighting { seen, chances } = *sighting;
        if chances.iter().any(|&chance| chance > 1.0) {
            // A case can count more than once, so the count tells only of the gamma factor.
            self.shape += seen.count;
            self.rate += self.row.cell_means(sighting).iter().sum::<f64>();
            return;
        }
        let means = [0, 1].map(|j| self.unseen[j] * chances[j]);
        let mean = means[0] + means[1];
        let old = (seen.matched).unwrap_or_else(|| self.overlap(sighting, mean, stream));
        self.find_false(old, chances[0], stream);
        let new = seen.count - old;
        let reported = if means[0] > 0.0 {
            binomial(new, means[0] / mean, stream)
        } else {
            0.0
        };
        self.reports += reported;
        // A complete row has no missed cases, whatever a list says.
        if self.row.miss > 0.0 {
            self.known += new - reported;
        }
        self.unseen = [0, 1].map(|j| self.unseen[j] - means[j]);
        self.shape += new;
        self.rate += mean;
    }

    /// How many of a list's cases are already known, if its new ones have this `mean`.
    fn overlap(&self, sighting: &Sighting, mean: f64, stream: &mut Stream) -> f64 {
        let [if_reported, if_missed] = sighting.chances;
        let pools = [
            (self.reports - self.false_reports, self.real * if_reported),
            (self.known, if_missed),
        ];
        // The sum of two binomial counts is taken as one with the same mean and variance.
        let moment = |power: i32| pools.iter().map(|(n, p)| n * p.powi(power)).sum::<f64>();
        if moment(2) == 0.0 {
            return 0.0;
        }
        let trials = (moment(1).powi(2) / moment(2)).round();
        let family = Family::NegativeBinomial { size: self.shape };
        let new = family.at((mean * self.mean_factor()).ln());
        draw_overlap(
            trials,
            (moment(1) / trials).min(1.0),
            &new,
            sighting.seen.count,
            stream,
        )
    }

    /// Draws the false reports, unless that is done. A list that has a real one with some
    /// `chance` has `matched` so many.
    fn find_false(&mut self, matched: f64, chance: f64, stream: &mut Stream) {
        if self.real < 1.0 {
            let share = (1.0 - self.real) / (1.0 - self.real * chance);
            self.false_reports = binomial(self.reports - matched, share, stream);
            self.real = 1.0;
        }
    }
}
