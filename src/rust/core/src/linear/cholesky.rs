//! A sparse Cholesky factor that is computed thousands of times on one pattern.
//!
//! A general solver works out the order of updates again at each factorisation. Here
//! [`Pattern`] holds it, which matters because the matrices are small and the calls many.

use std::ops::Range;

use super::Pattern;
use super::pattern::SHORT;

/// A pivot is at least this share of its diagonal entry. The sampler is exact with any factor, so
/// rounding may cost it speed but must not stop it.
pub(super) const PIVOT_FLOOR: f64 = 1e-14;

const PANEL: usize = 8;

/// The factor `L = U D^(1/2)`, where `U` is lower triangular with a unit diagonal.
#[derive(Debug, Clone)]
pub(super) struct Cholesky {
    /// `U`, with `D` in the place of its diagonal, and room to read a vector past the end.
    values: Vec<f64>,
    /// `D^(-1/2)`
    pub inverse_root: Vec<f64>,
    column: Vec<f64>,
    gathered: Vec<f64>,
    panel: Vec<[f64; PANEL]>,
}

impl Cholesky {
    pub fn new(pattern: &Pattern) -> Self {
        let size = pattern.size();
        Self {
            values: vec![0.0; pattern.entries() + PANEL],
            inverse_root: vec![0.0; size],
            column: vec![0.0; size],
            gathered: vec![0.0; size + PANEL],
            panel: vec![[0.0; PANEL]; size],
        }
    }

    #[inline(always)]
    pub fn factorise(&mut self, pattern: &Pattern, matrix: &[f64]) {
        self.values[..matrix.len()].copy_from_slice(matrix);
        let mut targets = &pattern.targets[..];
        for j in 0..pattern.size() {
            if !pattern.updates[j].is_empty() {
                self.pull_updates(pattern, j);
            }
            let (diagonal, below) = (pattern.start[j], pattern.below(j));
            let pivot = self.values[diagonal].max(PIVOT_FLOOR * matrix[diagonal]);
            let inverse = 1.0 / pivot;
            (self.values[diagonal], self.inverse_root[j]) = (pivot, inverse);
            let (column, later) = self.values[below.start..].split_at_mut(below.len());
            if column.len() > SHORT {
                column.iter_mut().for_each(|value| *value *= inverse);
                continue;
            }
            for k in 0..column.len() {
                let (own, rest) = targets.split_at(column.len() - k);
                let factor = column[k] * inverse;
                targets = rest;
                for (&target, value) in own.iter().zip(&column[k..]) {
                    later[target as usize - below.end] -= factor * value;
                }
                column[k] = factor;
            }
        }
        for value in &mut self.inverse_root {
            *value = value.sqrt();
        }
    }

    /// Subtracts from column `j` what the long columns before it contribute.
    #[inline(always)]
    fn pull_updates(&mut self, pattern: &Pattern, j: usize) {
        let Self {
            values,
            column,
            gathered,
            ..
        } = self;
        for update in &pattern.updates[j] {
            let length = update.below as usize;
            let tail = |k: u32| {
                let end = pattern.start[k as usize + 1];
                let tail = &values[end - length..end];
                (tail[0] * values[pattern.start[k as usize]], tail)
            };
            let (mut factor, mut source) = tail(update.last);
            if update.first < update.last {
                // Whole vectors are cheaper than exact lengths. What they add past the end is not used.
                let (blocks, _) =
                    gathered[..length.next_multiple_of(PANEL)].as_chunks_mut::<PANEL>();
                blocks.fill([0.0; PANEL]);
                for k in update.first..=update.last {
                    let from = pattern.start[k as usize + 1] - length;
                    let (factor, (source, _)) = (tail(k).0, values[from..].as_chunks::<PANEL>());
                    for (block, source) in blocks.iter_mut().zip(source) {
                        *block = std::array::from_fn(|lane| block[lane] + factor * source[lane]);
                    }
                }
                (factor, source) = (1.0, &gathered[..length]);
            }
            let end = pattern.start[update.last as usize + 1];
            for (&row, value) in pattern.row[end - length..end].iter().zip(source) {
                column[row as usize] += factor * value;
            }
        }
        let entries = pattern.start[j]..pattern.start[j + 1];
        for (&row, value) in pattern.row[entries.clone()]
            .iter()
            .zip(&mut values[entries])
        {
            *value -= std::mem::take(&mut column[row as usize]);
        }
    }

