//! Warming up with the level held, where other evidence may move it.
//!
//! The profile belongs to the counts alone, so it is then learnt by chains of their own, over the
//! range in which the level is expected. If the evidence puts the level elsewhere, it is learnt again.

use rand::rngs::Xoshiro256PlusPlus;

use super::chain::Chain;
use super::interface::{ChainDraws, HeldLevels, LevelProfile, Settings};
use super::kernel::Context;
use super::level::{IMBALANCE, Scorer, moments};
use super::modes::tune_in_heaviest;
use super::strata::{Strata, Stratum, tune_strata};
use super::warmup::{Tuned, tune};
use crate::linear::median;
use crate::model::{Basis, Description, Held, Levels, Tilt};
use crate::transport::Transport;
use crate::{Monitor, Result, threads};

/// The most times that the profile is learnt.
const ROUNDS: usize = 5;

/// Its error, in the log density, is brought down to this by at most so many more surveys.
const ERROR: f64 = 0.1;
const SURVEYS: usize = 4;

/// The iterations of each chain in a survey.
const SURVEY: usize = 40;

/// A level's posterior is covered if this many of its sds, each side of its mean, are within bounds.
const COVERED: f64 = 2.5;

/// A range that is chosen to cover a posterior has this many times its sd, and no less than the least.
const WIDENING: f64 = 1.4;
const LEAST_SD: f64 = 0.15;

/// The levels were not held if this share of the draws is out of bounds.
const OUT_OF_BOUNDS: f64 = 0.02;

/// The levels are measured by this many surveys of the evidence alone.
const MEASUREMENTS: usize = 12;

