//! A sparse Cholesky factor that is computed thousands of times on one pattern.
//!
//! A general solver works out the order of updates again at each factorisation. Here
//! [`Pattern`] holds it, which matters because the matrices are small and the calls many.

use super::{Pattern, add_scaled};

/// A pivot is at least this share of its diagonal entry. The sampler is exact with any factor, so
/// rounding may cost it speed but must not stop it.
pub(super) const PIVOT_FLOOR: f64 = 1e-14;

const PANEL: usize = 8;

/// The factor `L = U D^(1/2)`, where `U` is lower triangular with a unit diagonal.
#[derive(Debug, Clone)]
pub(super) struct Cholesky {
    /// `U`, with `D` in the place of its diagonal.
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
            values: vec![0.0; pattern.entries()],
            inverse_root: vec![0.0; size],
            column: vec![0.0; size],
            gathered: vec![0.0; size],
            panel: vec![[0.0; PANEL]; size],
        }
    }

    #[inline(always)]
    pub fn factorise(&mut self, pattern: &Pattern, matrix: &[f64]) {
        let Self {
            values,
            column,
            gathered,
            ..
        } = self;
        for j in 0..pattern.size() {
            let entries = pattern.start[j]..pattern.start[j + 1];
            for (&row, &value) in pattern.row[entries.clone()].iter().zip(&matrix[entries]) {
                column[row as usize] = value;
            }
            for update in &pattern.updates[j] {
                let length = update.below as usize;
                let tail = |k: u32| {
                    let end = pattern.start[k as usize + 1];
                    let tail = &values[end - length..end];
                    (tail[0] * values[pattern.start[k as usize]], tail)
                };
                let (mut factor, mut source) = tail(update.last);
                if update.first < update.last {
                    let gathered = &mut gathered[..length];
                    for (gathered, value) in gathered.iter_mut().zip(source) {
                        *gathered = factor * value;
                    }
                    for k in update.first..update.last {
                        let (factor, source) = tail(k);
                        add_scaled(gathered, factor, source);
                    }
                    (factor, source) = (1.0, gathered);
                }
                let end = pattern.start[update.last as usize + 1];
                for (&row, value) in pattern.row[end - length..end].iter().zip(source) {
                    column[row as usize] -= factor * value;
                }
            }
            let pivot = column[j].max(PIVOT_FLOOR * matrix[pattern.start[j]]);
            values[pattern.start[j]] = pivot;
            let inverse = 1.0 / pivot;
            self.inverse_root[j] = inverse;
            let below = pattern.below(j);
            for (&row, value) in pattern.row[below.clone()].iter().zip(&mut values[below]) {
                *value = column[row as usize] * inverse;
            }
        }
        for value in &mut self.inverse_root {
            *value = value.sqrt();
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
        for j in 0..pattern.size() {
            let known = x[j];
            for (row, value) in self.below(pattern, j) {
                x[row] -= value * known;
            }
        }
        self.scale(x);
    }

    /// `x = L^-T x`
    #[inline(always)]
    pub fn solve_transposed(&self, pattern: &Pattern, x: &mut [f64]) {
        self.scale(x);
        for j in (0..pattern.size()).rev() {
            let mut total = x[j];
            for (row, value) in self.below(pattern, j) {
                total -= value * x[row];
            }
            x[j] = total;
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
