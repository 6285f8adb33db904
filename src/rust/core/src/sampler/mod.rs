//! Exact, self-tuning MCMC on the transported posterior.
//!
//! An iteration gives each [kernel](kernels) its turn: Metropolis steps for the hyperparameters that
//! need a new factorisation, then one Hamiltonian trajectory for everything else. The [warm-up](warmup)
//! fixes the transport and the step sizes. A run that proves slow may take more Metropolis steps.

mod chain;
mod climb;
mod cut;
mod interface;
mod kernel;
mod kernels;
mod level;
mod marginal_likelihood;
mod modes;
mod reference;
mod run;
mod runner;
mod search;
mod state;
mod strata;
mod target;
#[cfg(test)]
mod tests;
mod warmup;

pub use crate::Monitor;
pub use interface::*;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::model::Description;
use crate::{Result, threads};
use run::Run;

/// Draws from the posterior, on threads of its own.
pub fn sample(description: &Description, settings: &Settings, monitor: &Monitor) -> Result<Fit> {
    sample_into(description, settings, monitor, Vec::new)
}

/// As [`sample`], but asks for `room` after the warm-up. If that gives any, it must be a slice for
/// each chain that just holds the effects of `settings.draws`; they then go there by
/// [`write_effects`], and not into the fit.
pub fn sample_into<'a>(
    description: &Description,
    settings: &Settings,
    monitor: &Monitor,
    room: impl FnOnce() -> Vec<&'a mut [u8]> + Send,
) -> Result<Fit> {
    settings.validate()?;
    let mut seeds = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
    threads::in_pool(settings.cores, || {
        let measured = cut::measure_first(description, &mut seeds, settings, monitor)?;
        let description = measured.as_ref().unwrap_or(description);
        let mut strata = cut::tune_held(description, &mut seeds, settings, monitor)?;
        let mut room = room();
        let (imbalance, draws, thin, chains) = loop {
            let room = room.iter_mut().map(|x| &mut **x).collect();
            let mut run = Run::new(description, &mut strata, room, settings, monitor)?;
            if let Some(imbalance) = run.sample(settings)? {
                break (imbalance, run.draws, run.thin, run.into_draws());
            }
            let (narrower, spent) = (strata.narrower.take(), strata.middle.iterations);
            drop(strata);
            strata = strata::tune_strata(description, narrower, &mut seeds, settings, monitor)?;
            strata.middle.iterations += spent;
        };
        let tuned = &strata.middle;
        let learnt = tuned.learner.as_ref().map(|x| x.tilt());
        let tilt = learnt.as_ref().or(tuned.transport.tilt());
        let annealed = marginal_likelihood::anneal(tuned, settings, &mut seeds, monitor)?;
        Ok(Fit {
            held: tilt.map(|tilt| cut::report(tilt, &chains, imbalance)),
            draws,
            thin,
            chains,
            warmup: tuned.iterations,
            step_size: tuned.chains[0].kernels.hamiltonian.step_size,
            instructions: tuned.transport.processor.name(),
            log_weights: annealed.iter().map(|x| x - strata.log_mass).collect(),
            other_modes: strata.other_modes,
        })
    })
}
