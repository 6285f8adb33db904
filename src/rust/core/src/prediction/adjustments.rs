//! The cases that rows gain or lose, so that they add up to [stated totals](super::totals).

use std::collections::HashMap;

use crate::model::observation::RowDraws;

#[derive(Debug, Clone, Copy)]
pub(super) struct Adjustment {
    pub draw: usize,
    pub reported: f64,
    pub missed: f64,
}

/// They apply to any row that has a fitted row's streams and count.
#[derive(Debug, Clone, Default)]
pub struct Adjustments(HashMap<[u64; 3], Vec<Adjustment>>);

fn key(row: &RowDraws) -> [u64; 3] {
    let bound = |x: f64| if x.is_nan() { u64::MAX } else { x.to_bits() };
    [row.streams.1, bound(row.lower), bound(row.upper)]
}

impl Adjustments {
    pub(super) fn insert(&mut self, row: &RowDraws, changes: Vec<Adjustment>) {
        self.0.insert(key(row), changes);
    }

    pub(super) fn of(&self, row: &RowDraws) -> &[Adjustment] {
        self.0.get(&key(row)).map_or(&[], Vec::as_slice)
    }
}
