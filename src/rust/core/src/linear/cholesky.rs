//! A sparse Cholesky factorisation that is done thousands of times on one pattern.
//!
//! A general solver works out the order of updates again at each factorisation. Here
//! [`Pattern`] holds it, which matters because the matrices are small and the calls many.

use std::array::from_fn;
use std::mem::take;

use pulp::{Simd, WithSimd};

use super::Pattern;
use super::lanes::{
    IDENTITY, Lanes, Square, WIDTH, ZERO, add_combination, add_multiple, combination, scale,
    subtract,
};
use super::pattern::Update;

/// A pivot is at least this share of its diagonal entry. The sampler is exact with any factor, so
/// rounding may cost it speed but must not stop it.
pub(super) const PIVOT_FLOOR: f64 = 1e-14;

/// What a factorisation leaves beside the matrix that it overwrites.
#[derive(Debug, Clone)]
pub(super) struct Transposed {
    /// The columns of the inverse of each square of `L`.
    pub squares: Vec<Square>,
    /// The vectors of [`Pattern::above`], and room to write one more.
    pub above: Vec<Lanes>,
    /// The inverse of the diagonal of `L`.
    pub inverse_root: Vec<Lanes>,
}

impl Transposed {
    pub fn zeros(pattern: &Pattern) -> Self {
        Self {
            squares: vec![[ZERO; WIDTH]; pattern.below.count()],
            above: vec![ZERO; pattern.above.row.len() + 1],
            inverse_root: vec![ZERO; pattern.below.count()],
        }
    }
}

/// Overwrites a matrix by its factor `L`, but each square by the rows of its inverse, and the
/// border by `L^-1` times it.
pub(super) struct Factorise<'a> {
    pub pattern: &'a Pattern,
    pub squares: &'a mut [Square],
    pub below: &'a mut [Lanes],
    /// Column after column, `stride` vectors apart.
    pub border: &'a mut [Lanes],
    pub stride: usize,
    pub transposed: &'a mut Transposed,
}

/// What earlier panels take from each row of the present one.
struct Sums<'a> {
    sparse: &'a mut [Lanes],
    border: &'a mut [Lanes],
}

impl WithSimd for Factorise<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (rows, dense) = (
            self.squares.len() * WIDTH,
            self.border.len() / self.stride.max(1),
        );
        let mut all = vec![ZERO; rows + dense];
        let (sparse, border) = all.split_at_mut(rows);
        let (mut sums, mut written) = (Sums { sparse, border }, 0);
        for (panel, updates) in self.pattern.updates.iter().enumerate() {
            for update in updates {
                let columns = self.add_update(simd, update, &mut sums);
                // A column that does not reach these rows is overwritten, which saves a branch.
                for (column, reaches) in columns.into_iter().zip(update.reaches) {
                    self.transposed.above[written] = column;
                    written += usize::from(reaches);
                }
            }
            self.invert_square(simd, panel, &mut sums);
            self.divide_by_square(simd, panel, &mut sums);
        }
    }
}

impl Factorise<'_> {
    /// Returns the earlier panel's columns, in the present one's rows. A row that the present
    /// panel lacks gets only products with zeros.
    #[inline(always)]
    fn add_update<S: Simd>(&self, simd: S, update: &Update, sums: &mut Sums) -> Square {
        let vectors = update.from as usize..update.to as usize;
        let (rows, values) = (
            &self.pattern.below.row[vectors.clone()],
            &self.below[vectors],
        );
        let mut columns = [ZERO; WIDTH];
        for (&row, value) in rows.iter().zip(values).take(update.within as usize) {
            let unit = IDENTITY[row as usize % WIDTH];
            for k in 0..WIDTH {
                columns[k] = add_multiple(simd, columns[k], value[k], unit);
            }
        }
        for (&row, value) in rows.iter().zip(values) {
            let sum = &mut sums.sparse[row as usize];
            *sum = add_combination(simd, *sum, value, &columns);
        }
        for (i, sum) in sums.border.iter_mut().enumerate() {
            let value = &self.border[i * self.stride + update.panel as usize];
            *sum = add_combination(simd, *sum, value, &columns);
        }
        columns
    }

    #[inline(always)]
    fn invert_square<S: Simd>(&mut self, simd: S, panel: usize, sums: &mut Sums) {
        let (mut square, mut floor) = (self.squares[panel], ZERO);
        for (k, &sum) in sums.sparse[panel * WIDTH..][..WIDTH].iter().enumerate() {
            let is_padding = panel * WIDTH + k >= self.pattern.size();
            floor[k] = if is_padding {
                1.0
            } else {
                PIVOT_FLOOR * square[k][k]
            };
            square[k] = subtract(simd, square[k], sum);
        }
        let rows = invert_factor(simd, square, floor);
        self.squares[panel] = rows;
        self.transposed.squares[panel] = from_fn(|j| from_fn(|k| rows[k][j]));
        self.transposed.inverse_root[panel] = from_fn(|k| rows[k][k]);
    }

    /// Finishes the rows below a square, and clears their sums.
    #[inline(always)]
    fn divide_by_square<S: Simd>(&mut self, simd: S, panel: usize, sums: &mut Sums) {
        let (inverse, vectors) = (
            self.transposed.squares[panel],
            self.pattern.below.vectors(panel),
        );
        let rows = &self.pattern.below.row[vectors.clone()];
        for (&row, value) in rows.iter().zip(&mut self.below[vectors]) {
            let rest = subtract(simd, *value, take(&mut sums.sparse[row as usize]));
            *value = combination(simd, &rest, &inverse);
        }
        for (i, sum) in sums.border.iter_mut().enumerate() {
            let value = &mut self.border[i * self.stride + panel];
            *value = combination(simd, &subtract(simd, *value, take(sum)), &inverse);
        }
    }
}

/// The rows of the inverse of a square's factor, from the columns of its lower triangle.
#[inline(always)]
fn invert_factor<S: Simd>(simd: S, mut square: Square, floor: Lanes) -> Square {
    let mut rows = IDENTITY;
    for j in 0..WIDTH {
        let inverse = 1.0 / square[j][j].max(floor[j]);
        for k in j + 1..WIDTH {
            let factor = -square[j][k] * inverse;
            square[k] = add_multiple(simd, square[k], factor, square[j]);
            rows[k] = add_multiple(simd, rows[k], factor, rows[j]);
        }
        rows[j] = scale(simd, inverse.sqrt(), rows[j]);
    }
    rows
}
