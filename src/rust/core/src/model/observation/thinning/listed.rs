//! The likelihood of a table's lists given its counts, row after row.

use std::ops::Range;

use super::mechanism::Thinning;
use super::row::{self, Matches, Row};
use crate::model::family::Family;
use crate::model::list::Lists;
use crate::model::observation::interface::Counts;
use crate::model::rows::{Curvature, Rows};

impl Thinning {
    /// The row `i` of `counts`.
    #[inline(always)]
    fn listed_row(&self, i: usize, counts: &Counts, rows: &Rows, real: &[f64]) -> Row {
        let (expected, miss) = (rows.expected[i], rows.miss[i]);
        Row {
            lower: counts.lower[i],
            upper: counts.upper[i],
            family: counts.family,
            means: [expected * (1.0 - miss), expected * miss],
            miss,
            real: real.get(i).copied().unwrap_or(1.0),
            zero: self.zero(counts.rows[i], counts.hyperparameters),
        }
    }

    /// The share of each row's reports that are real; none if all are.
    fn real_shares(&self, counts: &Counts) -> Vec<f64> {
        let inflations = self.inflations(counts.rows, counts.hyperparameters);
        inflations.iter().map(|x| (-x).exp()).collect()
    }

    /// Returns the log likelihood, but for [`lists_constant`], and adds its gradient.
    pub(crate) fn of_lists(
        &self,
        lists: &Lists,
        counts: &Counts,
        rows: &mut Rows,
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let (sightings, real) = (
            lists.sightings(counts.hyperparameters),
            self.real_shares(counts),
        );
        let (mut by_chances, mut by_inflation) =
            (vec![[0.0; 2]; sightings.len()], vec![0.0; real.len()]);
        let (mut total, mut matches) = (0.0, Matches::default());
        for (i, range) in lists.by_row() {
            let row = self.listed_row(i, counts, rows, &real);
            let (own, by_own) = (&sightings[range.clone()], &mut by_chances[range]);
            let (value, mut gradient) = row.of_lists(own, by_own);
            total += value;
            if let Some(matched) = own[0].seen.matched {
                let chance = row.real * own[0].chances[0];
                let (value, by_chance) = matches.log_likelihood(matched, row.lower, chance);
                total += value;
                by_own[0][0] += by_chance * row.real;
                gradient.by_inflation -= by_chance * chance;
            }
            rows.add_gradient(i, gradient.by_log_expected, gradient.by_logit);
            if let Some(slot) = by_inflation.get_mut(i) {
                *slot = gradient.by_inflation;
            }
            if let Some(zeros) = &self.zeros {
                let kind = zeros.logit.kind(counts.rows[i]);
                zeros
                    .logit
                    .backward(kind, gradient.by_zero, by_hyperparameters);
            }
        }
        self.inflation_backward(
            counts.rows,
            &by_inflation,
            counts.hyperparameters,
            by_hyperparameters,
        );
        total + lists.backward(counts.hyperparameters, &by_chances, by_hyperparameters)
    }

    /// Roughly the curvature that the lists give each row. This affects only speed.
    pub(crate) fn curvatures(&self, lists: &Lists, counts: &Counts, rows: &Rows) -> Vec<Curvature> {
        let mut curvatures = vec![Curvature::default(); counts.rows.len()];
        let (sightings, real) = (
            lists.sightings(counts.hyperparameters),
            self.real_shares(counts),
        );
        for (i, range) in lists.by_row() {
            curvatures[i] = self
                .listed_row(i, counts, rows, &real)
                .curvature(&sightings[range]);
        }
        curvatures
    }
}

/// The part of the lists' log likelihood that depends only on the family and the rows' bounds.
pub(crate) fn lists_constant(lists: &Lists, family: Family, lower: &[f64], upper: &[f64]) -> f64 {
    let of_row = |(i, range): (usize, Range<usize>)| {
        let seen = lists.entries[range].iter().map(|x| x.seen);
        row::constant(family, lower[i], upper[i], seen)
    };
    lists.by_row().map(of_row).sum()
}
