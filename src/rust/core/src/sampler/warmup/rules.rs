//! What is done when a window shows that the chains are in trouble.

use super::windows::{Ended, Warmup};
use crate::linear::dot;
use crate::sampler::kernel::Phase;
use crate::sampler::kernels::Hamiltonian;
use crate::sampler::search::search;
use crate::transport::Origin;
use crate::{Device, Result};

/// What a rule decides, besides any change that it makes to the schedule or the chains.
#[derive(Debug, PartialEq)]
pub(super) enum Ruling {
    Proceed,
    /// The warm-up starts again, with another transport.
    Abandon(Origin),
}

type Rule = fn(&mut Warmup, &Ended) -> Result<Ruling>;

/// They are applied in this order after each window, before anything is learnt from it.
pub(super) const RULES: [Rule; 4] = [
    wait_for_lost_chains,
    try_another_origin,
    wait_for_the_level,
    look_for_other_modes,
];

impl Warmup<'_> {
    /// A mode's trial is brief, and starts from a given place.
    fn is_trial(&self) -> bool {
        self.start.is_some() && self.settings.warmup.is_some()
    }

    /// Whether the chains were scattered, and did not start from another warm-up's.
    fn is_first(&self) -> bool {
        self.start.is_none() && !self.is_tracking
    }

    fn times(&self, device: Device) -> usize {
        self.changes.iter().filter(|&&x| x == device).count()
    }

    /// Counts a change to the schedule, if the device may make one more. A warm-up of a length that
    /// was asked for is never changed.
    pub fn may_change(&mut self, device: Device, most: usize) -> bool {
        let may = self.settings.warmup.is_none()
            && self.settings.devices.has(device)
            && self.times(device) < most;
        self.changes.extend(may.then_some(device));
        may
    }
}

/// Repeats a searching window while some chain's noise is far larger than white noise would be.
fn wait_for_lost_chains(warmup: &mut Warmup, ended: &Ended) -> Result<Ruling> {
    const MOST_REPEATS: usize = 60;
    let is_lost = |noise: &[f64]| dot(noise, noise) > 4.0 * (noise.len() + 10) as f64;
    if ended.span.phase == Phase::Searching
        && warmup.chains.iter().any(|x| is_lost(&x.state.point.noise))
        && warmup.may_change(Device::Patience, MOST_REPEATS)
    {
        warmup.ahead.push_front(ended.span);
    }
    Ok(Ruling::Proceed)
}

/// Starts again in another way, if the steps are very short or the chains stay lost.
fn try_another_origin(warmup: &mut Warmup, ended: &Ended) -> Result<Ruling> {
    const POOR_STEP: f64 = 0.1;
    const HOPELESS_STEP: f64 = 0.03;
    const PATIENCE: usize = 5;
    let steps = warmup
        .chains
        .iter()
        .map(|x| x.kernels.hamiltonian.step_size);
    let (phase, step) = (ended.span.phase, Hamiltonian::pooled_step(steps));
    let is_slow = phase == Phase::Settled && step < POOR_STEP;
    let is_hopeless = phase == Phase::Arrived && step < HOPELESS_STEP;
    let stays_lost = warmup.times(Device::Patience) > PATIENCE;
    let transport = &warmup.transport;
    let has_weak_competitor = phase >= Phase::Arrived && transport.has_weak_competitor();
    let other_order = transport.other_order.filter(|order| match order {
        Origin::RowEffectLast => is_slow || is_hopeless || stays_lost || has_weak_competitor,
        // With large counts, this order is the worse one unless the other has failed.
        _ => is_slow,
    });
    let lower = (transport.could_start_lower && stays_lost).then_some(Origin::LowLevel);
    let is_wide =
        (phase >= Phase::Arrived || step < HOPELESS_STEP) && transport.has_wide_row_effect();
    Ok(
        match is_wide.then_some(Origin::Wide).or(other_order).or(lower) {
            Some(origin) if warmup.is_first() && warmup.may_change(Device::Restart, 1) => {
                Ruling::Abandon(origin)
            }
            _ => Ruling::Proceed,
        },
    )
}

/// Repeats a window whose levels were far from their distribution, since the transport must fit that, or whose
/// stratum proved too wide. No fit can do without this, so it lengthens even a warm-up that was asked for, but
/// not a mode's trial.
fn wait_for_the_level(warmup: &mut Warmup, ended: &Ended) -> Result<Ruling> {
    let (is_trial, phase) = (warmup.is_trial(), ended.span.phase);
    let Some(learner) = warmup.learner.as_mut().filter(|_| !is_trial) else {
        return Ok(Ruling::Proceed);
    };
    let misfit = match phase {
        Phase::Arrived | Phase::Tracking => 1.3,
        Phase::Settled => 1.0,
        _ => return Ok(Ruling::Proceed),
    };
    let repeats = &mut warmup.repeats[usize::from(phase == Phase::Settled)];
    let is_misfit = learner.misfit() > misfit;
    let is_narrowed = phase == Phase::Arrived && learner.resize();
    if *repeats > 0 && (is_misfit || is_narrowed) {
        *repeats -= 1;
        warmup.ahead.push_front(ended.span);
    }
    warmup.apply_tilt()?;
    Ok(Ruling::Proceed)
}

/// Searches at the end, or sooner if the chains disagree. More tuning cannot help chains that are in
/// different modes.
fn look_for_other_modes(warmup: &mut Warmup, ended: &Ended) -> Result<Ruling> {
    /// One chain of four apart gives about 1.5.
    const SPLIT_RHAT: f64 = 1.4;
    let disagree = ended.rhat > SPLIT_RHAT;
    if warmup.is_first() && (disagree || warmup.ahead.is_empty()) {
        let compared = &warmup.chains[..if disagree { warmup.chains.len() } else { 1 }];
        warmup.candidates = search(&warmup.transport, compared, warmup.monitor)?;
        if warmup.candidates.is_split && warmup.settings.warmup.is_none() {
            warmup.ahead.clear();
        }
    }
    Ok(Ruling::Proceed)
}
