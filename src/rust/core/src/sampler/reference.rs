//! The reference distribution of the slow noise: a multivariate t. That of the fast noise is a
//! standard normal.

use std::f64::consts::LN_2;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{ChiSquared, StandardNormal};
use statrs::function::gamma::ln_gamma;

use crate::linear::dot;

const FREEDOM: f64 = 8.0;

/// The log density, less its [normaliser](log_normaliser).
pub(super) fn log_reference(slow: &[f64]) -> f64 {
    -0.5 * (FREEDOM + slow.len() as f64) * (dot(slow, slow) / FREEDOM).ln_1p()
}

/// It leaves out `2 pi`, as the transport does.
pub(super) fn log_normaliser(size: usize) -> f64 {
    let size = size as f64;
    ln_gamma(0.5 * (FREEDOM + size)) - ln_gamma(0.5 * FREEDOM) + 0.5 * size * (LN_2 - FREEDOM.ln())
}

/// The t is a normal with a random sd. This draws that sd, given some of the t's values.
pub(super) fn draw_spread(given: &[f64], random: &mut Xoshiro256PlusPlus) -> f64 {
    let square = ChiSquared::new(FREEDOM + given.len() as f64).expect("the freedom is positive");
    ((FREEDOM + dot(given, given)) / random.sample(square)).sqrt()
}

pub(super) fn fill_normal(random: &mut Xoshiro256PlusPlus, sd: f64, values: &mut [f64]) {
    // Through the iterator the ziggurat is inlined, and a copy of the generator stays in registers.
    let mut copy = random.clone();
    let normals = (&mut copy).sample_iter::<f64, _>(StandardNormal);
    for (value, normal) in values.iter_mut().zip(normals) {
        *value = sd * normal;
    }
    *random = copy;
}
