//! Holding a level whose range is too much for one transport.
//!
//! Where the counts pull hard, the rest of the posterior changes shape from one level to the next. The
//! level's distribution is then written as a mixture, by multiplying it by normal *windows* that sum
//! to a constant. Each stratum has its own transport and chains, and its weight is known. An
//! iteration of the whole moves the chain of one stratum, which is chosen at random.

use rand::rngs::Xoshiro256PlusPlus;

use super::interface::{Mode, Settings};
use super::level::Learner;
use super::modes::tune_in_heaviest;
use super::warmup::{Tuned, tune};
use crate::linear::Processor;
use crate::model::Description;
use crate::transport::Transport;
use crate::{Monitor, Result};

/// A window's sd is this share of the level's, but no more than so many logits unless the strata would
/// then be too many. Windows two sds apart sum to a constant within 2%, and resampling mends that.
const NARROWING: f64 = 0.7;
const WIDEST: f64 = 0.45;
const MOST_EACH_SIDE: f64 = 10.0;

/// Strata with less weight than this are left out.
const NEGLIGIBLE: f64 = 0.004;

/// The warm-up of a stratum that starts from its neighbour, were there four chains.
const WARMUP: usize = 70;

/// Tuned chains, in one stratum or several.
#[derive(Debug)]
pub(super) struct Strata {
    /// The first holds the middle of the level's distribution.
    pub tuned: Vec<Tuned>,
    pub weights: Vec<f64>,
    /// The log of the first stratum's mass over the whole's, as its density has it.
    pub log_mass: f64,
    /// What has been learnt over the whole range, if anything was to be.
    pub learner: Option<Learner>,
    pub other_modes: Vec<Mode>,
}

impl Strata {
    pub fn single((mut tuned, other_modes): (Tuned, Vec<Mode>)) -> Self {
        Self {
            learner: tuned.learner.take(),
            tuned: vec![tuned],
            weights: vec![1.0],
            log_mass: 0.0,
            other_modes,
        }
    }
}

/// Tries one stratum, and then several.
pub(super) fn tune_strata(
    description: &Description,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Strata> {
    let untuned = |origin| {
        Transport::new(
            description,
            Processor::new(settings.simd),
            origin,
            settings.devices,
        )
    };
    let first = tune_in_heaviest(untuned, seeds, settings, monitor)?;
    let needs_strata = first.0.needs_strata;
    let mut strata = Strata::single(first);
    if needs_strata {
        stratify(&mut strata, description, seeds, settings, monitor)?;
    }
    Ok(strata)
}

/// Replaces one stratum, whose level was stated, by several.
pub(super) fn stratify(
    strata: &mut Strata,
    description: &Description,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<()> {
    let untuned = |origin| {
        Transport::new(
            description,
            Processor::new(settings.simd),
            origin,
            settings.devices,
        )
    };
    let spent = strata.tuned.remove(0).iterations;
    let whole = strata.learner.as_mut().expect("the level is stated");
    let brief = Settings {
        warmup: Some(WARMUP * 4 / settings.chains.min(4)),
        ..settings.clone()
    };
    let stated = whole.stated[0].clone();
    let range = stated.bounds[1] - stated.bounds[0];
    let sd = (NARROWING * stated.sd)
        .min(WIDEST)
        .max(range / (4.0 * MOST_EACH_SIDE));
    let window = |place: i32| [stated.median + 2.0 * sd * f64::from(place), sd];
    let mass = |place: i32| {
        let [mean, sd] = window(place);
        stated.moments_of(|level| (-0.5 * ((level - mean) / sd).powi(2)).exp())[0]
    };
    let tilt = whole.stratum(window(0), None);
    let windowed = |origin| untuned(origin).map(|x| x.tilted(Some(tilt.clone())));
    let (middle, other_modes) = tune_in_heaviest(windowed, seeds, settings, monitor)?;
    (strata.tuned, strata.weights) = (vec![middle], vec![mass(0)]);
    for side in [-1, 1] {
        let mut neighbour = 0;
        for place in (1..)
            .map(|i| side * i)
            .take_while(|&x| mass(x) > NEGLIGIBLE)
        {
            let from = &strata.tuned[neighbour];
            let tilt = whole.stratum(window(place), from.transport.tilt());
            let windowed = |origin| untuned(origin).map(|x| x.tilted(Some(tilt.clone())));
            let start = (from.origin, &from.chains[0].state.work);
            let next = tune(windowed, Some(start), seeds, &brief, monitor)?;
            neighbour = strata.tuned.len();
            strata.tuned.push(next);
            strata.weights.push(mass(place));
        }
    }
    whole.relearn(strata.tuned.iter_mut().filter_map(|x| x.learner.take()));
    strata.tuned[0].iterations = spent + strata.tuned.iter().map(|x| x.iterations).sum::<usize>();
    (strata.log_mass, strata.other_modes) = (mass(0).ln(), other_modes);
    Ok(())
}
