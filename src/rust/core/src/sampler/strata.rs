//! Holding a lone level in strata (umbrella sampling).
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
use super::modes::tune_in_heaviest;
use super::warmup::{Tuned, retune};
use crate::model::{Description, Tilt};
use crate::transport::Transport;
use crate::{Monitor, Result};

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
    /// The tilt from which narrower strata could start, should these not hold the level.
    pub narrower: Option<Tilt>,
}

impl Strata {
    pub fn single((middle, other_modes): (Tuned, Vec<Mode>)) -> Self {
        Self {
            middle,
            others: Vec::new(),
            log_mass: 0.0,
            other_modes,
            narrower: None,
        }
    }
}

/// There is one stratum, unless a lone level is stated. Any `first` tilt gives the middle one's window.
pub(super) fn tune_strata(
    description: &Description,
    first: Option<Tilt>,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Strata> {
    let untuned = |origin| {
        settings
            .transport(description, origin)
            .map(|x| x.tilted(first.clone()))
    };
    let (mut middle, other_modes) = tune_in_heaviest(untuned, seeds, settings, monitor)?;
    let window = middle.transport.tilt().and_then(|x| x.window);
    let Some([centre, sd]) = window else {
        return Ok(Strata::single((middle, other_modes)));
    };
    let stated = middle.learner.as_ref().expect("it set the window").whole();
    let [lower, upper] = stated.bounds;
    let mass = |mean: f64| stated.moments_of(|x| (-0.5 * ((x - mean) / sd).powi(2)).exp())[0];
    let mut others = Vec::new();
    for step in [-2.0 * sd, 2.0 * sd] {
        let copy = |chain: &Chain| chain.park(seeds).resume(&middle.transport);
        let mut last = Tuned {
            transport: middle.transport.clone(),
            chains: middle.chains.iter().map(copy).collect(),
            learner: middle.learner.take(),
            iterations: 0,
            candidates: Default::default(),
            ..middle
        };
        let means = (1..).map(|place| centre + step * f64::from(place));
        for mean in means.take_while(|mean| (lower - sd..upper + sd).contains(mean)) {
            let weight = mass(mean) / mass(centre);
            last = retune(last, ([mean, sd], weight), settings, monitor)?;
            others.push(Stratum {
                transport: last.transport.clone(),
                chains: last.chains.iter().map(|x| x.park(seeds)).collect(),
                weight,
            });
        }
        middle.learner = last.learner;
        middle.iterations += last.iterations;
        for (chain, other) in middle.chains.iter_mut().zip(last.chains) {
            chain.state.gradients += other.state.gradients;
        }
    }
    let learner = middle.learner.as_mut().expect("it was handed back");
    let transports = others.iter_mut().map(|x| &mut x.transport);
    for transport in transports.chain([&mut middle.transport]) {
        learner.move_to(transport.tilt().and_then(|x| x.window));
        transport.set_tilt(Some(learner.tilt()));
    }
    let narrower = learner.narrower();
    learner.move_to(None);
    for chain in &mut middle.chains {
        chain.state.evaluate(&middle.transport);
    }
    Ok(Strata {
        middle,
        others,
        log_mass: mass(centre).ln(),
        other_modes,
        narrower,
    })
}
