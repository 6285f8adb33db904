//! Sampling with the tuning fixed: for a given length, or until the diagnostics are met.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::chain::Chain;
use super::interface::{ChainDraws, Settings, write_effects};
use super::kernel::{Context, MOST_EFFORT};
use super::kernels::Trajectory;
use super::level::{Distribution, is_level_mixed, keep, resample};
use super::strata::Strata;
use super::warmup::Tuned;
use crate::diagnostics::diagnose_column;
use crate::model::{Description, Unknowns};
use crate::threads;
use crate::transport::Transport;
use crate::{Error, Monitor, Result};

/// The fewest draws a chain of a run that stops by itself, were it four chains.
const FIRST_DRAWS: usize = 500;

/// The share of a shortfall that is made up before the next check. The worst of many diagnostics is
/// partly bad luck, and a check costs little.
const TRUSTED: f64 = 0.4;

/// Strata are considered again once a run looks set to be this many times its least length. A level's
/// tail can be sticky, and the first draws may not have reached it.
const LONG_RUN: f64 = 3.0;

/// How many iterations a chain makes before it gives way to another.
const TURN: usize = 50;

/// One chain in each stratum, and where their draws go.
struct Runner<'a> {
    chains: Vec<&'a mut Chain>,
    store: &'a mut ChainDraws,
    room: Option<&'a mut [u8]>,
    iteration: usize,
    unknowns: Unknowns,
}

impl Runner<'_> {
    fn choose_stratum(&mut self, weights: &[f64]) -> usize {
        match WeightedIndex::new(weights) {
            Ok(index) if weights.len() > 1 => self.chains[0].state.random.sample(index),
            _ => 0,
        }
    }

    fn record(
        &mut self,
        stratum: usize,
        transport: &Transport,
        trajectory: Trajectory,
        thin: usize,
    ) {
        self.iteration += 1;
        let (chain, store) = (&self.chains[stratum], &mut *self.store);
        store.gradients = self.chains.iter().map(|x| x.state.gradients).sum();
        store.divergences += usize::from(trajectory.has_diverged());
        store.acceptance += (trajectory.acceptance() - store.acceptance) / self.iteration as f64;
        if self.iteration % thin != 0 {
            return;
        }
        transport.read(&chain.state.work, &mut self.unknowns);
        let Unknowns {
            parameters,
            effects,
        } = &self.unknowns;
        store.parameters.extend(parameters.iter());
        store
            .levels
            .extend(transport.measure_levels(&chain.state.work).0);
        store
            .effects
            .extend(effects.iter().map(|&effect| effect as f32));
        if let Some(room) = &mut self.room {
            let from = (self.iteration / thin - 1) * 4 * store.effects.len();
            write_effects(&store.effects, &mut room[from..]);
            store.effects.clear();
        }
    }
}

pub(super) struct Run<'a> {
    /// For each stratum.
    contexts: Vec<Context<'a, Transport>>,
    chains: Vec<&'a mut [Chain]>,
    weights: &'a [f64],
    parameters: usize,
    coefficients: usize,
    effects: usize,
    pub stores: Vec<ChainDraws>,
    /// If not empty, where each chain's effects go in place of its store.
    room: Vec<&'a mut [u8]>,
    pub thin: usize,
    iterations: usize,
    /// The distributions of any levels to which the draws are to be resampled.
    stated: &'a [Distribution],
    may_stratify: bool,
}

impl<'a> Run<'a> {
    pub fn new(
        description: &Description,
        strata: &'a mut Strata,
        settings: &Settings,
        monitor: &'a Monitor,
    ) -> Self {
        let learner = strata.learner.as_ref();
        let may_stratify = strata.tuned.len() == 1 && learner.is_some_and(|x| x.may_stratify());
        let parts = strata.tuned.iter_mut().map(
            |Tuned {
                 transport, chains, ..
             }| {
                (
                    Context::new(&*transport, monitor, settings.devices),
                    &mut chains[..],
                )
            },
        );
        let (contexts, chains) = parts.unzip();
        Self {
            contexts,
            chains,
            weights: &strata.weights,
            parameters: description.parameters(),
            coefficients: description.parameters() - description.hyperparameters.len(),
            effects: description.effects(),
            room: Vec::new(),
            stores: vec![ChainDraws::default(); settings.chains],
            thin: if settings.draws.is_some() {
                settings.thin
            } else {
                1
            },
            iterations: 0,
            stated: learner.map_or(&[], |x| &x.stated),
            may_stratify,
        }
    }

    pub fn draws(&self) -> usize {
        self.iterations / self.thin
    }

    /// Takes room for the effects of all the draws that were asked for, or none.
    pub fn write_into(&mut self, room: Vec<&'a mut [u8]>, settings: &Settings) -> Result<()> {
        let wanted = settings.room_for(self.effects);
        let fits =
            room.len() == self.stores.len() && room.iter().all(|bytes| Some(bytes.len()) == wanted);
        if !(fits || room.is_empty()) {
            return Err(Error::Invalid(
                "the room does not match the draws".to_owned(),
            ));
        }
        self.room = room;
        Ok(())
    }

    /// Returns the imbalance that resampling leaves, or gives up early if the level needs strata.
    pub fn sample(&mut self, settings: &Settings) -> Result<Option<f64>> {
        let first = (FIRST_DRAWS * 4 / settings.chains.min(4)).min(settings.max_stored);
        self.extend(
            settings
                .draws
                .map_or(first.min(settings.max_iterations), |x| x * self.thin),
        )?;
        if self.needs_strata()
            || (settings.draws.is_none() && !self.meet_targets(first, settings)?)
        {
            return Ok(None);
        }
        let resampled = resample(&self.stores, self.stated);
        for (store, kept) in self.stores.iter_mut().zip(&resampled.kept) {
            keep(&mut store.parameters, kept);
            keep(&mut store.effects, kept);
            keep(&mut store.levels, kept);
        }
        for (room, kept) in self.room.iter_mut().zip(&resampled.kept) {
            keep(room, kept);
        }
        Ok(Some(resampled.imbalance))
    }

