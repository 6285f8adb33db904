//! Tuning. The chains run side by side through windows, and pool what they learn after each.
//!
//! The first windows limit the weight of very large counts, and lift the limit by stages. Chains that
//! start far apart are so led to the posterior, with a transport that fits at every stage.

mod experience;
mod explore;
mod plan;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use experience::Experience;
use explore::{Report, explore, persistence, slow_proposals};
use plan::{ARRIVED_WINDOW, Plan, Stage};
use rand::rngs::Xoshiro256PlusPlus;

use super::chain::{Chain, Moves};
use super::modes::{Candidates, search};
use super::trajectory::LONGEST_STEP;
use super::{Monitor, Settings, diagnose_column};
use crate::linear::dot;
use crate::transport::{Origin, Transport, Window, Work};
use crate::{Error, Result, threads};

/// A little over a quarter turn, as the effects hold the fast globals back.
const DURATION: f64 = 1.9;

/// Effective draws for each iteration. A short window often shows only a quarter of the true figure.
const POOR_MIXING: f64 = 0.035;

/// A window with this many effective draws has shown enough, however slowly.
const ENOUGH_DRAWS: f64 = 50.0;

/// Chains may be in different modes if R-hat is above this. One of four apart gives about 1.5.
const SPLIT_RHAT: f64 = 1.4;

/// The most that one chain's rejections can count for, beside those of the middle chain.
const MOST_SAY: f64 = 4.0;

/// A wild early window can tune the transport into overflow. The warm-up then starts afresh.
const RETRIES: usize = 2;

/// With steps shorter than this, it is worth starting again in another order. The second
/// limit is for chains whose transport has still to learn the posterior's shape.
const POOR_STEP: f64 = 0.1;
const HOPELESS_STEP: f64 = 0.03;

/// How many windows are repeated for chains that are lost before another origin is tried.
const PATIENCE: usize = 5;

/// What the warm-up leaves for sampling.
#[derive(Debug)]
pub(super) struct Tuned {
    pub transport: Transport,
    pub origin: Origin,
    pub chains: Vec<Chain>,
    pub moves: Moves,
    pub iterations: usize,
    pub candidates: Candidates,
}

/// Warms new chains up on an `untuned` transport, and on another if that one overflows. They start
/// from scattered points and then look for other modes, unless a `start` is given, with the origin
/// of the transport that it came from.
pub(super) fn tune(
    mut untuned: impl FnMut(Origin) -> Result<Transport>,
    start: Option<(Origin, &Work)>,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Tuned> {
    let mut retries = RETRIES;
    let (mut origin, start) =
        start.map_or((Origin::Prior, None), |(origin, work)| (origin, Some(work)));
    loop {
        let mut transport = untuned(origin)?;
        let mut chains: Vec<Chain> = (0..settings.chains)
            .map(|_| Chain::new(&transport, seeds))
            .collect();
        let mut warmup = Warmup::new(&mut transport, &mut chains, settings, monitor);
        match warmup.run(start) {
            Ok(Some(other)) => origin = other,
            Ok(None) => {
                let Warmup {
                    moves,
                    iterations,
                    candidates,
                    ..
                } = warmup;
                return Ok(Tuned {
                    transport,
                    origin,
                    chains,
                    moves,
                    iterations,
                    candidates,
                });
            }
            Err(Error::Numerical(_)) if retries > 0 => retries -= 1,
            Err(error) => return Err(error),
        }
    }
}

struct Warmup<'a> {
    transport: &'a mut Transport,
    chains: &'a mut [Chain],
    settings: &'a Settings,
    monitor: &'a Monitor,
    moves: Moves,
    iterations: usize,
    candidates: Candidates,
    experience: Experience,
    /// The least effective sample size for each draw in the last window: slow globals, then fast.
    mixing: [f64; 2],
    /// The largest R-hat of the fast globals in that window.
    rhat: f64,
}

impl<'a> Warmup<'a> {
    fn new(
        transport: &'a mut Transport,
        chains: &'a mut [Chain],
        settings: &'a Settings,
        monitor: &'a Monitor,
    ) -> Self {
        let moves = Moves {
            step_size: 0.2,
            local_step: Arc::default(),
            duration: DURATION,
            max_steps: settings.max_steps,
            persistence: Vec::new(),
            refinements: 8,
            slow_step: 0.5,
            slow_acceptance: 0.0,
            slow_proposals: 2.0,
            surrogate: Arc::default(),
            ridge_step: 0.6,
            thorough: false,
            temperature: 1.0,
        };
        Self {
            transport,
            chains,
            settings,
            monitor,
            moves,
            iterations: 0,
            candidates: Candidates::default(),
            experience: Experience::default(),
            mixing: [1.0; 2],
            rhat: 1.0,
        }
    }

