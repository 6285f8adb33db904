//! The square root of a Gaussian's precision, with dense coefficients and linear constraints.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::arrowhead::{Arrowhead, Step};
use super::supernodal::Supernodal;
use super::{Bordered, Pattern, Processor, add_scaled, dot};

/// A triangular matrix `L` and an orthogonal projection `P` such that, for white noise `w`,
/// `x = L^-T P w` is a draw from the Gaussian that has a given precision and satisfies `C x = 0`.
///
/// Without constraints, `L` is the Cholesky factor of the precision. `P` removes one direction for
/// each constraint, which is known as conditioning by kriging. Vectors hold the sparse variables in
/// the pattern's order, and then the dense ones.
#[derive(Debug, Clone)]
pub(crate) struct Factor {
    /// The precision to factorise, which [`Self::factorise`] overwrites.
    pub matrix: Bordered,
    /// The log determinant of the map from `w` to `x`, up to a constant.
    pub log_jacobian: f64,
    /// The pattern's arrowhead, if it has one, and the Schur complement that it leaves.
    arrowhead: Option<(Arc<Arrowhead>, Bordered)>,
    /// The factor of that complement, or else of the whole matrix.
    supernodal: Supernodal,
    /// How many variables the arrowhead eliminates.
    leading: usize,
    processor: Processor,
}

impl Factor {
    /// Makes room for a matrix of this pattern, with `dense` further variables.
    pub fn new(pattern: &Pattern, dense: usize, processor: Processor) -> Self {
        let symbolic = &pattern.symbolic;
        Self {
            matrix: Bordered::zeros(pattern, dense, processor),
            log_jacobian: 0.0,
            arrowhead: pattern.arrowhead.as_ref().map(|arrowhead| {
                let complement =
                    Bordered::with_room(symbolic.stored(), symbolic.size(), dense, processor);
                (Arc::clone(arrowhead), complement)
            }),
            supernodal: Supernodal::new(symbolic, dense, processor),
            leading: pattern.leading(),
            processor,
        }
    }

    pub fn factorise(&mut self, pattern: &Pattern) {
        self.log_jacobian = 0.0;
        let mut rest = &mut self.matrix;
        if let Some((arrowhead, complement)) = &mut self.arrowhead {
            self.log_jacobian = arrowhead.factorise(self.processor, rest, complement);
            rest = complement;
        }
        self.supernodal.factorise(&pattern.symbolic, rest);
        self.log_jacobian += self.supernodal.log_jacobian;
    }

    /// The matrix that the supernodal factor has overwritten.
    fn rest(&self) -> &Bordered {
        self.arrowhead
            .as_ref()
            .map_or(&self.matrix, |(_, complement)| complement)
    }

    /// Takes the arrowhead's part in an operation, if there is an arrowhead.
    #[inline]
    fn take_step(&self, step: Step, x: &mut [f64]) {
        if let Some((arrowhead, _)) = &self.arrowhead {
            arrowhead.apply(self.processor, &self.matrix, step, x);
        }
    }

    /// `w = P w`
    pub fn project(&self, w: &mut [f64]) {
        self.take_step(Step::Project, w);
        self.supernodal.project(&mut w[self.leading..]);
    }

    /// The directions of `w` that `P` removes are idle: they move nothing. They are given a standard
    /// normal density of their own. This returns its log, and adds its gradient to `gradient`.
    pub fn idle_density(&self, w: &[f64], gradient: &mut [f64]) -> f64 {
        let (first, rest) = w.split_at(self.leading);
        let total = (self.supernodal).idle_density(rest, &mut gradient[self.leading..]);
        if first.is_empty() {
            return total;
        }
        let mut change = first.to_vec();
        self.take_step(Step::Project, &mut change);
        self.processor.run(
            #[inline(always)]
            || {
                add_scaled(&mut change, -1.0, first);
                add_scaled(gradient, 1.0, &change);
                total - 0.5 * dot(&change, &change)
            },
        )
    }

    /// `x = L^-1 x`
    pub fn solve(&self, pattern: &Pattern, x: &mut [f64]) {
        self.take_step(Step::Solve, x);
        let rest = &mut x[self.leading..];
        self.supernodal.solve(&pattern.symbolic, self.rest(), rest);
    }

    /// `x = L^-T x`
    pub fn solve_transposed(&self, pattern: &Pattern, x: &mut [f64]) {
        let rest = &mut x[self.leading..];
        (self.supernodal).solve_transposed(&pattern.symbolic, self.rest(), rest);
        self.take_step(Step::SolveTransposed, x);
    }

    /// `x = L^T x`
    pub fn multiply_transposed(&self, pattern: &Pattern, x: &mut [f64]) {
        self.take_step(Step::MultiplyTransposed, x);
        let rest = &mut x[self.leading..];
        (self.supernodal).multiply_transposed(&pattern.symbolic, self.rest(), rest);
    }
}
