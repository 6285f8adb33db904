//! Exact, self-tuning MCMC on the transported posterior.
//!
//! An iteration gives each [kernel](kernels) its turn: Metropolis steps for the hyperparameters that
//! need a new factorisation, then one Hamiltonian trajectory for everything else. The [warm-up](warmup)
//! fixes the transport and the step sizes. A run that proves slow may take more Metropolis steps.

mod chain;
mod climb;
mod interface;
mod kernel;
mod kernels;
mod marginal_likelihood;
mod modes;
mod reference;
mod run;
mod search;
mod state;
mod target;
#[cfg(test)]
mod tests;
mod warmup;

pub use crate::Monitor;
pub use interface::*;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::linear::Processor;
use crate::model::Description;
use crate::transport::Transport;
use crate::{Result, threads};
use kernel::Context;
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
    let untuned = |origin| Transport::new(description, Processor::new(settings.simd), origin);
    let mut seeds = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
    threads::in_pool(settings.cores, || {
        let (mut tuned, other_modes) =
            modes::tune_in_heaviest(untuned, &mut seeds, settings, monitor)?;
        let context = Context::new(&tuned.transport, monitor, settings.devices);
        let mut run = Run::new(description, context, settings);
        run.write_into(room(), settings)?;
        run.sample(&mut tuned.chains, settings)?;
        Ok(Fit {
            draws: run.draws(),
            thin: run.thin,
            chains: run.stores,
            warmup: tuned.iterations,
            other_modes,
            step_size: tuned.chains[0].kernels.hamiltonian.step_size,
            instructions: tuned.transport.processor.name(),
            log_weights: marginal_likelihood::anneal(&tuned, settings, &mut seeds, monitor)?,
        })
    })
}
