//! A supernodal Cholesky factor for any sparse pattern, with a dense border and constraints.
//!
//! Its supernodes all have the same small width, and are called panels here.
//! [`crate::linear::Factor`] defines `L`, `C` and `P`.

mod cholesky;
mod symbolic;
mod triangular;

use cholesky::{Factorise, Transposed};
pub(super) use symbolic::Symbolic;
use triangular::Triangular;

use super::lanes::WIDTH;
use super::{AsArrays, Bordered, PIVOT_FLOOR, Processor, add_scaled, dot, sum_of_logs};

/// The parts of a factor that do not fit in the matrix that it overwrites.
#[derive(Debug, Clone)]
pub(super) struct Supernodal {
    /// See [`crate::linear::Factor::log_jacobian`].
    pub log_jacobian: f64,
    transposed: Transposed,
    /// An orthonormal basis of the columns of `L^-1 C^T`, one vector after another.
    directions: Vec<f64>,
    sparse: usize,
    dense: usize,
    processor: Processor,
}

impl Supernodal {
    pub fn new(symbolic: &Symbolic, dense: usize, processor: Processor) -> Self {
        Self {
            log_jacobian: 0.0,
            transposed: Transposed::zeros(symbolic),
            directions: Vec::new(),
            sparse: symbolic.size(),
            dense,
            processor,
        }
    }

    /// Overwrites `matrix` with its factor, which the other methods must then be given.
    pub fn factorise(&mut self, symbolic: &Symbolic, matrix: &mut Bordered) {
        let Bordered { sparse, border, .. } = matrix;
        // A factorisation that overflowed would otherwise spoil every later one.
        border.clear_padding();
        let (squares, below) = sparse.split_at_mut(symbolic.in_squares());
        self.processor.run_in_lanes(Factorise {
            symbolic,
            squares: squares.as_arrays_mut().0.as_arrays_mut().0,
            below: below.as_arrays_mut().0,
            stride: border.stride() / WIDTH,
            border: border.values.as_arrays_mut().0,
            transposed: &mut self.transposed,
        });
        self.log_jacobian = sum_of_logs(self.transposed.inverse_root.as_flattened());
        self.factorise_corner(matrix);
        self.find_directions(symbolic, matrix);
    }

    /// Factorises the Schur complement of the dense variables, once the border has been solved.
    fn factorise_corner(&mut self, matrix: &mut Bordered) {
        let p = self.dense;
        let Bordered { border, corner, .. } = matrix;
        for i in 0..p {
            let floor = PIVOT_FLOOR * corner[i * p + i];
            border.add_transposed_product(-1.0, border.column(i), &mut corner[i * p..][..=i]);
            for j in 0..=i {
                let rest = corner[i * p + j] - dot(&corner[i * p..][..j], &corner[j * p..][..j]);
                corner[i * p + j] = if i == j {
                    rest.max(floor).sqrt()
                } else {
                    rest / corner[j * p + j]
                };
            }
            self.log_jacobian -= corner[i * p + i].ln();
        }
    }

    /// Whitens each constraint, and makes the results orthonormal by the Gram-Schmidt process.
    fn find_directions(&mut self, symbolic: &Symbolic, matrix: &Bordered) {
        let size = self.sparse + self.dense;
        let mut directions = std::mem::take(&mut self.directions);
        directions.clear();
        directions.resize(size * symbolic.constraints.len(), 0.0);
        for (k, constraint) in symbolic.constraints.iter().enumerate() {
            let (earlier, later) = directions.split_at_mut(k * size);
            let direction = &mut later[..size];
            for &(position, coefficient) in constraint {
                direction[position] = coefficient;
            }
            self.solve(symbolic, matrix, direction);
            self.log_jacobian -= self.processor.run(
                #[inline(always)]
                || {
                    remove(earlier, direction);
                    let inverse = 1.0 / dot(direction, direction).sqrt();
                    direction.iter_mut().for_each(|x| *x *= inverse);
                    -inverse.ln()
                },
            );
        }
        self.directions = directions;
    }

    /// The sparse part of `L`.
    fn lower<'a>(&'a self, symbolic: &'a Symbolic, x: &'a mut [f64]) -> Triangular<'a, true> {
        Triangular {
            panels: &symbolic.above,
            values: &self.transposed.above,
            inverses: &self.transposed.squares,
            x,
        }
    }

    /// The sparse part of `L^T`.
    fn upper<'a>(
        symbolic: &'a Symbolic,
        matrix: &'a Bordered,
        x: &'a mut [f64],
    ) -> Triangular<'a, false> {
        let (squares, below) = matrix.sparse.split_at(symbolic.in_squares());
        Triangular {
            panels: &symbolic.below,
            values: below.as_arrays().0,
            inverses: squares.as_arrays().0.as_arrays().0,
            x,
        }
    }

    /// `w = P w`
    pub fn project(&self, w: &mut [f64]) {
        self.processor.run(
            #[inline(always)]
            || remove(&self.directions, w),
        );
    }

    /// See [`crate::linear::Factor::idle_density`].
    pub fn idle_density(&self, w: &[f64], gradient: &mut [f64]) -> f64 {
        self.processor.run(
            #[inline(always)]
            || {
                let mut total = 0.0;
                for direction in self.directions.chunks_exact(w.len().max(1)) {
                    let along = dot(direction, w);
                    add_scaled(gradient, -along, direction);
                    total -= 0.5 * along * along;
                }
                total
            },
        )
    }

    /// `x = L^-1 x`
    pub fn solve(&self, symbolic: &Symbolic, matrix: &Bordered, x: &mut [f64]) {
        let (n, p) = (self.sparse, self.dense);
        let (sparse, dense) = x.split_at_mut(n);
        let Bordered { border, corner, .. } = matrix;
        self.processor.run_in_lanes(self.lower(symbolic, sparse));
        border.add_transposed_product(-1.0, sparse, dense);
        for i in 0..p {
            let known = dot(&corner[i * p..][..i], dense);
            dense[i] = (dense[i] - known) / corner[i * p + i];
        }
    }

    /// `x = L^-T x`
    pub fn solve_transposed(&self, symbolic: &Symbolic, matrix: &Bordered, x: &mut [f64]) {
        let (n, p) = (self.sparse, self.dense);
        let (sparse, dense) = x.split_at_mut(n);
        let Bordered { border, corner, .. } = matrix;
        for i in (0..p).rev() {
            let known = dense[i] / corner[i * p + i];
            dense[i] = known;
            add_scaled(dense, -known, &corner[i * p..][..i]);
        }
        border.add_product(-1.0, dense, sparse);
        self.processor
            .run_in_lanes(Self::upper(symbolic, matrix, sparse));
    }

    /// `x = L^T x`
    pub fn multiply_transposed(&self, symbolic: &Symbolic, matrix: &Bordered, x: &mut [f64]) {
        let (n, p) = (self.sparse, self.dense);
        let (sparse, dense) = x.split_at_mut(n);
        Self::upper(symbolic, matrix, sparse).multiply();
        matrix.border.add_product(1.0, dense, sparse);
        for i in 0..p {
            dense[i] = (i..p).map(|k| matrix.corner[k * p + i] * dense[k]).sum();
        }
    }
}

/// Removes from `w` its part along each of some orthonormal directions.
#[inline(always)]
fn remove(directions: &[f64], w: &mut [f64]) {
    for direction in directions.chunks_exact(w.len().max(1)) {
        let along = dot(direction, w);
        add_scaled(w, -along, direction);
    }
}