    fn needs_strata(&self) -> bool {
        self.may_stratify && !is_level_mixed(&self.stores, self.stated, self.thin)
    }

    /// Returns false if it has given up for strata.
    fn meet_targets(&mut self, first: usize, settings: &Settings) -> Result<bool> {
        let mut wanted = first;
        loop {
            wanted = wanted.min(settings.max_iterations);
            while wanted / self.thin > settings.max_stored {
                self.halve();
            }
            self.extend(wanted)?;
            let [of_fast, of_slow] = self.shortfalls(settings)?;
            let shortfall = of_fast.max(of_slow);
            if shortfall <= 1.0 || wanted == settings.max_iterations {
                return Ok(true);
            }
            let needed = shortfall * wanted as f64 / first as f64;
            if needed > LONG_RUN && self.needs_strata() {
                return Ok(false);
            }
            if of_slow > of_fast {
                for context in &mut self.contexts {
                    context.effort = needed.clamp(context.effort, MOST_EFFORT);
                }
            }
            let growth = 1.0 + TRUSTED * (1.05 * shortfall - 1.0);
            wanted = (wanted as f64 * growth.clamp(1.1, 2.0)).ceil() as usize;
        }
    }

    /// Runs every chain on until it has made `iterations`.
    fn extend(&mut self, iterations: usize) -> Result<()> {
        let (contexts, thin, done) = (&self.contexts, self.thin, self.iterations);
        let more = iterations / thin - self.draws();
        let held = if self.room.is_empty() { more } else { 1 };
        for store in &mut self.stores {
            let parameters = store
                .parameters
                .try_reserve_exact(more.saturating_mul(self.parameters));
            parameters
                .and(
                    store
                        .effects
                        .try_reserve_exact(held.saturating_mul(self.effects)),
                )
                .map_err(|_| Error::Resources("the draws do not fit in memory".to_owned()))?;
        }
        let count = self.stores.len();
        contexts[0]
            .monitor
            .plan((iterations - done).saturating_mul(count), true);
        let mut room: Vec<_> = self.room.iter_mut().map(|x| Some(&mut **x)).collect();
        room.resize_with(count, || None);
        let mut strata: Vec<_> = self.chains.iter_mut().map(|x| x.iter_mut()).collect();
        let runners = self
            .stores
            .iter_mut()
            .zip(room)
            .map(|(store, room)| Runner {
                chains: strata.iter_mut().filter_map(Iterator::next).collect(),
                store,
                room,
                iteration: done,
                unknowns: Unknowns::default(),
            });
        threads::take_turns(runners, |runner| {
            for _ in 0..TURN.min(iterations - runner.iteration) {
                let stratum = runner.choose_stratum(self.weights);
                let trajectory = runner.chains[stratum].iterate(&contexts[stratum])?;
                runner.record(stratum, contexts[stratum].target, trajectory, thin);
            }
            Ok(runner.iteration == iterations)
        })?;
        self.iterations = iterations;
        Ok(())
    }

    /// Keeps every second draw, and stores half as often from now on.
    fn halve(&mut self) {
        fn keep_even<T: Copy>(values: &mut Vec<T>, width: usize, kept: usize) {
            for draw in 0..kept {
                values.copy_within((2 * draw + 1) * width..(2 * draw + 2) * width, draw * width);
            }
            values.truncate(kept * width);
        }
        self.thin *= 2;
        let kept = self.draws();
        let levels = self.contexts[0].target.level_count();
        for store in &mut self.stores {
            keep_even(&mut store.parameters, self.parameters, kept);
            keep_even(&mut store.effects, self.effects, kept);
            keep_even(&mut store.levels, levels, kept);
        }
    }

    /// Roughly how many times longer the run must be, for the fast parameters and for the
    /// slow ones. Each is at most one once its targets are met.
    fn shortfalls(&self, settings: &Settings) -> Result<[f64; 2]> {
        let mut chains: Vec<_> = self.stores.iter().map(|x| x.parameters.clone()).collect();
        for (chain, kept) in chains
            .iter_mut()
            .zip(resample(&self.stores, self.stated).kept)
        {
            keep(chain, &kept);
        }
        let of_parameter = |k: usize| {
            let found = diagnose_column(chains.iter().map(Vec::as_slice), self.parameters, k);
            let excess = (found.rhat - 1.0) / (settings.target_rhat - 1.0);
            Ok([
                // A high R-hat is partly chance, which a somewhat longer run removes.
                excess.abs().sqrt().copysign(excess),
                settings.target_ess / found.ess_bulk,
                settings.target_ess / found.ess_tail,
            ])
        };
        let ratios = threads::map(0..self.parameters, of_parameter)?;
        let mut shortfalls = [0.0f64; 2];
        for (k, ratios) in ratios.into_iter().enumerate() {
            let is_slow =
                k >= self.coefficients && self.contexts[0].target.is_slow(k - self.coefficients);
            let most = &mut shortfalls[usize::from(is_slow)];
            for ratio in ratios {
                *most = most.max(if ratio.is_nan() { f64::INFINITY } else { ratio });
            }
        }
        Ok(shortfalls)
    }
}
