//! Tuning. The chains run side by side through a [schedule] of windows. After each, a list of [rules]
//! may change the schedule, and then the chains pool what they have learnt.

mod rules;
mod schedule;
#[cfg(test)]
mod tests;
mod windows;

use rand::rngs::Xoshiro256PlusPlus;
use rules::{RULES, Ruling};
use windows::Warmup;

use super::chain::Chain;
use super::interface::Settings;
use super::level::Learner;
use super::search::Candidates;
use crate::transport::{Origin, Transport, Work};
use crate::{Error, Monitor, Result};

/// A wild early window can tune the transport into overflow. The warm-up then starts afresh.
const RETRIES: usize = 2;

/// What the warm-up leaves for sampling.
#[derive(Debug)]
pub(super) struct Tuned {
    pub transport: Transport,
    pub origin: Origin,
    pub chains: Vec<Chain>,
    pub iterations: usize,
    pub candidates: Candidates,
    pub learner: Option<Learner>,
}

/// Warms new chains up on an `untuned` transport, and on another if that one fails. They start
/// from scattered points and then look for other modes, unless a `start` is given, with the origin
/// of the transport that it came from.
pub(super) fn tune(
    mut untuned: impl FnMut(Origin) -> Result<Transport>,
    start: Option<(Origin, &Work)>,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Tuned> {
    let (mut retries, mut origin) = (RETRIES, start.map_or(Origin::Prior, |x| x.0));
    loop {
        let mut warmup = Warmup::new(
            untuned(origin)?,
            start.map(|x| x.1),
            seeds,
            settings,
            monitor,
        );
        match warmup.place_chains().and_then(|()| run(&mut warmup)) {
            Ok(Ruling::Abandon(other)) => origin = other,
            Ok(Ruling::Proceed) => return Ok(finish(warmup, origin)),
            Err(Error::Numerical(_)) if retries > 0 => retries -= 1,
            Err(error) => return Err(error),
        }
    }
}

/// Moves a tuned stratum to the next `window`, and tunes it there briefly. `weight` is its mass over the middle's.
pub(super) fn retune(
    tuned: Tuned,
    (window, weight): ([f64; 2], f64),
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Tuned> {
    let mut warmup = Warmup {
        transport: tuned.transport,
        chains: tuned.chains,
        ahead: schedule::tracking(settings),
        start: None,
        is_tracking: true,
        settings,
        monitor,
        iterations: tuned.iterations,
        candidates: tuned.candidates,
        changes: Vec::new(),
        learner: tuned.learner,
        repeats: [(windows::REPEATS[0] as f64 * weight).ceil() as usize, 0],
    };
    warmup
        .learner
        .iter_mut()
        .for_each(|x| x.move_to(Some(window)));
    warmup.apply_tilt()?;
    run(&mut warmup)?;
    Ok(finish(warmup, tuned.origin))
}

fn finish(warmup: Warmup, origin: Origin) -> Tuned {
    Tuned {
        transport: warmup.transport,
        origin,
        chains: warmup.chains,
        iterations: warmup.iterations,
        candidates: warmup.candidates,
        learner: warmup.learner,
    }
}

/// Runs to the end, or to a ruling that gives up.
fn run(warmup: &mut Warmup) -> Result<Ruling> {
    while let Some(span) = warmup.ahead.pop_front() {
        let ended = warmup.explore(span)?;
        for rule in RULES {
            let ruling = rule(warmup, &ended)?;
            if ruling != Ruling::Proceed {
                return Ok(ruling);
            }
        }
        warmup.learn(&ended)?;
    }
    Ok(Ruling::Proceed)
}
