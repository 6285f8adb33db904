//! A dense matrix with many rows and few columns.

use super::vector::{LANES, fold};
use super::{AsArrays, Processor, add_scaled};

/// Columns are taken this many at a time, which saves passes over the other operand.
const GROUP: usize = 4;

/// The matrix is stored by columns, each padded with zeros so that the next starts on a whole vector.
///
/// It is not an `ndarray` array because the sparse factor reads that padding as whole vectors, and
/// because `ndarray`'s products are not compiled for the instruction set that is chosen at run time.
#[derive(Debug, Clone)]
pub(crate) struct Tall {
    pub(super) values: Vec<f64>,
    rows: usize,
    processor: Processor,
}

impl Tall {
    pub fn zeros(rows: usize, count: usize, processor: Processor) -> Self {
        Self {
            values: vec![0.0; rows.next_multiple_of(LANES) * count],
            rows,
            processor,
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
    }

    /// Restores the zeros between the columns.
    pub(super) fn clear_padding(&mut self) {
        let stride = self.stride().max(1);
        for column in self.values.chunks_mut(stride) {
            column[self.rows..].fill(0.0);
        }
    }

    /// How far apart the columns begin.
    #[inline(always)]
    pub(super) fn stride(&self) -> usize {
        self.rows.next_multiple_of(LANES)
    }

    #[inline(always)]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.stride()..][..self.rows]
    }

    #[inline(always)]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        let stride = self.stride();
        &mut self.values[j * stride..][..self.rows]
    }

    /// `target += sign * matrix * factors`
    #[inline(never)]
    pub fn add_product(&self, sign: f64, factors: &[f64], target: &mut [f64]) {
        self.processor.run(
            #[inline(always)]
            || {
                for (k, factors) in factors.chunks(GROUP).enumerate() {
                    match factors.len() {
                        1 => self.add_columns::<1>(GROUP * k, sign, factors, target),
                        2 => self.add_columns::<2>(GROUP * k, sign, factors, target),
                        3 => self.add_columns::<3>(GROUP * k, sign, factors, target),
                        _ => self.add_columns::<GROUP>(GROUP * k, sign, factors, target),
                    }
                }
            },
        );
    }

    /// Adds `N` columns from the `first`, each times its factor.
    #[inline(always)]
    fn add_columns<const N: usize>(
        &self,
        first: usize,
        sign: f64,
        factors: &[f64],
        target: &mut [f64],
    ) {
        let target = &mut target[..self.rows];
        let (mut columns, mut signed) = ([&[][..]; N], [0.0; N]);
        for k in 0..N {
            (columns[k], signed[k]) = (self.column(first + k), sign * factors[k]);
        }
        for (i, target) in target.iter_mut().enumerate() {
            let mut total = *target;
            for k in 0..N {
                total += signed[k] * columns[k][i];
            }
            *target = total;
        }
    }

    /// `target += sign * matrix^T * x`, for as many columns as `target` has values.
    #[inline(never)]
    pub fn add_transposed_product(&self, sign: f64, x: &[f64], target: &mut [f64]) {
        self.processor.run(
            #[inline(always)]
            || {
                for (k, target) in target.chunks_mut(GROUP).enumerate() {
                    match target.len() {
                        1 => add_scaled(target, sign, &self.dots::<1>(GROUP * k, x)),
                        2 => add_scaled(target, sign, &self.dots::<2>(GROUP * k, x)),
                        3 => add_scaled(target, sign, &self.dots::<3>(GROUP * k, x)),
                        _ => add_scaled(target, sign, &self.dots::<GROUP>(GROUP * k, x)),
                    }
                }
            },
        );
    }

    /// The products of `x` with `N` columns from the `first`.
    #[inline(always)]
    fn dots<const N: usize>(&self, first: usize, x: &[f64]) -> [f64; N] {
        let (blocks, rest) = x[..self.rows].as_arrays::<LANES>();
        let mut columns = [blocks; N];
        for (k, column) in columns.iter_mut().enumerate() {
            *column = &self.column(first + k).as_arrays().0[..blocks.len()];
        }
        let mut sums = [[0.0; LANES]; N];
        for (i, block) in blocks.iter().enumerate() {
            for k in 0..N {
                sums[k] =
                    std::array::from_fn(|lane| sums[k][lane] + block[lane] * columns[k][i][lane]);
            }
        }
        let mut dots = [0.0; N];
        for k in 0..N {
            let end = &self.column(first + k)[LANES * blocks.len()..];
            dots[k] = fold(sums[k]) + rest.iter().zip(end).map(|(a, b)| a * b).sum::<f64>();
        }
        dots
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn products_match_dense_algebra_at_every_shape() {
        for (rows, count) in (0..20).flat_map(|rows| (0..10).map(move |count| (rows, count))) {
            let dense = DMatrix::from_fn(rows, count, |i, j| ((3 * i + j * j) as f64).sin());
            let mut tall = Tall::zeros(rows, count, Processor::new(true));
            for j in 0..count {
                tall.column_mut(j)
                    .copy_from_slice(dense.column(j).as_slice());
            }
            let [long, short] = [rows, count].map(|n| DVector::from_fn(n, |i, _| (i as f64).cos()));
            let (mut by_row, mut by_column) = (long.clone(), short.clone());
            tall.add_product(-1.0, short.as_slice(), by_row.as_mut_slice());
            tall.add_transposed_product(-1.0, long.as_slice(), by_column.as_mut_slice());
            assert!((by_row - &long + &dense * &short).norm() < 1e-13);
            assert!((by_column - &short + dense.transpose() * &long).norm() < 1e-13);
        }
    }
}