    /// Runs to the end, or gives up and names an origin that is likely to do better.
    fn run(&mut self, start: Option<&Work>) -> Result<Option<Origin>> {
        let chains = self.chains.len();
        // Tempering could let chains leave the mode in which they were started.
        let largest = start.map_or_else(|| self.transport.largest_count(), |_| 0.0);
        let mut plan = Plan::new(largest, chains, self.settings.warmup);
        if let Some(start) = start {
            self.transport.centre_on(start);
            self.chains
                .iter_mut()
                .for_each(|chain| chain.work.clone_from(start));
        }
        self.limit_counts(
            plan.ahead[0].limit,
            if start.is_some() {
                Chain::follow
            } else {
                Chain::scatter
            },
        )?;
        let may_reorder = start.is_none() && self.settings.warmup.is_none();
        while let Some(step) = plan.ahead.pop_front() {
            self.monitor
                .plan((step.length + plan.iterations_ahead()) * chains, false);
            let window = self.window(step.stage, step.length)?;
            if self.is_lost() {
                plan.delay(step);
            }
            let other = self.better_origin(step.stage, plan.delays > PATIENCE);
            if may_reorder && other.is_some() {
                return Ok(other);
            }
            if plan.allows_rescue(step) && self.rescue() {
                plan.restart();
                self.experience = Experience::default();
                continue;
            }
            let disagree = step.stage == Stage::Settled && self.rhat > SPLIT_RHAT;
            if start.is_none() && (disagree || plan.ahead.is_empty()) {
                let compared = if disagree { self.chains.len() } else { 1 };
                self.candidates = search(self.transport, &self.chains[..compared], self.monitor)?;
                // More tuning cannot help chains that are in different modes.
                if self.candidates.is_split && self.settings.warmup.is_none() {
                    break;
                }
            }
            if self.mixes_badly(step.length) && plan.extend(step) {
                self.moves.thorough |= plan.extensions > 2 && self.mixing[0] < POOR_MIXING;
            }
            let Some(next) = plan.ahead.front() else {
                break;
            };
            if step.length > 1 {
                self.transport.adapt(&window, step.stage > Stage::Searching);
            }
            if may_reorder
                && (step.stage == Stage::Arrived || next.stage == Stage::Arrived)
                && self.transport.other_order == Some(Origin::RowEffectLast)
                && self.transport.has_weak_rival()
            {
                return Ok(self.transport.other_order);
            }
            self.limit_counts(next.limit, Chain::follow)?;
            self.fit_surrogate();
            if step.stage == Stage::Arrived {
                // The slow noise has only now been given the posterior's scale.
                self.moves.slow_step = 1.0;
            } else if step.stage == Stage::Settled {
                self.moves.local_step = Arc::new(self.experience.local_step(self.transport));
            }
        }
        self.fit_surrogate();
        Ok(None)
    }

    fn fit_surrogate(&mut self) {
        self.moves.surrogate = Arc::new(self.experience.surrogate(self.transport));
    }

    /// The origin to start again from, if the window that has ended shows that this one fails.
    fn better_origin(&self, ended: Stage, stays_lost: bool) -> Option<Origin> {
        let is_slow = ended == Stage::Settled && self.moves.step_size < POOR_STEP;
        let is_hopeless = ended == Stage::Arrived && self.moves.step_size < HOPELESS_STEP;
        let other_order = self.transport.other_order.filter(|order| match order {
            Origin::RowEffectLast => is_slow || is_hopeless || stays_lost,
            // With large counts, this order is the worse one unless the other has failed.
            _ => is_slow,
        });
        other_order.or((self.transport.could_start_lower && stays_lost).then_some(Origin::LowLevel))
    }

    /// Sets the limit on counts, then places each chain under the changed transport.
    fn limit_counts(
        &mut self,
        limit: f64,
        place: fn(&mut Chain, &Transport) -> Result<()>,
    ) -> Result<()> {
        self.transport.limit_counts(limit);
        let transport = &*self.transport;
        threads::for_each(self.chains.iter_mut(), |chain| place(chain, transport))
    }

