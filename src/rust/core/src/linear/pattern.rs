//! The fill-reducing order and the non-zero pattern of a sparse Cholesky factor.

use std::ops::Range;

use crate::{Error, Result};

/// The most entries in a factor: 2 GB of values for each of a chain's two factors.
const MAX_ENTRIES: usize = 1 << 28;

/// A column with at most this many entries below its diagonal updates later ones entry by entry.
pub(super) const SHORT: usize = 14;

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
    /// For each column, the long columns that update it.
    pub(super) updates: Vec<Vec<Update>>,
    /// For each pair of entries of each short column, the entry that their product updates.
    pub(super) targets: Vec<u32>,
    /// Runs of columns of one length.
    pub(super) bands: Vec<Range<usize>>,
}

impl Pattern {
    /// The pattern for a symmetric matrix with entries at `pairs` and on the diagonal.
    pub fn new(size: usize, pairs: &[(usize, usize)]) -> Result<Self> {
        let first = Self::in_order(minimum_degree(size, pairs)?, pairs);
        let rank = first.by_height();
        let mut pattern = Self::in_order(first.position.iter().map(|&j| rank[j]).collect(), pairs);
        pattern.updates = pattern.plan_updates();
        pattern.targets = pattern.plan_targets();
        pattern.bands = pattern.plan_bands();
        Ok(pattern)
    }

    fn in_order(position: Vec<usize>, pairs: &[(usize, usize)]) -> Self {
        let size = position.len();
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
        Self {
            position,
            start,
            row,
            updates: Vec::new(),
            targets: Vec::new(),
            bands: Vec::new(),
        }
    }

    /// Whether a column has just the rows that the one before has below it.
    fn continues(&self, column: usize) -> bool {
        let rows = &self.row[self.below(column)];
        column > 0
            && self.row[self.below(column - 1)].split_first() == Some((&(column as u32), rows))
    }

    /// Another order with the same fill: by height in the elimination tree, then by length,
    /// then as the caller numbered them.
    /// Successive columns are then independent and alike, so a processor can overlap them.
    fn by_height(&self) -> Vec<usize> {
        let size = self.size();
        let first: Vec<usize> = (0..size)
            .filter(|&j| !self.continues(j))
            .chain([size])
            .collect();
        let mut height = vec![0; size];
        let mut runs = Vec::new();
        let mut variable = vec![0; size];
        self.position
            .iter()
            .enumerate()
            .for_each(|(j, &position)| variable[position] = j);
        for run in first.windows(2) {
            let own = height[run[0]..run[1]].iter().copied().max().unwrap_or(0);
            let below = self.below(run[1] - 1);
            if let Some(&parent) = self.row[below.clone()].first() {
                height[parent as usize] = height[parent as usize].max(own + 1);
            }
            runs.push((own, run[1] - run[0], below.len(), variable[run[0]], run[0]));
        }
        runs.sort_unstable();
        let mut rank = vec![0; size];
        let order = runs
            .into_iter()
            .flat_map(|(_, width, _, _, first)| first..first + width);
        order.enumerate().for_each(|(new, old)| rank[old] = new);
        rank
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

    fn plan_bands(&self) -> Vec<Range<usize>> {
        let columns: Vec<usize> = (0..self.size()).collect();
        let bands = columns.chunk_by(|&i, &j| self.below(i).len() == self.below(j).len());
        bands.map(|band| band[0]..band[0] + band.len()).collect()
    }

    fn plan_targets(&self) -> Vec<u32> {
        let mut targets = Vec::new();
        for rows in (0..self.size())
            .map(|j| &self.row[self.below(j)])
            .filter(|rows| rows.len() <= SHORT)
        {
            for (k, &column) in rows.iter().enumerate() {
                targets.extend(
                    rows[k..]
                        .iter()
                        .map(|&row| self.entry(row as usize, column as usize) as u32),
                );
            }
        }
        targets
    }

    fn plan_updates(&self) -> Vec<Vec<Update>> {
        let mut updates: Vec<Vec<Update>> = vec![Vec::new(); self.size()];
        for column in (0..self.size()).filter(|&j| self.below(j).len() > SHORT) {
            let rows = &self.row[self.below(column)];
            let extends = self.continues(column);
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
