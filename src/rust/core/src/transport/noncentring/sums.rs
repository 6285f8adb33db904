//! What a window of draws shows of the variables of one reporting term.

use crate::transport::sums::Sums;

#[derive(Debug, Clone, Default)]
pub(in crate::transport) struct EffectSums {
    /// The noise `x` and its gradient `g`, then `x^2`, `g^2` and `x g`.
    noise: Sums<5>,
    /// See [`Gaussian::decompose`](super::gaussian::Gaussian::decompose).
    pub parts: Sums<4>,
    /// See [`SkewWork::decompose`](super::skew::SkewWork::decompose).
    pub skew: Sums<2>,
}

impl EffectSums {
    pub fn add_noise(&mut self, noise: &[f64], gradient: &[f64]) {
        let all = noise.iter().zip(gradient);
        self.noise
            .add(all.map(|(&x, &g)| [x, g, x * x, g * g, x * g]));
    }

    pub fn merge(&mut self, other: &Self) {
        self.noise.merge(&other.noise);
        self.parts.merge(&other.parts);
        self.skew.merge(&other.skew);
    }

    /// The sd that a variable's noise should have had. Draws that are `settled` span the posterior.
    pub fn stretch(&self, j: usize, settled: bool) -> f64 {
        let ([x, g, xx, gg, xg], draws) = (self.noise.mean(j), self.noise.draws);
        let (marginal, curvature) = (xx - x * x, gg - g * g);
        // For an independent Gaussian this is its variance, however little of it the draws cover.
        let independent = (marginal / curvature).sqrt();
        // An effect that is tied to others ranges wider, and must be given room to.
        let tied = 1.0 - (xg - x * g).powi(2) / (marginal * curvature);
        let room = if settled {
            (marginal / independent).max(1.0).powf(tied)
        } else {
            (0.25 * marginal / independent).max(1.0)
        };
        // A change within the error of its estimate is mostly ignored.
        let change = (independent * room).ln();
        let stretch = (0.5 * change.powi(3) / (change * change + 4.0 * tied.abs() / draws)).exp();
        if stretch.is_normal() { stretch } else { 1.0 }
    }
}