    fn mixes_badly(&self, length: usize) -> bool {
        let enough = POOR_MIXING.min(ENOUGH_DRAWS / (length * self.chains.len()) as f64);
        self.mixing.iter().any(|&ess| ess < enough)
    }

    /// Moves any chain whose density is far below the middle chain's to that chain's state, and
    /// says whether it did. Another mode of any real mass is left for the search for modes.
    fn rescue(&mut self) -> bool {
        let mut order: Vec<&Chain> = self.chains.iter().collect();
        order.sort_by(|a, b| a.point.log_density.total_cmp(&b.point.log_density));
        let middle = order[order.len() / 2];
        // The log density of white noise has a variance of half its length.
        let least =
            middle.point.log_density - 50.0 - 8.0 * (middle.point.noise.len() as f64).sqrt();
        if order[0].point.log_density >= least {
            return false;
        }
        let middle = middle.clone();
        for chain in self
            .chains
            .iter_mut()
            .filter(|chain| chain.point.log_density < least)
        {
            *chain = Chain {
                random: chain.random.clone(),
                gradients: chain.gradients,
                ..middle.clone()
            };
        }
        true
    }

    /// Whether a chain's noise is far larger than white noise would be.
    fn is_lost(&self) -> bool {
        let is_lost = |noise: &[f64]| dot(noise, noise) > 4.0 * (noise.len() + 10) as f64;
        self.chains.iter().any(|chain| is_lost(&chain.point.noise))
    }

    fn window(&mut self, stage: Stage, length: usize) -> Result<Window> {
        let (transport, monitor) = (&*self.transport, self.monitor);
        let (moves, target) = (&self.moves, self.settings.target_acceptance);
        let explore = |chain: &mut Chain| {
            explore(
                chain,
                transport,
                monitor,
                moves.clone(),
                target,
                stage,
                length,
            )
        };
        let reports = threads::map(self.chains.iter_mut(), explore)?;
        self.iterations += length;
        self.experience.trajectories.clear();
        for report in &reports {
            self.experience
                .add(transport, &report.trials, &report.trajectories);
        }
        let pooled = |value: fn(&Report) -> f64| {
            let mut values: Vec<f64> = reports.iter().map(value).collect();
            values.sort_by(f64::total_cmp);
            (values[(values.len() - 1) / 2] * values[values.len() / 2]).sqrt()
        };
        let middle = pooled(|report| report.step_size);
        // Rejections are pooled, as they come in bursts. One chain in a neck has only so much say.
        let rejection = |report: &Report| (middle / report.step_size).powi(3).min(MOST_SAY);
        let rejection = reports.iter().map(rejection).sum::<f64>() / reports.len() as f64;
        self.moves.step_size = middle / rejection.cbrt();
        self.moves.slow_step = pooled(|report| report.slow_step);
        self.moves.ridge_step = pooled(|report| report.ridge_step);
        self.moves.slow_acceptance = pooled(|report| report.slow_acceptance);
        if stage == Stage::Closing {
            self.moves.persistence = persistence(&reports);
        }
        if stage == Stage::Settled && length >= ARRIVED_WINDOW {
            self.measure_mixing(&reports, length);
        }
        self.balance();
        let mut window = self.transport.new_window();
        reports
            .into_iter()
            .for_each(|report| window.merge(report.window));
        Ok(window)
    }

    fn measure_mixing(&mut self, reports: &[Report], length: usize) {
        let size = reports[0].globals.len() / length;
        (self.mixing, self.rhat) = ([1.0; 2], 1.0);
        for k in 0..size {
            let chains = reports.iter().map(|report| &report.globals[..]);
            let found = diagnose_column(chains, size, k);
            let ess = found.ess_bulk;
            if k >= self.transport.layout.slow {
                self.rhat = self.rhat.max(found.rhat);
            }
            let share = if ess.is_nan() {
                0.0
            } else {
                ess / (length * reports.len()) as f64
            };
            let least = &mut self.mixing[usize::from(k >= self.transport.layout.slow)];
            *least = least.min(share);
        }
    }

    fn balance(&mut self) {
        let moves = &mut self.moves;
        moves.step_size = moves.step_size.min(LONGEST_STEP);
        moves.slow_proposals = slow_proposals(moves, self.transport);
    }
}
