//! Holding a level whose range is too much for one transport (umbrella sampling).
//!
//! Where the counts pull hard, the rest of the posterior changes shape from one level to the next. The
//! level's distribution is then written as a mixture, by multiplying it by normal *windows* that sum
//! to a constant. Each stratum has its own transport and chains, and its weight is known. A draw of
//! the whole comes from one stratum, which is chosen at random.
//!
//! Only the middle stratum has a whole warm-up. Each other starts from its neighbour's tuning.

use rand::rngs::Xoshiro256PlusPlus;

use super::chain::{Chain, Parked};
use super::interface::{Mode, Settings};
use super::level::Learner;
use super::modes::tune_in_heaviest;
use super::warmup::{Tuned, retune};
use crate::model::{Description, Tilt};
use crate::transport::Transport;
use crate::{Monitor, Result};

/// A window's sd is at most this share of the level's, and so many logits. Windows two sds apart sum to a
/// constant within 2%, and resampling mends that.
const NARROWING: f64 = 0.7;
const WIDEST: f64 = 0.45;

/// Windows are never so narrow that there are more than this many on each side of the middle.
const MOST_EACH_SIDE: f64 = 10.0;

/// One that is not the middle.
#[derive(Debug)]
pub(super) struct Stratum {
    pub transport: Transport,
    pub chains: Vec<Parked>,
    /// Its mass, over the middle's.
    pub weight: f64,
}

/// Tuned chains, in one stratum or several.
#[derive(Debug)]
pub(super) struct Strata {
    /// It holds the middle of the level's distribution, and the learner for the whole range.
    pub middle: Tuned,
    pub others: Vec<Stratum>,
    /// The log of the middle's mass over the whole's, as its density has it.
    pub log_mass: f64,
    pub other_modes: Vec<Mode>,
}

impl Strata {
    pub fn single((middle, other_modes): (Tuned, Vec<Mode>)) -> Self {
        Self {
            middle,
            others: Vec::new(),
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
    let untuned = |origin| settings.transport(description, origin);
    let (tuned, modes) = tune_in_heaviest(untuned, seeds, settings, monitor)?;
    match tuned.needs_strata {
        true => stratify(tuned, description, seeds, settings, monitor),
        false => Ok(Strata::single((tuned, modes))),
    }
}

/// Replaces a `single` stratum, whose level was stated, by several.
pub(super) fn stratify(
    single: Tuned,
    description: &Description,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Strata> {
    let mut whole: Learner = single.learner.expect("the level is stated");
    let stated = whole.stated[0].clone();
    let [lower, upper] = stated.bounds;
    let sd = (NARROWING * stated.sd).min(WIDEST).min(whole.easy_sd());
    let sd = sd.max((upper - lower) / (4.0 * MOST_EACH_SIDE));
    let mass = |mean: f64| stated.moments_of(|x| (-0.5 * ((x - mean) / sd).powi(2)).exp())[0];

    let tilt = Tilt {
        window: Some([stated.median, sd]),
        ..whole.tilt()
    };
    let windowed = |origin| {
        Ok(settings
            .transport(description, origin)?
            .tilted(Some(tilt.clone())))
    };
    let (mut middle, other_modes) = tune_in_heaviest(windowed, seeds, settings, monitor)?;
    middle.iterations += single.iterations;
    let (mut others, mut learners) = (Vec::new(), Vec::from_iter(middle.learner.take()));
    for step in [-2.0 * sd, 2.0 * sd] {
        let copy = |chain: &Chain| chain.park(seeds).resume(&middle.transport);
        let mut last = Tuned {
            transport: middle.transport.clone(),
            chains: middle.chains.iter().map(copy).collect(),
            learner: learners.first().cloned(),
            iterations: 0,
            candidates: Default::default(),
            ..middle
        };
        let means = (1..).map(|place| stated.median + step * f64::from(place));
        for mean in means.take_while(|mean| (lower - sd..upper + sd).contains(mean)) {
            last = retune(last, [mean, sd], settings, monitor)?;
            learners.extend(last.learner.clone());
            others.push(Stratum {
                transport: last.transport.clone(),
                chains: last.chains.iter().map(|x| x.park(seeds)).collect(),
                weight: mass(mean) / mass(stated.median),
            });
        }
        middle.iterations += last.iterations;
        for (chain, other) in middle.chains.iter_mut().zip(last.chains) {
            chain.state.gradients += other.state.gradients;
        }
    }
    whole.relearn(learners.into_iter());
    middle.learner = Some(whole);
    Ok(Strata {
        middle,
        others,
        log_mass: mass(stated.median).ln(),
        other_modes,
    })
}
