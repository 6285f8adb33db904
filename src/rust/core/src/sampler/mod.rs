//! Exact, self-tuning MCMC on the transported posterior.
//!
//! An iteration moves the hyperparameters that need a new factorisation by Metropolis steps, then
//! everything else along one Hamiltonian trajectory. The transport and the step sizes are fixed
//! by the warm-up. A run that proves slow may switch, once, to more Metropolis steps.

mod chain;
mod climb;
mod interface;
mod local_step;
mod marginal_likelihood;
mod metropolis;
mod modes;
mod polynomial;
mod run;
mod surrogate;
#[cfg(test)]
mod tests;
mod trajectory;
mod walks;
mod warmup;

pub use crate::Monitor;
pub use interface::*;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::diagnostics::{Diagnostics, diagnose};
use crate::linear::Processor;
use crate::model::Description;
use crate::transport::Transport;
use crate::{Result, threads};
use run::Run;
use warmup::Tuned;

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
        let (tuned, other_modes) = modes::tune_in_heaviest(untuned, &mut seeds, settings, monitor)?;
        let Tuned {
            transport,
            mut chains,
            moves,
            iterations,
            ..
        } = tuned;
        let mut run = Run::new(description, &transport, moves.clone(), settings, monitor);
        run.write_into(room(), settings)?;
        run.sample(&mut chains, settings)?;
        Ok(Fit {
            draws: run.draws(),
            thin: run.thin,
            chains: run.stores,
            warmup: iterations,
            other_modes,
            step_size: moves.step_size,
            instructions: transport.processor.name(),
            log_weights: marginal_likelihood::anneal(
                &transport, &moves, settings, &mut seeds, monitor,
            )?,
        })
    })
}

/// The diagnostics of one column of chains that hold `width` values a draw, draw after draw.
fn diagnose_column<'a>(
    chains: impl Iterator<Item = &'a [f64]>,
    width: usize,
    column: usize,
) -> Diagnostics {
    let series = |draws: &[f64]| draws.iter().skip(column).step_by(width).copied().collect();
    let series: Vec<Vec<f64>> = chains.map(series).collect();
    diagnose(&series.iter().map(Vec::as_slice).collect::<Vec<_>>())
}
