//! The regression of the effects' noise on the globals, which is learnt and then added back.
//!
//! Each effect moves only a little with a global, but thousands together would hold a global back.

use nalgebra::DMatrix;

use crate::linear::{Processor, Tall, add_scaled};

/// A global is followed if the squares of its effects' slopes sum to at least this.
const WORTHWHILE: f64 = 0.1;

/// How many warm-up draws are worth one independent draw.
const DEPENDENCE: f64 = 2.0;

/// Nothing is learnt from fewer draws than this for each global.
const DRAWS_PER_GLOBAL: f64 = 5.0;

/// The globals that are followed, from the last to the first, so that the fast ones lead. Each has a
/// column with the slope of every effect's noise in its own.
#[derive(Debug, Clone, Default)]
pub(super) struct Regression {
    followed: Vec<usize>,
    slopes: Option<Tall>,
}

/// Sums over draws of each effect's *force*: what its gradient has beyond a standard normal's. Its
/// regression on the globals is that of the noise, with far less error.
#[derive(Debug, Clone)]
pub(super) struct Forces {
    /// Effects by: the force, its square, then its product with each global.
    sums: DMatrix<f64>,
}

/// The covariance of two matrices' rows over their columns.
fn covariance(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    left * right.transpose() / left.ncols() as f64
        - left.column_mean() * right.column_mean().transpose()
}

impl Forces {
    pub fn new(effects: usize, globals: usize) -> Self {
        Self {
            sums: DMatrix::zeros(effects, 2 + globals),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.sums += &other.sums;
    }

    pub fn observe(&mut self, noise: &[f64], gradient: &[f64], globals: &[f64]) {
        let force: Vec<f64> = noise.iter().zip(gradient).map(|(x, g)| x + g).collect();
        let square: Vec<f64> = force.iter().map(|force| force * force).collect();
        let terms = [(1.0, &force), (1.0, &square)].into_iter();
        let terms = terms.chain(globals.iter().map(|&global| (global, &force)));
        for (mut column, (factor, values)) in self.sums.column_iter_mut().zip(terms) {
            add_scaled(column.as_mut_slice(), factor, values);
        }
    }
}

impl Regression {
    /// Takes the columns of `slopes` that are worth following.
    fn new(slopes: &DMatrix<f64>, processor: Processor) -> Self {
        let is_kept =
            |&k: &usize| (WORTHWHILE..f64::MAX).contains(&slopes.column(k).norm_squared());
        let followed: Vec<usize> = (0..slopes.ncols()).rev().filter(is_kept).collect();
        let mut kept = Tall::zeros(slopes.nrows(), followed.len(), processor);
        for (j, &k) in followed.iter().enumerate() {
            kept.column_mut(j)
                .copy_from_slice(slopes.column(k).as_slice());
        }
        Self {
            followed,
            slopes: Some(kept),
        }
    }

    /// Slopes in every second global.
    #[cfg(test)]
    pub fn arbitrary(effects: usize, globals: usize) -> Self {
        let slope = |j: usize, k: usize| 0.2 * ((j + k) as f64).sin() * (1 - k % 2) as f64;
        Self::new(
            &DMatrix::from_fn(effects, globals, slope),
            Processor::new(true),
        )
    }

    /// Adds `sign` times the regression to the effects' noise.
    pub fn apply(&self, sign: f64, globals: &[f64], effects: &mut [f64]) {
        if let Some(slopes) = &self.slopes {
            let factors: Vec<f64> = self.followed.iter().map(|&k| globals[k]).collect();
            slopes.add_product(sign, &factors, effects);
        }
    }

    /// Adds to the gradient in the `fast` globals, which follow so many `slow` ones, what passes through the effects.
    pub fn backward(&self, effects: &[f64], slow: usize, fast: &mut [f64]) {
        let Some(slopes) = &self.slopes else { return };
        let count = self.followed.iter().filter(|&&k| k >= slow).count();
        let mut totals = vec![0.0; count];
        slopes.add_transposed_product(1.0, effects, &mut totals);
        for (k, total) in self.followed.iter().zip(totals) {
            fast[k - slow] += total;
        }
    }

    /// `old` and `new` hold each draw of the globals' noise, as a column, under the map that
    /// `forces` saw and under its successor.
    pub fn learn(
        &self,
        forces: &Forces,
        old: &DMatrix<f64>,
        new: &DMatrix<f64>,
        processor: Processor,
    ) -> Option<Self> {
        let (globals, draws) = (old.nrows(), old.ncols() as f64);
        if draws < DRAWS_PER_GLOBAL * globals as f64 {
            return None;
        }
        let (means, old_mean) = (&forces.sums / draws, old.column_mean());
        let precision = covariance(old, old).try_inverse()?;
        let cross = means.columns(2, globals) - means.column(0) * old_mean.transpose();
        let mut slopes = &cross * &precision;
        let unexplained =
            means.column(1).sum() - means.column(0).norm_squared() - slopes.dot(&cross);
        for (k, mut column) in slopes.column_iter_mut().enumerate() {
            // James and Stein's shrinkage leaves nothing of slopes that are only chance.
            let chance = DEPENDENCE * unexplained * precision[(k, k)] / (draws - globals as f64);
            column *= (1.0 - chance.abs() / column.norm_squared()).max(0.0);
        }
        for (j, &k) in self.followed.iter().enumerate() {
            let column = self.slopes.as_ref()?.column(j);
            add_scaled(slopes.column_mut(k).as_mut_slice(), 1.0, column);
        }
        let slopes = slopes * covariance(old, new) * covariance(new, new).try_inverse()?;
        Some(Self::new(&slopes, processor))
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    /// The effects move by `0.1 old[0]` and not with `old[1]`; the new map swaps and scales the two.
    #[test]
    fn a_regression_is_learnt_under_the_new_map_and_chance_is_ignored() {
        let (effects, draws, error) = (200, 400, 0.3);
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let old = DMatrix::from_fn(2, draws, |_, _| 0.5 + normal());
        let new = DMatrix::from_fn(2, draws, |k, i| 2.0 * old[(1 - k, i)] - 1.0);
        let mut forces = Forces::new(effects, 2);
        for globals in old.column_iter() {
            let noise: Vec<f64> = (0..effects).map(|_| 0.1 * globals[0] + normal()).collect();
            let slope = |x: &f64| 0.1 * globals[0] - x + error * normal();
            let gradient: Vec<f64> = noise.iter().map(slope).collect();
            forces.observe(&noise, &gradient, globals.as_slice());
        }
        let regression = Regression::default().learn(&forces, &old, &new, Processor::new(true));
        let Regression { followed, slopes } = regression.unwrap();
        assert_eq!(followed, [1]);
        let slopes = slopes.as_ref().unwrap().column(0);
        // Shrinkage takes off a twentieth at most.
        let tolerance = 4.5 * 0.5 * error / (draws as f64).sqrt() + 0.0025;
        assert!(slopes.iter().all(|slope| (slope - 0.05).abs() < tolerance));
        let mean = slopes.iter().sum::<f64>() / effects as f64;
        assert!((mean - 0.05).abs() < 0.005, "{mean}");
    }
}
