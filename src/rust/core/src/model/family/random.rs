//! Random streams, and counts whose mean changes with every draw.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Binomial, Distribution, Gamma, Poisson, StandardNormal};

use crate::linear::{AsArrays, Processor};

pub(crate) type Stream = Xoshiro256PlusPlus;

/// Each use has a stream to itself, so that drawing one thing never changes another.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Observed,
    Unreported,
    Replicate,
    Cut,
    Effects,
    Listed,
    Total,
}

pub(crate) fn stream(seed: u64, name: u64, purpose: Purpose) -> Stream {
    let mix = |key: u64, part: u64| Stream::seed_from_u64(key).next_u64() ^ part;
    Stream::seed_from_u64(mix(mix(seed, purpose as u64), name))
}

/// Counts drawn side by side.
const LANES: usize = 16;
/// Below this mean, inversion side by side is quicker than setting up a rejection sampler.
const SMALL: f64 = 80.0;
/// A mean below `SMALL` exceeds this count less than once in 1e28 draws.
const MOST_STEPS: usize = 200;
/// Beyond this mean the Poisson's skewness is below 1e-7, and its counts near the limit of `f64`.
const HUGE: f64 = 1e14;

/// Replaces each mean by a Poisson count.
pub(crate) fn poisson_all(values: &mut [f64], stream: &mut Stream) {
    let (blocks, rest) = values.as_arrays_mut::<LANES>();
    Processor::new(true).run(
        #[inline(always)]
        || {
            for block in blocks {
                poisson_block(block, stream);
            }
        },
    );
    rest.iter_mut().for_each(|x| *x = poisson(*x, stream));
}

/// Inverts the distribution function without a branch that depends on any one count.
#[inline(always)]
fn poisson_block(values: &mut [f64; LANES], stream: &mut Stream) {
    let (mut mean, mut mass, mut left) = ([0.0; LANES], [0.0; LANES], [-1.0; LANES]);
    for lane in 0..LANES {
        if values[lane] < SMALL {
            mean[lane] = std::mem::take(&mut values[lane]);
            mass[lane] = (-mean[lane]).exp();
            left[lane] = stream.random();
        } else {
            values[lane] = poisson(values[lane], stream);
        }
    }
    let mut count = [0.0; LANES];
    for first in (1..MOST_STEPS).step_by(4) {
        for step in first..first + 4 {
            let inverse = 1.0 / step as f64;
            for lane in 0..LANES {
                left[lane] -= mass[lane];
                count[lane] += if left[lane] >= 0.0 { 1.0 } else { 0.0 };
                mass[lane] *= mean[lane] * inverse;
            }
        }
        if !left.iter().fold(false, |any, &left| any | (left >= 0.0)) {
            break;
        }
    }
    for lane in 0..LANES {
        values[lane] += count[lane];
    }
}

/// A mean of zero, infinity or NaN is returned as it is.
pub(crate) fn poisson(mean: f64, stream: &mut Stream) -> f64 {
    if mean > HUGE && mean.is_finite() {
        return (mean + mean.sqrt() * stream.sample::<f64, _>(StandardNormal)).round();
    }
    Poisson::new(mean).map_or(mean, |poisson| poisson.sample(stream))
}

/// Beyond the counts that can be drawn, this is the mean.
pub(crate) fn binomial(trials: f64, chance: f64, stream: &mut Stream) -> f64 {
    match Binomial::new(trials as u64, chance) {
        Ok(binomial) if trials <= HUGE => binomial.sample(stream) as f64,
        _ => (trials * chance).round(),
    }
}

/// The mean of the Poisson count that is a negative binomial one with this size and mean.
pub(crate) fn disperse(size: f64, mean: f64, stream: &mut Stream) -> f64 {
    if size == f64::INFINITY || mean == 0.0 {
        return mean;
    }
    let gamma = Gamma::new(size, 1.0).map_or(f64::NAN, |gamma| gamma.sample(stream));
    if gamma == 0.0 {
        0.0
    } else {
        gamma / size * mean
    }
}
