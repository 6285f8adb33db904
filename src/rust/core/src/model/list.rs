//! Sources of evidence that see some of a row's own cases, as a second register or a count of
//! deaths does. Here any such source is a *list*.
//!
//! A list says only how many it saw and with what chances. The way of observing joins that to the
//! row's count, in the likelihood and in the draw of the true count.

use std::fmt::Debug;
use std::ops::Range;

/// The chances that a list has a case that was reported, and one that was missed.
pub(crate) type Chances = [f64; 2];

/// What a list saw in one row.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Seen {
    pub count: f64,
    /// How many of those were also reported, if that is known.
    pub matched: Option<f64>,
    /// Whether the count is a Poisson count of its own, which shares no cases or noise with the row.
    pub is_independent: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Sighting {
    pub seen: Seen,
    pub chances: Chances,
}

/// Its rows are numbered by their place `k` in [`List::rows`].
pub(crate) trait List: Debug + Send + Sync {
    /// Whether the other methods can index so many hyperparameters, and its own vectors.
    fn fits(&self, hyperparameters: usize) -> bool;

    /// The rows of the table that it covers.
    fn rows(&self) -> &[usize];

    fn seen(&self, k: usize) -> Seen;

    fn chances_at(&self, k: usize, hyperparameters: &[f64]) -> Chances;

    /// Those of all its rows.
    fn chances(&self, hyperparameters: &[f64]) -> Vec<Chances>;

    /// Passes a gradient in the chances on to the hyperparameters. Returns the log likelihood of
    /// anything else that the list recorded about the cases it saw, and adds that gradient too.
    fn backward(
        &self,
        hyperparameters: &[f64],
        by_chances: &[Chances],
        by_hyperparameters: &mut [f64],
    ) -> f64;
}

/// A model's lists, and which of them cover each row.
#[derive(Debug, Default)]
pub(crate) struct Lists {
    all: Vec<Box<dyn List>>,
    /// In order of row. Within a row, a list whose matches are known comes first. No row has two.
    pub entries: Vec<Entry>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    pub row: usize,
    /// Which list, and which of its rows.
    pub list: usize,
    pub k: usize,
    pub seen: Seen,
}

impl Lists {
    /// Each row `i` of the table is numbered `place(i)`.
    pub fn new(all: Vec<Box<dyn List>>, place: impl Fn(usize) -> usize) -> Self {
        let mut entries = Vec::new();
        for (list, source) in all.iter().enumerate() {
            entries.extend(source.rows().iter().enumerate().map(|(k, &row)| Entry {
                row: place(row),
                list,
                k,
                seen: source.seen(k),
            }));
        }
        entries.sort_by_key(|entry| (entry.row, entry.seen.matched.is_none()));
        Self { all, entries }
    }

    /// Each row that has entries, and their places.
    pub fn by_row(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let rows = self.entries.chunk_by(|a, b| a.row == b.row);
        rows.scan(0, |end, entries| {
            *end += entries.len();
            Some((entries[0].row, *end - entries.len()..*end))
        })
    }

    /// One for each entry.
    pub fn sightings(&self, hyperparameters: &[f64]) -> Vec<Sighting> {
        let chances: Vec<_> = self
            .all
            .iter()
            .map(|x| x.chances(hyperparameters))
            .collect();
        let of = |entry: &Entry| Sighting {
            seen: entry.seen,
            chances: chances[entry.list][entry.k],
        };
        self.entries.iter().map(of).collect()
    }

    /// [`List::backward`] for them all, from the gradient in each entry's chances.
    pub fn backward(
        &self,
        hyperparameters: &[f64],
        by_entries: &[Chances],
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let mut by_lists: Vec<_> = self
            .all
            .iter()
            .map(|x| vec![[0.0; 2]; x.rows().len()])
            .collect();
        for (entry, by_chances) in self.entries.iter().zip(by_entries) {
            by_lists[entry.list][entry.k] = *by_chances;
        }
        let each = self.all.iter().zip(&by_lists);
        each.map(|(list, by_chances)| {
            list.backward(hyperparameters, by_chances, by_hyperparameters)
        })
        .sum()
    }

    pub fn of_row(&self, row: usize) -> &[Entry] {
        let end = |row: usize| self.entries.partition_point(|entry| entry.row < row);
        &self.entries[end(row)..end(row + 1)]
    }

    pub fn sighting(&self, entry: &Entry, hyperparameters: &[f64]) -> Sighting {
        Sighting {
            seen: entry.seen,
            chances: self.all[entry.list].chances_at(entry.k, hyperparameters),
        }
    }
}
