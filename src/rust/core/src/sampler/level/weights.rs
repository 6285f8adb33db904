//! Mends what error the profile has left, where the levels' distribution is known.
//!
//! The draws get the most even weights under which a few moments of each level are those that were
//! stated (entropy balancing). Each chain is then resampled systematically, which keeps its order: a
//! few draws are dropped, and as many are repeated.

use nalgebra::{DMatrix, DVector};

use super::distribution::Distribution;

/// Only means and variances are balanced for more levels than this.
const FEW_LEVELS: usize = 4;

/// The weights' coefficients have a normal prior that is worth this many draws.
const PENALTY: f64 = 5.0;

/// The penalty is raised until the weights leave this share of the draws effective.
const EVENNESS: f64 = 0.7;

/// The levels are not held if the weights leave a moment this many sds out.
pub(in crate::sampler) const IMBALANCE: f64 = 0.15;

/// Which draws to keep.
#[derive(Debug, Default)]
pub(in crate::sampler) struct Resampled {
    /// For each chain, the draw that goes in each place.
    pub kept: Vec<Vec<usize>>,
    /// The largest error that is left in a moment, in sds.
    pub imbalance: f64,
}

/// Takes each chain's levels. With nothing `stated`, no chain is changed.
pub(in crate::sampler) fn resample(chains: &[&[f64]], stated: &[Distribution]) -> Resampled {
    let levels = chains.concat();
    if stated.is_empty() || levels.is_empty() {
        return Resampled::default();
    }
    let design = standardised_moments(&levels, stated);
    let draws = design.nrows() as f64;
    let penalties = std::iter::successors(Some(PENALTY / draws), |x| Some(2.0 * x));
    let is_even = |weights: &DVector<f64>| EVENNESS * draws * weights.norm_squared() <= 1.0;
    let mut candidates = penalties.take(30).filter_map(|x| balance(&design, x));
    let weights = candidates
        .find(is_even)
        .unwrap_or(DVector::repeat(design.nrows(), 1.0 / draws));
    let of_chains = weights.as_slice().chunks(design.nrows() / chains.len());
    Resampled {
        kept: of_chains.map(systematic).collect(),
        imbalance: design.tr_mul(&weights).amax(),
    }
}

/// Draws by Hermite polynomials of each level, with mean zero and variance one as stated.
fn standardised_moments(levels: &[f64], stated: &[Distribution]) -> DMatrix<f64> {
    let (count, degrees) = (stated.len(), if stated.len() > FEW_LEVELS { 2 } else { 4 });
    let mut design = DMatrix::zeros(levels.len() / count, count * degrees);
    for (j, mut column) in design.column_iter_mut().enumerate() {
        let (k, degree) = (j / degrees, j % degrees);
        let polynomial = |level: f64| {
            let x = ((level - stated[k].median) / stated[k].sd).clamp(-2.5, 2.5);
            [x, x * x, x * (x * x - 3.0), x * x * (x * x - 5.0)][degree]
        };
        let [mean, sd] = stated[k].moments_of(polynomial);
        for (value, draw) in column.iter_mut().zip(levels.chunks(count)) {
            *value = (polynomial(draw[k]) - mean) / sd;
        }
    }
    design
}

/// Weights that sum to one, by Newton's method on the dual problem.
fn balance(design: &DMatrix<f64>, penalty: f64) -> Option<DVector<f64>> {
    let mut coefficients = DVector::zeros(design.ncols());
    for _ in 0..30 {
        let logs = design * &coefficients;
        let mut weights = logs.add_scalar(-logs.max()).map(f64::exp);
        weights /= weights.sum();
        let mean = design.tr_mul(&weights);
        let gradient = &mean + penalty * &coefficients;
        if gradient.amax() < 1e-4 {
            return Some(weights);
        }
        let weighted = design.map_with_location(|i, _, x| x * weights[i]);
        let curvature = weighted.tr_mul(design) - &mean * mean.transpose();
        let curvature = curvature.map_with_location(|i, j, x| x + penalty * f64::from(i == j));
        let step = curvature.cholesky()?.solve(&gradient);
        coefficients -= &step / step.norm().max(1.0);
    }
    None
}

fn systematic(weights: &[f64]) -> Vec<usize> {
    let spacing = weights.iter().sum::<f64>() / weights.len() as f64;
    let (mut draw, mut reached) = (0, weights[0]);
    let find = |place: usize| {
        while reached < (place as f64 + 0.5) * spacing && draw + 1 < weights.len() {
            draw += 1;
            reached += weights[draw];
        }
        draw
    };
    (0..weights.len()).map(find).collect()
}

/// Puts draw `kept[i]` in place `i`, where `values` hold so many `draws` one after another.
pub(in crate::sampler) fn keep<T: Copy>(values: &mut [T], draws: usize, kept: &[usize]) {
    let width = values.len() / draws;
    // The draws stay in order, so neither pass writes over one that is still wanted.
    let earlier = kept.iter().enumerate().filter(|(place, draw)| place < draw);
    let later = kept
        .iter()
        .enumerate()
        .rev()
        .filter(|(place, draw)| place > draw);
    for (place, draw) in earlier.chain(later) {
        values.copy_within(draw * width..(draw + 1) * width, place * width);
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::super::distribution::moments;
    use super::*;
    use crate::model::{CoefficientPrior, Levels};

    fn resample_normal(mean: f64, sd: f64) -> (Resampled, Vec<f64>) {
        let prior = CoefficientPrior::Normal { mean: 0.0, sd: 1.0 };
        let stated = Distribution::of_each(&Levels::Coefficients(vec![(0, prior)]), &[], None);
        let random = Xoshiro256PlusPlus::seed_from_u64(1).sample_iter(StandardNormal);
        let levels: Vec<f64> = random.take(4000).map(|x: f64| mean + sd * x).collect();
        (resample(&[&levels], &stated), levels)
    }

    #[test]
    fn a_small_error_is_mended_in_place_and_a_large_one_is_reported() {
        let (resampled, mut levels) = resample_normal(0.25, 1.15);
        let wanted: Vec<f64> = resampled.kept[0].iter().map(|&i| levels[i]).collect();
        keep(&mut levels, 4000, &resampled.kept[0]);
        assert_eq!(levels, wanted);
        let [mean, sd] = moments(levels.into_iter());
        assert!(mean.abs() < 0.03 && (sd - 1.0).abs() < 0.03 && resampled.imbalance < 0.01);
        assert!(resample_normal(1.5, 0.5).0.imbalance > 0.5);
    }
}