/// If the evidence alone is to say where the levels are, the description in which that is stated.
pub(super) fn measure_first(
    description: &Description,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Option<Description>> {
    let Some(held) = &description.held else {
        return Ok(None);
    };
    description.validate()?;
    description.validate_levels(&held.levels)?;
    if held.basis != Basis::Measured {
        return Ok(None);
    }
    let mut alone = description.clone();
    alone.observations.lower.fill(f64::NAN);
    alone.observations.upper.fill(f64::NAN);
    let plain = |origin| settings.transport(&alone, origin);
    let mut tuned = tune(plain, None, seeds, settings, monitor)?;
    let found = locate(&mut tuned, MEASUREMENTS, settings, monitor)?;
    let held = Some(Held {
        levels: held.levels.moved_to(&found),
        basis: Basis::Stated,
    });
    Ok(Some(Description {
        held,
        ..description.clone()
    }))
}

/// Chains that are ready to sample.
pub(super) fn tune_held(
    description: &Description,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Strata> {
    let plain = |origin| settings.transport(description, origin);
    let Some(held) = description
        .held
        .as_ref()
        .filter(|x| x.basis != Basis::Stated)
    else {
        return tune_strata(description, None, seeds, settings, monitor);
    };
    let mut levels = held.levels.clone();
    if held.basis == Basis::Unknown {
        let mut joint = tune(plain, None, seeds, settings, monitor)?;
        levels = covering(&levels, &locate(&mut joint, 1, settings, monitor)?);
    }
    let mut rounds = 1..=ROUNDS;
    loop {
        let alone = description.counts_alone(&levels);
        let tilt = learn_profile(&alone, seeds, settings, monitor)?;
        let mut whole = description.clone();
        whole.first_level = alone.first_level;
        let tilted = |origin| {
            settings
                .transport(&whole, origin)
                .map(|x| x.tilted(Some(tilt.clone())))
        };
        let (mut tuned, modes) = tune_in_heaviest(tilted, seeds, settings, monitor)?;
        let found = locate(&mut tuned, 1, settings, monitor)?;
        let is_covered = found.iter().zip(&tilt.guides).all(|([mean, sd], range)| {
            range.bounds[0] <= mean - COVERED * sd && mean + COVERED * sd <= range.bounds[1]
        });
        if is_covered || rounds.next() == Some(ROUNDS) {
            return Ok(Strata::single((tuned, modes)));
        }
        levels = covering(&levels, &found);
    }
}

fn covering(levels: &Levels, found: &[[f64; 2]]) -> Levels {
    let widen = |&[mean, sd]: &[f64; 2]| [mean, (WIDENING * sd).max(LEAST_SD)];
    levels.moved_to(&found.iter().map(widen).collect::<Vec<_>>())
}

fn learn_profile(
    alone: &Description,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Tilt> {
    let mut strata = tune_strata(alone, None, seeds, settings, monitor)?;
    let mut learner = strata.middle.learner.take().expect("the levels are stated");
    let whole = 1.0 + strata.others.iter().map(|x| x.weight).sum::<f64>();
    let observe = |scorer: &mut Scorer, chain: &mut Chain, transport: &Transport| {
        scorer.observe(&mut chain.state, transport);
    };
    for _ in 0..SURVEYS {
        if learner.error < ERROR {
            break;
        }
        let mut learn = |transport: &Transport, chains: &mut [Chain], weight: f64| {
            let scorers = survey(
                (transport, chains),
                weight / whole,
                observe,
                settings,
                monitor,
            )?;
            learner.start_window(false);
            learner.learn(scorers.into_iter().flat_map(|x| x.scores).collect(), false);
            Ok(())
        };
        learn(&strata.middle.transport, &mut strata.middle.chains, 1.0)?;
        for Stratum {
            transport,
            chains,
            weight,
        } in &mut strata.others
        {
            let mut resumed: Vec<_> = chains.iter_mut().map(|x| x.resume(transport)).collect();
            learn(transport, &mut resumed, *weight)?;
            *chains = resumed.iter().map(|x| x.park(seeds)).collect();
        }
    }
    Ok(learner.tilt())
}

/// The mean and sd of each level, over so many `surveys`.
fn locate(
    tuned: &mut Tuned,
    surveys: usize,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Vec<[f64; 2]>> {
    let observe = |seen: &mut Vec<Vec<f64>>, chain: &mut Chain, transport: &Transport| {
        seen.push(transport.measure_levels(&chain.state.work).0);
    };
    let mut draws = Vec::new();
    for _ in 0..surveys {
        draws.extend(
            survey(
                (&tuned.transport, &mut tuned.chains),
                1.0,
                observe,
                settings,
                monitor,
            )?
            .concat(),
        );
    }
    Ok((0..draws[0].len())
        .map(|k| moments(draws.iter().map(|x| x[k])))
        .collect())
}

/// Runs the chains on for some `share` of a survey, and returns what each has observed.
fn survey<T: Default + Send>(
    (transport, chains): (&Transport, &mut [Chain]),
    share: f64,
    observe: impl Fn(&mut T, &mut Chain, &Transport) + Sync,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Vec<T>> {
    let length = (share * (SURVEY * 4 / settings.chains.min(4)) as f64).ceil() as usize;
    monitor.plan(length * settings.chains, false);
    let context = Context::new(transport, monitor, settings.devices);
    threads::map(chains.iter_mut(), |chain| {
        let mut seen = T::default();
        for _ in 0..length {
            chain.iterate(&context)?;
            observe(&mut seen, chain, context.target);
        }
        Ok(seen)
    })
}

/// Judges the draws, and tabulates the profile. `imbalance` is what any weights have left.
pub(super) fn report(tilt: &Tilt, chains: &[ChainDraws], imbalance: f64) -> HeldLevels {
    const POINTS: i32 = 12;
    let count = tilt.guides.len();
    let mut is_held = imbalance < IMBALANCE;
    let mut profiles = Vec::new();
    for (k, guide) in tilt.guides.iter().enumerate() {
        let levels = chains
            .iter()
            .flat_map(|x| x.levels.iter().skip(k).step_by(count));
        let levels: Vec<f64> = levels.copied().collect();
        let outside = levels
            .iter()
            .filter(|x| !(guide.bounds[0]..=guide.bounds[1]).contains(x));
        is_held &= outside.count() as f64 <= 1.0 + OUT_OF_BOUNDS * levels.len() as f64;
        let (middle, centre) = (tilt.profile.centre[k], median(levels.into_iter()));
        // Few draws have gone further than this part of the way to the bounds.
        let point = |i: i32| {
            let bound = guide.bounds[usize::from(i > 0)];
            middle + 0.8 * (bound - middle) * f64::from(i.abs()) / f64::from(POINTS)
        };
        let logits: Vec<f64> = (-POINTS..=POINTS).map(point).collect();
        let height = |&level: &f64| tilt.profile.along(k, level) - tilt.profile.along(k, centre);
        profiles.push(LevelProfile {
            centre,
            log_likelihood: logits.iter().map(height).collect(),
            logits,
        });
    }
    HeldLevels { is_held, profiles }
}
