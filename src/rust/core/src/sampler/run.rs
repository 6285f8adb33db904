//! Sampling with the tuning fixed: for a given length, or until the diagnostics are met.

use super::chain::Chain;
use super::interface::{ChainDraws, Settings, write_effects};
use super::kernel::{Context, MOST_EFFORT};
use super::kernels::Trajectory;
use crate::diagnostics::diagnose_column;
use crate::model::{Description, Unknowns};
use crate::threads;
use crate::transport::Transport;
use crate::{Error, Result};

/// The fewest draws a chain of a run that stops by itself, were it four chains.
const FIRST_DRAWS: usize = 500;

/// The share of a shortfall that is made up before the next check. The worst of many diagnostics is
/// partly bad luck, and a check costs little.
const TRUSTED: f64 = 0.4;

/// How many iterations a chain makes before it gives way to another.
const TURN: usize = 50;

/// One chain, and where its draws go.
struct Runner<'a> {
    chain: &'a mut Chain,
    store: &'a mut ChainDraws,
    room: Option<&'a mut [u8]>,
    iteration: usize,
    unknowns: Unknowns,
}

impl Runner<'_> {
    fn record(&mut self, transport: &Transport, trajectory: Trajectory, thin: usize) {
        self.iteration += 1;
        let Self { chain, store, .. } = self;
        store.gradients = chain.state.gradients;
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
    context: Context<'a, Transport>,
    parameters: usize,
    coefficients: usize,
    effects: usize,
    pub stores: Vec<ChainDraws>,
    /// If not empty, where each chain's effects go in place of its store.
    room: Vec<&'a mut [u8]>,
    pub thin: usize,
    iterations: usize,
}

impl<'a> Run<'a> {
    pub fn new(
        description: &Description,
        context: Context<'a, Transport>,
        settings: &Settings,
    ) -> Self {
        Self {
            context,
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

    pub fn sample(&mut self, chains: &mut [Chain], settings: &Settings) -> Result<()> {
        if let Some(draws) = settings.draws {
            return self.extend(chains, draws * self.thin);
        }
        let first = FIRST_DRAWS * 4 / chains.len().min(4);
        let mut wanted = first.min(settings.max_stored);
        loop {
            wanted = wanted.min(settings.max_iterations);
            while wanted / self.thin > settings.max_stored {
                self.halve();
            }
            self.extend(chains, wanted)?;
            let [of_fast, of_slow] = self.shortfalls(settings)?;
            let shortfall = of_fast.max(of_slow);
            if shortfall <= 1.0 || wanted == settings.max_iterations {
                return Ok(());
            }
            if of_slow > of_fast {
                let needed = shortfall * wanted as f64 / first as f64;
                self.context.effort = needed.clamp(self.context.effort, MOST_EFFORT);
            }
            let growth = 1.0 + TRUSTED * (1.05 * shortfall - 1.0);
            wanted = (wanted as f64 * growth.clamp(1.1, 2.0)).ceil() as usize;
        }
    }

    /// Runs every chain on until it has made `iterations`.
    fn extend(&mut self, chains: &mut [Chain], iterations: usize) -> Result<()> {
        let (context, thin, done) = (&self.context, self.thin, self.iterations);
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
        context
            .monitor
            .plan((iterations - done).saturating_mul(chains.len()), true);
        let mut room: Vec<_> = self.room.drain(..).map(Some).collect();
        room.resize_with(chains.len(), || None);
        let all = chains.iter_mut().zip(&mut self.stores).zip(room);
        let runners = all.map(|((chain, store), room)| Runner {
            chain,
            store,
            room,
            iteration: done,
            unknowns: Unknowns::default(),
        });
        threads::take_turns(runners, |runner| {
            for _ in 0..TURN.min(iterations - runner.iteration) {
                let trajectory = runner.chain.iterate(context)?;
                runner.record(context.target, trajectory, thin);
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
        for store in &mut self.stores {
            keep_even(&mut store.parameters, self.parameters, kept);
            keep_even(&mut store.effects, self.effects, kept);
        }
    }

    /// Roughly how many times longer the run must be, for the fast parameters and for the
    /// slow ones. Each is at most one once its targets are met.
    fn shortfalls(&self, settings: &Settings) -> Result<[f64; 2]> {
        let of_parameter = |k: usize| {
            let chains = self.stores.iter().map(|store| &store.parameters[..]);
            let found = diagnose_column(chains, self.parameters, k);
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
                k >= self.coefficients && self.context.target.is_slow(k - self.coefficients);
            let most = &mut shortfalls[usize::from(is_slow)];
            for ratio in ratios {
                *most = most.max(if ratio.is_nan() { f64::INFINITY } else { ratio });
            }
        }
        Ok(shortfalls)
    }
}
