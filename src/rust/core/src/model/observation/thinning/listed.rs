//! The likelihood of a table's lists given its counts, row after row.

use super::mechanism::Thinning;
use super::row::{self, Row};
use crate::model::family::Family;
use crate::model::list::{Chances, Entry, Lists, Sighting};
use crate::model::observation::interface::Counts;
use crate::model::rows::{Curvature, Rows};

impl Thinning {
    /// Calls `visit` on each row that has lists, with its entries and sightings.
    fn for_each_listed(
        &self,
        lists: &Lists,
        counts: &Counts,
        (expected, miss): (&[f64], &[f64]),
        mut visit: impl FnMut(Row, &[Entry], &[Sighting]),
    ) {
        let hyperparameters = counts.hyperparameters;
        let chances: Vec<_> = lists
            .all
            .iter()
            .map(|x| x.chances(hyperparameters))
            .collect();
        let (inflations, mut sightings) = (self.inflations(counts), Vec::new());
        for entries in lists.by_row() {
            let i = entries[0].row;
            let row = Row {
                lower: counts.lower[i],
                upper: counts.upper[i],
                family: counts.family,
                means: [expected[i] * (1.0 - miss[i]), expected[i] * miss[i]],
                miss: miss[i],
                real: inflations.as_ref().map_or(1.0, |x| (-x[i]).exp()),
                zero: self.zero(counts.rows[i], hyperparameters),
            };
            sightings.clear();
            sightings.extend(entries.iter().map(|entry| Sighting {
                seen: entry.seen,
                chances: chances[entry.list][entry.k],
            }));
            visit(row, entries, &sightings);
        }
    }

    /// Returns the log likelihood, but for [`lists_constant`], and adds its gradient.
    pub(crate) fn of_lists(
        &self,
        lists: &Lists,
        counts: &Counts,
        rows: &mut Rows,
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let zeros = |size: usize| vec![[0.0; 2]; size];
        let mut by_chances: Vec<Vec<Chances>> =
            lists.all.iter().map(|x| zeros(x.rows().len())).collect();
        let (mut total, mut of_row) = (0.0, Vec::new());
        let mut by_inflation = vec![0.0; counts.rows.len()];
        let (expected, miss) = (rows.expected.clone(), rows.miss.clone());
        self.for_each_listed(
            lists,
            counts,
            (&expected, &miss),
            |row, entries, sightings| {
                let i = entries[0].row;
                of_row.resize(entries.len(), [0.0; 2]);
                let (value, gradient) = row.of_lists(sightings, &mut of_row);
                total += value;
                rows.add_gradient(i, gradient.by_log_expected, gradient.by_logit);
                by_inflation[i] = gradient.by_inflation;
                if let Some(zeros) = &self.zeros {
                    let kind = zeros.logit.kind(counts.rows[i]);
                    zeros
                        .logit
                        .backward(kind, gradient.by_zero, by_hyperparameters);
                }
                for (entry, by_chance) in entries.iter().zip(&of_row) {
                    by_chances[entry.list][entry.k] = *by_chance;
                }
            },
        );
        self.inflation_backward(counts, &by_inflation, by_hyperparameters);
        let each = lists.all.iter().zip(&by_chances);
        each.fold(total, |total, (list, by_chances)| {
            total + list.backward(counts.hyperparameters, by_chances, by_hyperparameters)
        })
    }

    /// Roughly the curvature that the lists give each row. This affects only speed.
    pub(crate) fn curvatures(&self, lists: &Lists, counts: &Counts, rows: &Rows) -> Vec<Curvature> {
        let mut curvatures = vec![Curvature::default(); counts.rows.len()];
        self.for_each_listed(
            lists,
            counts,
            (&rows.expected, &rows.miss),
            |row, entries, sightings| {
                curvatures[entries[0].row] = row.curvature(sightings);
            },
        );
        curvatures
    }
}

/// The part of the lists' log likelihood that depends only on the family and the rows' bounds.
pub(crate) fn lists_constant(lists: &Lists, family: Family, lower: &[f64], upper: &[f64]) -> f64 {
    let of_row = |entries: &[Entry]| {
        let i = entries[0].row;
        row::constant(family, lower[i], upper[i], entries.iter().map(|x| x.seen))
    };
    lists.by_row().map(of_row).sum()
}
