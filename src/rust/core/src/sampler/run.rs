//! Sampling with the tuning fixed: for a given length, or until the diagnostics are met.

use super::interface::{ChainDraws, Settings};
use super::kernel::{Context, MOST_EFFORT};
use super::level::{Distribution, IMBALANCE, Resampled, keep, resample};
use super::runner::Runner;
use super::strata::Strata;
use crate::diagnostics::{Diagnostics, diagnose_column};
use crate::error::require;
use crate::model::Description;
use crate::transport::Transport;
use crate::{Monitor, Result, threads};

/// The fewest draws a chain of a run that stops by itself, were it four chains.
const FIRST_DRAWS: usize = 500;

/// The share of a shortfall that is made up before the next check. The worst of many diagnostics is
/// partly bad luck, and a check costs little.
const TRUSTED: f64 = 0.4;

/// Fewer first draws than this, in all, cannot tell whether the level needs narrower strata.
const FEWEST_JUDGED: usize = 400;

/// They are considered again once a run looks set to be this many times its least length. A level's
/// tail can be sticky, and the first draws may not have reached it.
const LONG_RUN: f64 = 3.0;

pub(super) struct Run<'a> {
    /// For each stratum.
    contexts: Vec<Context<'a, Transport>>,
    weights: Vec<f64>,
    runners: Vec<Runner<'a>>,
    /// The numbers of parameters, effects and levels in a draw.
    widths: [usize; 3],
    coefficients: usize,
    pub draws: usize,
    pub thin: usize,
    /// The distributions of any levels to which the draws are to be resampled.
    stated: &'a [Distribution],
    may_narrow: bool,
}

impl<'a> Run<'a> {
    /// `room` is for the effects of all the draws that were asked for, or is empty.
    pub fn new(
        description: &Description,
        Strata {
            middle,
            others,
            narrower,
            ..
        }: &'a mut Strata,
        room: Vec<&'a mut [u8]>,
        settings: &Settings,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let (parameters, effects) = (description.parameters(), description.effects());
        let fits = room
            .iter()
            .all(|x| Some(x.len()) == settings.room_for(effects));
        let is_for_all = [0, settings.chains].contains(&room.len());
        require(fits && is_for_all, "the room does not match the draws")?;
        let mut run = Self {
            contexts: vec![Context::new(&middle.transport, monitor, settings.devices)],
            weights: vec![1.0],
            runners: middle.chains.iter_mut().map(Runner::new).collect(),
            widths: [parameters, effects, middle.transport.level_count()],
            coefficients: parameters - description.hyperparameters.len(),
            draws: 0,
            thin: settings.draws.map_or(1, |_| settings.thin),
            stated: middle.learner.as_ref().map_or(&[], |x| &x.stated),
            may_narrow: narrower.is_some(),
        };
        for (runner, room) in run.runners.iter_mut().zip(room) {
            runner.room = Some(room);
        }
        for stratum in others {
            run.contexts
                .push(Context::new(&stratum.transport, monitor, settings.devices));
            run.weights.push(stratum.weight);
            for (runner, chain) in run.runners.iter_mut().zip(&mut stratum.chains) {
                runner.others.push(chain);
            }
        }
        Ok(run)
    }

    /// Returns the imbalance that resampling leaves, or gives up early if the level needs narrower strata.
    pub fn sample(&mut self, settings: &Settings) -> Result<Option<f64>> {
        let first = (FIRST_DRAWS * 4 / settings.chains.min(4)).min(settings.max_stored);
        self.extend(settings.draws.unwrap_or(first.min(settings.max_iterations)))?;
        let can_tell = self.draws * self.runners.len() >= FEWEST_JUDGED;
        if (can_tell && self.needs_narrowing()?)
            || (settings.draws.is_none() && !self.meet_targets(first, settings)?)
        {
            return Ok(None);
        }
        let Resampled { kept, imbalance } = self.resample();
        for (runner, kept) in self.runners.iter_mut().zip(kept) {
            runner.keep(self.draws, &kept);
        }
        Ok(Some(imbalance))
    }

    pub fn into_draws(self) -> Vec<ChainDraws> {
        self.runners.into_iter().map(|x| x.store).collect()
    }

    fn resample(&self) -> Resampled {
        let levels: Vec<&[f64]> = self.runners.iter().map(|x| &x.store.levels[..]).collect();
        resample(&levels, self.stated)
    }

