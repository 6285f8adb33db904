//! Orders of the variables in which a Cholesky factor stays sparse.

use std::cmp::Reverse;

use super::AsArrays;
use super::lanes::WIDTH;
use crate::{Error, Result};

/// A fill-reducing order, with upper bounds on the size and cost of the factor that it gives.
#[derive(Debug)]
pub(super) struct Order {
    /// Where each variable comes.
    pub position: Vec<usize>,
    /// How many entries the factor has below its diagonal.
    pub entries: usize,
    /// How many multiplications a factorisation makes.
    pub operations: f64,
}

impl Order {
    /// The approximate minimum degree order of a symmetric matrix with entries at `pairs`.
    pub fn minimum_degree(size: usize, pairs: &[(usize, usize)]) -> Result<Self> {
        if pairs.iter().all(|(i, j)| i == j) {
            return Ok(Self {
                position: (0..size).collect(),
                entries: 0,
                operations: 0.0,
            });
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
        Ok(Self {
            position,
            entries: info.lnz,
            operations: info.n_mult_subs_ldl as f64,
        })
    }

    /// Positions that give the same fill, rearranged to suit a factor that is stored in panels.
    pub fn in_panels(self, pairs: &[(usize, usize)]) -> Vec<usize> {
        let below = rows_below(&self.position, pairs);
        let rank = ranks(&by_height(&by_subtree(&below), &below));
        self.position.into_iter().map(|j| rank[j]).collect()
    }
}

/// The symbolic factorisation: for each column of the factor, the rows below the diagonal in which
/// it has an entry, in rising order. The first of those is its parent in the elimination tree.
pub(super) fn rows_below(position: &[usize], pairs: &[(usize, usize)]) -> Vec<Vec<u32>> {
    let mut below = vec![Vec::new(); position.len()];
    for &(i, j) in pairs.iter().filter(|(i, j)| i != j) {
        let (i, j) = (position[i], position[j]);
        below[i.min(j)].push(i.max(j) as u32);
    }
    for j in 0..below.len() {
        let mut rows = std::mem::take(&mut below[j]);
        rows.sort_unstable();
        rows.dedup();
        rows.shrink_to_fit();
        if let Some((&parent, rest)) = rows.split_first() {
            below[parent as usize].extend(rest);
        }
        below[j] = rows;
    }
    below
}

/// The inverse of a permutation.
fn ranks(order: &[usize]) -> Vec<usize> {
    let mut rank = vec![0; order.len()];
    order.iter().enumerate().for_each(|(k, &j)| rank[j] = k);
    rank
}

/// Puts the columns in an order with the same fill, in which each panel is filled from one subtree of
/// the elimination tree. Its columns then share most of their rows.
fn by_subtree(below: &[Vec<u32>]) -> Vec<usize> {
    let root = below.len();
    let mut waiting: Vec<Vec<Vec<usize>>> = vec![Vec::new(); root + 1];
    let mut order = Vec::with_capacity(root);
    for (j, rows) in below.iter().enumerate() {
        let mut children = std::mem::take(&mut waiting[j]);
        children.sort_by_key(|columns| Reverse(columns.len()));
        let mut columns = children.concat();
        columns.push(j);
        order.extend(columns.drain(..columns.len() / WIDTH * WIDTH));
        waiting[rows.first().map_or(root, |&parent| parent as usize)].push(columns);
    }
    order.extend(waiting[root].concat());
    order
}

/// Sorts the whole panels by how long a chain of others each must wait for. Successive panels are
/// then independent, so a processor can overlap them.
fn by_height(order: &[usize], below: &[Vec<u32>]) -> Vec<usize> {
    let rank = ranks(order);
    let (panels, rest) = order.as_arrays::<WIDTH>();
    let mut height = vec![0; panels.len() + 1];
    for (panel, columns) in panels.iter().enumerate() {
        let rows = columns.iter().flat_map(|&j| &below[j]);
        for later in rows.map(|&row| rank[row as usize] / WIDTH) {
            if later != panel {
                height[later] = height[later].max(height[panel] + 1);
            }
        }
    }
    let mut sorted: Vec<usize> = (0..panels.len()).collect();
    sorted.sort_by_key(|&panel| height[panel]);
    let columns = sorted.into_iter().flat_map(|panel| panels[panel]);
    columns.chain(rest.iter().copied()).collect()
}
