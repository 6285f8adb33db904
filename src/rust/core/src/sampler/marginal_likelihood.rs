//! The marginal likelihood, by annealed importance sampling (Neal, 2001).
//!
//! The transport has already brought the posterior close to a known reference distribution, so the
//! path between the two is short, even with thousands of effects.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::chain::{Chain, Moves, fill_normal};
use super::metropolis::{log_normaliser, log_reference};
use super::{Monitor, Settings};
use crate::Result;
use crate::linear::dot;
use crate::threads;
use crate::transport::Transport;

/// The log weight of each run.
pub(super) fn anneal(
    transport: &Transport,
    moves: &Moves,
    settings: &Settings,
    seeds: &mut Xoshiro256PlusPlus,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    monitor.plan(settings.annealing_runs * settings.annealing_steps, true);
    let seeds: Vec<u64> = (0..settings.annealing_runs)
        .map(|_| seeds.random())
        .collect();
    let run = |seed| {
        let chain = Chain::new(transport, &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        log_weight(
            chain,
            transport,
            moves.clone(),
            settings.annealing_steps,
            monitor,
        )
    };
    threads::map(seeds.into_iter(), run)
}

fn log_weight(
    mut chain: Chain,
    transport: &Transport,
    mut moves: Moves,
    steps: usize,
    monitor: &Monitor,
) -> Result<f64> {
    // Nothing holds a global back under the reference, so none keeps its momentum.
    moves.persistence.clear();
    chain.draw_slow();
    fill_normal(&mut chain.random, &mut chain.point.noise);
    transport.prepare(&mut chain.frame);
    if !chain.evaluate(transport) {
        return Ok(f64::NEG_INFINITY);
    }

    let normaliser = log_normaliser(transport.layout.slow);
    let (mut total, mut temperature) = (0.0, 0.0);
    for step in 1..=steps {
        // The log ratio varies most under the reference, so the first steps are the shortest.
        moves.temperature = (step as f64 / steps as f64).powi(3);
        let noise = &chain.point.noise;
        let reference = normaliser + log_reference(&chain.frame.slow) - 0.5 * dot(noise, noise);
        total += (moves.temperature - temperature) * (chain.point.log_density - reference);
        temperature = moves.temperature;
        chain.iterate(transport, &moves, monitor)?;
    }
    Ok(total)
}
