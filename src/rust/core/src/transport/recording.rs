//! How the chances of [linked](super::linked) evidence differ from row to row.
//!
//! Where those chances have random effects of their own, a large count of deaths says little of its row
//! until they are given. They are global parameters, so every later stage can be told them exactly.

use crate::linear::{add_scaled, sum};
use crate::model::list::{Chances, Entry, Lists};

#[derive(Debug, Clone, Copy)]
pub(super) struct Recording {
    /// The share missed at which a reported case's chance and a missed one's are averaged.
    pub miss: f64,
    pub rows: usize,
}

impl Recording {
    /// A list whose matches are known tells most through the cases that only it has.
    fn shares(self, entry: &Entry) -> Chances {
        [
            (1.0 - self.miss) * f64::from(entry.seen.matched.is_none()),
            self.miss,
        ]
    }

    /// Each row's chance of seeing a case, over all its lists.
    fn chances(self, lists: &Lists, hyperparameters: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.rows];
        for (entry, sighting) in lists.entries.iter().zip(lists.sightings(hyperparameters)) {
            let ([a, b], [x, y]) = (self.shares(entry), sighting.chances);
            totals[entry.row] += a * x + b * y;
        }
        totals
    }

    /// The logs of those chances, less their mean. A row with no chance has zero.
    pub fn forward(self, lists: &Lists, hyperparameters: &[f64]) -> Vec<f64> {
        let chances = self.chances(lists, hyperparameters);
        centred(chances.iter().map(|x| x.ln()), &chances)
    }

    /// Passes the gradient in those logs on to the hyperparameters.
    pub fn backward(
        self,
        lists: &Lists,
        hyperparameters: &[f64],
        by_logs: impl Iterator<Item = f64>,
        by_hyperparameters: &mut [f64],
    ) {
        let chances = self.chances(lists, hyperparameters);
        let by_logs = centred(by_logs, &chances);
        let by_entry = |entry: &Entry| {
            let by_chance = by_logs[entry.row] / chances[entry.row].max(f64::MIN_POSITIVE);
            self.shares(entry).map(|x| x * by_chance)
        };
        let by_entries: Vec<_> = lists.entries.iter().map(by_entry).collect();
        lists.backward(hyperparameters, &by_entries, by_hyperparameters);
        // A list also adds the gradient of whatever else it recorded, which the likelihood has already.
        let (zeros, mut repeated) = (
            vec![[0.0; 2]; by_entries.len()],
            vec![0.0; hyperparameters.len()],
        );
        lists.backward(hyperparameters, &zeros, &mut repeated);
        add_scaled(by_hyperparameters, -1.0, &repeated);
    }
}

/// The values less their mean, over the rows that have a chance.
fn centred(values: impl Iterator<Item = f64>, chances: &[f64]) -> Vec<f64> {
    let kept = |(x, &chance): (f64, &f64)| if chance > 0.0 { x } else { 0.0 };
    let values: Vec<f64> = values.zip(chances).map(kept).collect();
    let mean = sum(&values) / chances.iter().filter(|&&x| x > 0.0).count() as f64;
    values
        .iter()
        .map(|x| x - mean)
        .zip(chances)
        .map(kept)
        .collect()
}
