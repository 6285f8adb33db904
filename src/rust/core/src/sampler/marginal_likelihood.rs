//! The marginal likelihood, by annealed importance sampling (Neal, 2001).
//!
//! The transport has already brought the posterior close to a known reference distribution, so the
//! path between the two is short, even with thousands of effects.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::chain::Chain;
use super::interface::Settings;
use super::kernel::Context;
use super::reference::{draw_spread, log_normaliser, log_reference};
use super::state::State;
use super::warmup::Tuned;
use crate::linear::dot;
use crate::transport::Transport;
use crate::{Monitor, Result, threads};

/// The log weight of each run.
pub(super) fn anneal(
    tuned: &Tuned,
    settings: &Settings,
    seeds: &mut Xoshiro256PlusPlus,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    monitor.plan(settings.annealing_runs * settings.annealing_steps, true);
    let run = |seed| {
        let chain = Chain {
            state: State::new(
                &tuned.transport,
                &mut Xoshiro256PlusPlus::seed_from_u64(seed),
            ),
            kernels: tuned.chains[0].kernels.clone(),
            number: None,
        };
        let context = Context::new(&tuned.transport, monitor, settings.devices);
        log_weight(chain, context, settings.annealing_steps)
    };
    threads::map((0..settings.annealing_runs).map(|_| seeds.random()), run)
}

pub(super) fn log_weight(
    mut chain: Chain,
    mut context: Context<Transport>,
    steps: usize,
) -> Result<f64> {
    let spread = draw_spread(&[], &mut chain.state.random);
    if !chain.state.draw(context.target, [spread, 1.0]) {
        return Ok(f64::NEG_INFINITY);
    }
    let normaliser = log_normaliser(chain.state.slow.len());
    let (mut total, mut temperature) = (0.0, 0.0);
    for step in 1..=steps {
        // The log ratio varies most under the reference, so the first steps are the shortest.
        context.temperature = (step as f64 / steps as f64).powi(3);
        let State { slow, point, .. } = &chain.state;
        let reference = normaliser + log_reference(slow) - 0.5 * dot(&point.noise, &point.noise);
        total += (context.temperature - temperature) * (point.log_density - reference);
        temperature = context.temperature;
        chain.iterate(&context)?;
    }
    Ok(total)
}
