//! An independent effect with one level for each distinct row of the design, as in BYM.
//!
//! Its variables come first in the factor, where their columns are rows of the design, rescaled.
//! So they are not stored: eliminating them only lowers the weight that each kind gives the rest.

use crate::linear::{dot, sum_of_logs};
use crate::model::{Block, Slot, Spread};
use crate::transport::field::Levels;

/// Variable `k` belongs to kind `k`. Any further ones have no data.
#[derive(Debug, Clone)]
pub(super) struct DiagonalEffect {
    /// Its place among the part's terms.
    pub term: usize,
    pub spread: Spread,
    pub levels: Levels,
    pub size: usize,
    /// What multiplies the effect in each kind.
    weight: Vec<f64>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct DiagonalFrame {
    precision: f64,
    /// The inverse of the factor's diagonal.
    inverse_root: Vec<f64>,
    /// A variable's column of the factor, over its kind's row of the design.
    coupling: Vec<f64>,
    /// The log of the prior's normaliser and of the Jacobian.
    constant: f64,
}

impl DiagonalEffect {
    /// `None` unless the block, with these slots, is such an effect.
    pub fn new(term: usize, block: &Block, slots: &[Slot]) -> Option<Self> {
        match slots {
            [slot] if block.is_identity && slot.is_diagonal() => Some(Self {
                term,
                spread: block.spread,
                levels: Levels::new(block, |j| j),
                size: block.size,
                weight: slot.weight.clone(),
            }),
            _ => None,
        }
    }

    /// Fills the frame from each kind's information, and writes how much of that is `left`.
    #[inline(always)]
    pub fn eliminate(
        &self,
        sd: f64,
        information: &[f64],
        left: &mut [f64],
        frame: &mut DiagonalFrame,
    ) {
        let (n, precision) = (self.weight.len(), 1.0 / (sd * sd));
        frame.inverse_root.resize(self.size, 0.0);
        frame.coupling.resize(n, 0.0);
        let (inverse_root, unseen) = frame.inverse_root.split_at_mut(n);
        let (information, left, coupling) =
            (&information[..n], &mut left[..n], &mut frame.coupling[..n]);
        for (k, weight) in self.weight.iter().enumerate() {
            let inverse = 1.0 / (precision + information[k] * weight * weight);
            inverse_root[k] = inverse.sqrt();
            coupling[k] = information[k] * weight * inverse_root[k];
            left[k] = information[k] * (precision * inverse);
        }
        unseen.fill(sd);
        frame.precision = precision;
        frame.constant = sum_of_logs(&frame.inverse_root) - self.size as f64 * sd.ln();
    }

    /// The first steps of `L^-1 (x + A^T by_kind)`. What they leave to the rest is in `by_kind`.
    #[inline(always)]
    pub fn solve(&self, frame: &DiagonalFrame, x: &mut [f64], by_kind: &mut [f64]) {
        let n = self.weight.len();
        let ((x, unseen), by_kind) = (x.split_at_mut(n), &mut by_kind[..n]);
        let (inverse_root, coupling) = (&frame.inverse_root[..n], &frame.coupling[..n]);
        for (k, weight) in self.weight.iter().enumerate() {
            x[k] = inverse_root[k] * (x[k] + weight * by_kind[k]);
            by_kind[k] -= coupling[k] * x[k];
        }
        frame.scale_unseen(unseen);
    }

    /// The last steps of `x = L^-T x`, given the rest of `A x` in `by_kind`, which they complete.
    #[inline(always)]
    pub fn solve_transposed(&self, frame: &DiagonalFrame, x: &mut [f64], by_kind: &mut [f64]) {
        let n = self.weight.len();
        let ((x, unseen), by_kind) = (x.split_at_mut(n), &mut by_kind[..n]);
        let (inverse_root, coupling) = (&frame.inverse_root[..n], &frame.coupling[..n]);
        for (k, weight) in self.weight.iter().enumerate() {
            x[k] = inverse_root[k] * (x[k] - coupling[k] * by_kind[k]);
            by_kind[k] += weight * x[k];
        }
        frame.scale_unseen(unseen);
    }

    /// Adds the effect to each kind.
    pub fn add_to_kinds(&self, x: &[f64], by_kind: &mut [f64]) {
        for ((total, weight), x) in by_kind.iter_mut().zip(&self.weight).zip(x) {
            *total += weight * x;
        }
    }
}

impl DiagonalFrame {
    #[inline(always)]
    fn scale_unseen(&self, unseen: &mut [f64]) {
        for (x, inverse_root) in unseen
            .iter_mut()
            .zip(&self.inverse_root[self.coupling.len()..])
        {
            *x *= inverse_root;
        }
    }

    /// This effect's part of `x = L^T x`, given the rest of `A x`.
    pub fn multiply_transposed(&self, x: &mut [f64], by_kind: &[f64]) {
        for (x, inverse_root) in x.iter_mut().zip(&self.inverse_root) {
            *x /= inverse_root;
        }
        for ((x, coupling), rest) in x.iter_mut().zip(&self.coupling).zip(by_kind) {
            *x += coupling * rest;
        }
    }

    /// As [`crate::transport::field::FieldFrame::log_density`].
    #[inline(always)]
    pub fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        for (gradient, x) in gradient.iter_mut().zip(x) {
            *gradient = -self.precision * x;
        }
        0.5 * dot(x, gradient) + self.constant
    }
}
