//! Momentum that partly persists from one trajectory to the next, for the globals that the effects hold back.

use rand::rngs::Xoshiro256PlusPlus;

use crate::sampler::reference::fill_normal;

const MOST_PERSISTENCE: f64 = 0.9;

/// Each vector has a value for each fast global.
#[derive(Debug, Clone, Default)]
pub(super) struct Momentum {
    /// What the last trajectory left.
    left: Vec<f64>,
    /// The share of that which is kept.
    persistence: Vec<f64>,
    /// Sums of squared gradients, whose mean is one for a standard normal, and how many there are.
    squares: Vec<f64>,
    count: f64,
}

impl Momentum {
    /// Fills `momentum`, of which the `globals` are last. The reverse of theirs is left, as it must be
    /// if the trajectory is rejected.
    pub fn draw(
        &mut self,
        momentum: &mut [f64],
        globals: usize,
        persists: bool,
        random: &mut Xoshiro256PlusPlus,
    ) {
        fill_normal(random, 1.0, momentum);
        let first = momentum.len() - globals;
        let all = momentum[first..].iter_mut().zip(&self.left);
        for ((new, old), kept) in all.zip(&self.persistence).filter(|_| persists) {
            *new = kept * old + (1.0 - kept * kept).sqrt() * *new;
        }
        self.left = momentum[first..].iter().map(|x| -x).collect();
    }

    /// Takes the momentum at the end of a trajectory that was accepted.
    pub fn keep(&mut self, momentum: &[f64]) {
        let first = momentum.len() - self.left.len();
        self.left.copy_from_slice(&momentum[first..]);
    }

    pub fn observe(&mut self, gradient: &[f64]) {
        self.squares.resize(gradient.len(), 0.0);
        for (sum, x) in self.squares.iter_mut().zip(gradient) {
            *sum += x * x;
        }
        self.count += 1.0;
    }

    /// A global that is already white keeps nothing, as it would only be slower to change its distance
    /// from the centre.
    pub fn pool(all: &mut [&mut Self]) {
        let count: f64 = all.iter().map(|x| x.count).sum();
        let of_global = |k: usize| {
            let total: f64 = all.iter().filter_map(|x| x.squares.get(k)).sum();
            (1.0 - (count / total).powi(4)).clamp(0.0, MOST_PERSISTENCE)
        };
        let persistence: Vec<f64> = (0..all[0].squares.len()).map(of_global).collect();
        for one in all {
            one.persistence.clone_from(&persistence);
        }
    }
}