    /// The diagnostics of each column of some stored values, as they would be once resampled. A tail that
    /// the chains seldom reach then has its few draws repeated.
    fn diagnose(
        &self,
        resampled: &Resampled,
        values: fn(&ChainDraws) -> &[f64],
    ) -> Result<Vec<Diagnostics>> {
        let mut chains: Vec<_> = self
            .runners
            .iter()
            .map(|x| values(&x.store).to_vec())
            .collect();
        for (chain, kept) in chains.iter_mut().zip(&resampled.kept) {
            keep(chain, self.draws, kept);
        }
        let width = chains[0].len() / self.draws;
        threads::map(0..width, |k| {
            Ok(diagnose_column(chains.iter().map(Vec::as_slice), width, k))
        })
    }

    /// Whether a lone level mixes too badly for resampling to finish holding it.
    fn needs_narrowing(&self) -> Result<bool> {
        // The shares of the iterations, or else of the draws that are stored, that must be effective.
        const EFFECTIVE: [f64; 2] = [0.07, 0.3];
        if !self.may_narrow {
            return Ok(false);
        }
        let (resampled, draws) = (self.resample(), self.draws * self.runners.len());
        let share = (EFFECTIVE[0] * self.thin as f64).min(EFFECTIVE[1]);
        let level = self.diagnose(&resampled, |x| &x.levels)?[0];
        let is_mixed = level.ess_bulk.min(level.ess_tail) > share * draws as f64;
        Ok(!(is_mixed && resampled.imbalance < 0.3 * IMBALANCE))
    }

    /// Returns false if it has given up for narrower strata.
    fn meet_targets(&mut self, first: usize, settings: &Settings) -> Result<bool> {
        let mut wanted = first.min(settings.max_iterations);
        loop {
            let [of_fast, of_slow] = self.shortfalls(settings)?;
            let shortfall = of_fast.max(of_slow);
            if shortfall <= 1.0 || wanted == settings.max_iterations {
                return Ok(true);
            }
            let needed = shortfall * wanted as f64 / first as f64;
            if needed > LONG_RUN && self.needs_narrowing()? {
                return Ok(false);
            }
            if of_slow > of_fast {
                for context in &mut self.contexts {
                    context.effort = needed.clamp(context.effort, MOST_EFFORT);
                }
            }
            let growth = 1.0 + TRUSTED * (1.05 * shortfall - 1.0);
            wanted = (wanted as f64 * growth.clamp(1.1, 2.0)).ceil() as usize;
            wanted = wanted.min(settings.max_iterations);
            while wanted / self.thin > settings.max_stored {
                self.halve();
            }
            self.extend(wanted / self.thin)?;
        }
    }

    /// Runs every chain on until it has stored so many `draws`.
    fn extend(&mut self, draws: usize) -> Result<()> {
        for runner in &mut self.runners {
            runner.plan(self.draws..draws, self.widths, &self.weights)?;
        }
        let iterations = (draws - self.draws).saturating_mul(self.thin * self.runners.len());
        self.contexts[0].monitor.plan(iterations, true);
        self.draws = draws;
        threads::take_turns(self.runners.iter_mut(), |x| {
            x.take_turn(&self.contexts, self.thin)
        })
    }

    /// Keeps every second draw, and stores half as often from now on.
    fn halve(&mut self) {
        let kept: Vec<usize> = (1..self.draws).step_by(2).collect();
        self.runners
            .iter_mut()
            .for_each(|x| x.keep(self.draws, &kept));
        (self.draws, self.thin) = (kept.len(), 2 * self.thin);
    }

    /// Roughly how many times longer the run must be, for the fast parameters and for the
    /// slow ones. Each is at most one once its targets are met.
    fn shortfalls(&self, settings: &Settings) -> Result<[f64; 2]> {
        let (mut shortfalls, target) = ([0.0f64; 2], self.contexts[0].target);
        for (k, found) in self
            .diagnose(&self.resample(), |x| &x.parameters)?
            .into_iter()
            .enumerate()
        {
            let is_slow = k >= self.coefficients && target.is_slow(k - self.coefficients);
            let most = &mut shortfalls[usize::from(is_slow)];
            let excess = (found.rhat - 1.0) / (settings.target_rhat - 1.0);
            for ratio in [
                // A high R-hat is partly chance, which a somewhat longer run removes.
                excess.abs().sqrt().copysign(excess),
                settings.target_ess / found.ess_bulk,
                settings.target_ess / found.ess_tail,
            ] {
                *most = most.max(if ratio.is_nan() { f64::INFINITY } else { ratio });
            }
        }
        Ok(shortfalls)
    }
}
