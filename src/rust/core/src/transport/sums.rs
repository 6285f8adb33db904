//! Running sums over the draws of a warm-up window.

use crate::linear::add_scaled;

/// The sums of `N` values for each of some items, such as rows.
#[derive(Debug, Clone, Default)]
pub(super) struct Sums<const N: usize> {
    totals: Vec<[f64; N]>,
    pub draws: f64,
}

impl<const N: usize> Sums<N> {
    /// Adds one draw of every item.
    pub fn add(&mut self, items: impl Iterator<Item = [f64; N]>) {
        self.merge(&Self {
            totals: items.collect(),
            draws: 1.0,
        });
    }

    pub fn merge(&mut self, other: &Self) {
        self.totals
            .resize(self.totals.len().max(other.totals.len()), [0.0; N]);
        let totals = &mut self.totals[..other.totals.len()];
        add_scaled(totals.as_flattened_mut(), 1.0, other.totals.as_flattened());
        self.draws += other.draws;
    }

    pub fn mean(&self, item: usize) -> [f64; N] {
        self.totals[item].map(|total| total / self.draws)
    }

    pub fn means(&self) -> impl Iterator<Item = [f64; N]> {
        (0..self.totals.len()).map(|item| self.mean(item))
    }
}
