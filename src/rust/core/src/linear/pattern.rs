//! The fill-reducing order and the non-zero pattern of a sparse Cholesky factor.

use std::ops::Range;

use crate::{Error, Result};

/// The most entries in a factor: 2 GB of values for each of a chain's two factors.
const MAX_ENTRIES: usize = 1 << 28;

/// Columns `first..=last` have the same rows below `last`. They update a later column together,
/// from the entry that lies `below` entries before each one's end.
#[derive(Debug, Clone, Copy)]
pub(super) struct Update {
    pub first: u32,
    pub last: u32,
    pub below: u32,
}

/// Column `j` holds the entries `start[j]..start[j + 1]`, the diagonal first, in rising `row`.
#[derive(Debug)]
pub(crate) struct Pattern {
    /// Where each variable of the caller's comes in the order.
    pub position: Vec<usize>,
    pub(super) start: Vec<usize>,
    pub(super) row: Vec<u32>,
    pub(super) updates: Vec<Vec<Update>>,
}

impl Pattern {
    /// The pattern for a symmetric matrix with entries at `pairs` and on the diagonal.
    pub fn new(size: usize, pairs: &[(usize, usize)]) -> Result<Self> {
        let position = minimum_degree(size, pairs)?;
        let mut below = vec![Vec::new(); size];
        for &(i, j) in pairs.iter().filter(|(i, j)| i != j) {
            let (i, j) = (position[i], position[j]);
            below[i.min(j)].push(i.max(j) as u32);
        }
        let (mut start, mut row) = (vec![0], Vec::new());
        for j in 0..size {
            let mut rows = std::mem::take(&mut below[j]);
            rows.sort_unstable();
            rows.dedup();
            if let Some((&parent, rest)) = rows.split_first() {
                below[parent as usize].extend(rest);
            }
            row.push(j as u32);
            row.extend(rows);
            start.push(row.len());
        }
        let mut pattern = Self {
            position,
            start,
            row,
            updates: Vec::new(),
        };
        pattern.updates = pattern.plan_updates();
        Ok(pattern)
    }

    pub fn size(&self) -> usize {
        self.position.len()
    }

    pub fn entries(&self) -> usize {
        self.row.len()
    }

    /// The multiplications in one factorisation.
    pub fn operations(&self) -> f64 {
        (0..self.size())
            .map(|j| (self.below(j).len() as f64).powi(2) / 2.0)
            .sum()
    }

    /// Where the entry for two positions is stored. It must be in the pattern.
    pub fn entry(&self, i: usize, j: usize) -> usize {
        let (row, column) = (i.max(j) as u32, i.min(j));
        let rows = &self.row[self.start[column]..self.start[column + 1]];
        self.start[column] + rows.partition_point(|&other| other < row)
    }

    #[inline(always)]
    pub(super) fn below(&self, column: usize) -> Range<usize> {
        self.start[column] + 1..self.start[column + 1]
    }

    fn plan_updates(&self) -> Vec<Vec<Update>> {
        let mut updates: Vec<Vec<Update>> = vec![Vec::new(); self.size()];
        for column in 0..self.size() {
            let rows = &self.row[self.below(column)];
            let extends = column > 0
                && self.row[self.below(column - 1)].split_first() == Some((&(column as u32), rows));
            for (k, &target) in rows.iter().enumerate() {
                let list = &mut updates[target as usize];
                match list.last_mut() {
                    Some(update) if extends => update.last = column as u32,
                    _ => list.push(Update {
                        first: column as u32,
                        last: column as u32,
                        below: (rows.len() - k) as u32,
                    }),
                }
            }
        }
        updates
    }
}

fn minimum_degree(size: usize, pairs: &[(usize, usize)]) -> Result<Vec<usize>> {
    if pairs.iter().all(|(i, j)| i == j) {
        return Ok((0..size).collect());
    }
    let mut entries: Vec<_> = pairs.iter().map(|&(i, j)| (i.min(j), i.max(j))).collect();
    entries.extend((0..size).map(|j| (j, j)));
    entries.sort_unstable();
    entries.dedup();
    let start: Vec<usize> = (0..=size)
        .map(|j| entries.partition_point(|&(column, _)| column < j))
        .collect();
    let rows: Vec<usize> = entries.iter().map(|&(_, row)| row).collect();
    let (_, position, info) = amd::order(size, &start, &rows, &amd::Control::default())
        .map_err(|_| Error::Invalid("the random effects could not be ordered".to_owned()))?;
    if info.lnz > MAX_ENTRIES {
        return Err(Error::Resources(
            "the random effects are too densely connected to factor".to_owned(),
        ));
    }
    Ok(position)
}
