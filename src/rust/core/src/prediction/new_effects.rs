//! Draws of effects that the fit knows only by their prior, given the counts of new rows.
//!
//! Each stored draw sets the prior of these effects and the rest of each row's predictors. The
//! effects start from a draw of the Laplace approximation to their posterior, which is close where
//! counts are large. Slice sampling of the exact posterior then follows, which mixes quickly where
//! counts are small.

mod laplace;
mod layout;
mod posterior;
mod slice;

use super::linear::Evaluator;
use super::memory::zeros;
use super::{Draws, Rows, Workers, cuts};
use crate::error::require;
use crate::model::family::random::{Purpose, stream};
use crate::{Result, threads};

use laplace::Laplace;
pub use layout::EffectBlock;
use layout::Layout;
use posterior::{Count, Posterior};

/// Sweeps of slice sampling. A row whose likelihood has two modes needs more.
const SWEEPS: usize = 3;
const SWEEPS_OF_MIXTURES: usize = 20;

/// Fills `result` with the draws of each free effect in turn, block after block.
///
/// Every row must have a count. `seed` picks a threshold's cuts as it does in a prediction, and
/// `name` names the random streams of the effects.
pub fn draw_new_effects(
    rows: &Rows,
    draws: &Draws,
    blocks: &[EffectBlock],
    (seed, name): (u64, u64),
    workers: Workers,
    result: &mut [f64],
) -> Result<()> {
    rows.validate(draws)?;
    let counted = !rows.observations.lower.iter().any(|count| count.is_nan());
    require(counted, "rows that tell of new effects need a count each")?;
    let layout = Layout::new(rows, draws, blocks)?;
    let size = layout.size();
    require(
        result.len() == size * draws.len(),
        "the result's size is wrong",
    )?;
    let sweeps = match rows.observations.mechanism.model().is_mixture() {
        true => SWEEPS_OF_MIXTURES,
        false => SWEEPS,
    };
    let evaluator = Evaluator::new(rows, draws, workers.monitor);
    let mut by_draw = zeros(result.len())?;
    threads::in_pool(workers.cores, || {
        let cuts = rows
            .cuts()
            .map(|_| cuts::draw(&evaluator, seed))
            .transpose()?;
        let tiles = by_draw.chunks_mut(size * Draws::TILE).enumerate();
        threads::for_each(tiles, |(tile, results)| {
            let first = tile * Draws::TILE;
            let counts = read_counts(
                &evaluator,
                first..first + results.len() / size,
                cuts.as_ref(),
            )?;
            let mut laplace = Laplace::new(&layout);
            for ((draw, counts), effects) in (first..).zip(counts).zip(results.chunks_mut(size)) {
                workers.monitor.check()?;
                let random =
                    &mut stream(seed ^ name.rotate_left(32), draw as u64, Purpose::Effects);
                let posterior = Posterior::new(&layout, &evaluator, blocks, draw, counts);
                laplace.draw(&posterior, effects, random);
                slice::sweep(&posterior, sweeps, effects, random);
            }
            Ok(())
        })
    })?;
    for (column, &position) in result.chunks_mut(draws.len()).zip(&layout.pattern.position) {
        for (value, effects) in column.iter_mut().zip(by_draw.chunks(size)) {
            *value = effects[position];
        }
    }
    Ok(())
}

/// For each of these draws, every row's count and its predictors without the free effects.
fn read_counts(
    evaluator: &Evaluator,
    draws: std::ops::Range<usize>,
    cuts: Option<&cuts::Table>,
) -> Result<Vec<Vec<Count>>> {
    let all: Vec<_> = (0..evaluator.rows.len()).collect();
    let threshold = evaluator.rows.observations.mechanism.threshold();
    let mut counts = vec![Vec::new(); draws.len()];
    evaluator.for_each(&all, draws.clone(), |linear| {
        let upper = evaluator.rows.bounds(linear.row).1;
        for (i, draw) in draws.clone().enumerate() {
            let is_cut = (threshold.zip(cuts))
                .is_some_and(|(x, cuts)| x.rank[linear.row] as f64 > cuts.get(draw, 0));
            counts[i].push(Count {
                upper: if is_cut { f64::INFINITY } else { upper },
                predictors: [linear.log_expected[i], linear.logit[i]],
            });
        }
        Ok(())
    })?;
    Ok(counts)
}