    #[inline(always)]
    fn below<'a>(&'a self, pattern: &'a Pattern, j: usize) -> impl Iterator<Item = (usize, f64)> {
        let below = pattern.below(j);
        let rows = pattern.row[below.clone()].iter();
        rows.zip(&self.values[below])
            .map(|(&row, &value)| (row as usize, value))
    }

    /// `x = L^-1 x`
    #[inline(always)]
    pub fn solve(&self, pattern: &Pattern, x: &mut [f64]) {
        for band in &pattern.bands {
            self.sweep::<false>(pattern, band, x);
        }
        self.scale(x);
    }

    /// `x = L^-T x`
    #[inline(always)]
    pub fn solve_transposed(&self, pattern: &Pattern, x: &mut [f64]) {
        self.scale(x);
        for band in pattern.bands.iter().rev() {
            self.sweep::<true>(pattern, band, x);
        }
    }

    /// Substitution through one band. Short lengths are spelt out so that their loops unroll.
    #[inline(always)]
    fn sweep<const TRANSPOSED: bool>(&self, pattern: &Pattern, band: &Range<usize>, x: &mut [f64]) {
        let entries = pattern.start[band.start]..pattern.start[band.end];
        let (rows, values) = (&pattern.row[entries.clone()], &self.values[entries]);
        let first = band.start;
        match pattern.below(first).len() + 1 {
            1 => {}
            2 => substitute::<TRANSPOSED>(2, first, rows, values, x),
            3 => substitute::<TRANSPOSED>(3, first, rows, values, x),
            4 => substitute::<TRANSPOSED>(4, first, rows, values, x),
            5 => substitute::<TRANSPOSED>(5, first, rows, values, x),
            6 => substitute::<TRANSPOSED>(6, first, rows, values, x),
            7 => substitute::<TRANSPOSED>(7, first, rows, values, x),
            8 => substitute::<TRANSPOSED>(8, first, rows, values, x),
            length => substitute::<TRANSPOSED>(length, first, rows, values, x),
        }
    }

    /// `x = L^T x`
    pub fn multiply_transposed(&self, pattern: &Pattern, x: &mut [f64]) {
        for j in 0..pattern.size() {
            let below: f64 = self
                .below(pattern, j)
                .map(|(row, value)| value * x[row])
                .sum();
            x[j] = (x[j] + below) / self.inverse_root[j];
        }
    }

    /// [`Self::solve`] on each column of a matrix, several side by side in vector lanes.
    #[inline(always)]
    pub fn solve_columns(&mut self, pattern: &Pattern, matrix: &mut [f64]) {
        let size = pattern.size();
        let mut panel = std::mem::take(&mut self.panel);
        for group in matrix.chunks_mut((PANEL * size).max(1)) {
            if group.len() == size {
                self.solve(pattern, group);
                continue;
            }
            panel.fill([0.0; PANEL]);
            for (lane, column) in group.chunks_exact(size).enumerate() {
                panel
                    .iter_mut()
                    .zip(column)
                    .for_each(|(lanes, &x)| lanes[lane] = x);
            }
            for j in 0..size {
                let known = panel[j];
                for (row, value) in self.below(pattern, j) {
                    let old = panel[row];
                    panel[row] = std::array::from_fn(|lane| old[lane] - value * known[lane]);
                }
            }
            for (lane, column) in group.chunks_exact_mut(size).enumerate() {
                panel
                    .iter()
                    .zip(&mut *column)
                    .for_each(|(lanes, x)| *x = lanes[lane]);
                self.scale(column);
            }
        }
        self.panel = panel;
    }

    #[inline(always)]
    fn scale(&self, x: &mut [f64]) {
        for (x, inverse_root) in x.iter_mut().zip(&self.inverse_root) {
            *x *= inverse_root;
        }
    }
}

/// Substitution through columns of one `length`, diagonal included, from the column `first`.
#[inline(always)]
fn substitute<const TRANSPOSED: bool>(
    length: usize,
    first: usize,
    rows: &[u32],
    values: &[f64],
    x: &mut [f64],
) {
    let (mut rows, mut values) = (rows, &values[..rows.len()]);
    let mut j = first;
    while rows.len() >= length {
        if TRANSPOSED {
            let from = rows.len() - length;
            j = rows[from] as usize;
            let mut total = x[j];
            // The nearest rows were solved last, so they are read last.
            for (&row, value) in rows[from + 1..]
                .iter()
                .zip(&values[from + 1..from + length])
                .rev()
            {
                total -= value * x[row as usize];
            }
            x[j] = total;
            (rows, values) = (&rows[..from], &values[..from]);
        } else {
            let known = x[j];
            for (&row, value) in rows[1..length].iter().zip(&values[1..length]) {
                x[row as usize] -= value * known;
            }
            (j, rows, values) = (j + 1, &rows[length..], &values[length..]);
        }
    }
}
