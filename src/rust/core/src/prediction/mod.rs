//! Predictions from stored draws.
//!
//! Each row has random streams of its own, so a result depends on the seed and the streams, and
//! not on the cores, the grouping or the order of the rows.

mod adjustments;
mod columns;
mod counts;
mod cuts;
mod draws;
mod gain;
mod groups;
mod linear;
mod memory;
mod new_effects;
mod pointwise;
mod ranks;
mod request;
mod rows;
mod summary;
mod totals;

pub use adjustments::Adjustments;
pub use columns::{LEAVE_ONE_OUT_RESULTS, leave_one_out, summarise_columns};
pub use draws::{Draws, StoredChain};
pub use new_effects::{EffectBlock, draw_new_effects};
pub use pointwise::{Integrate, OwnEffects, log_likelihood, total_log_likelihood};
pub use ranks::rank_quantiles;
pub use request::{Quantity, Request, Workers};
pub use rows::{RowPredictor, RowTerm, Rows};
pub use totals::{StatedTotal, meet_totals};

use crate::error::require;
use crate::{Result, threads};

use counts::RowSampler;
use groups::Groups;
use linear::Evaluator;
use summary::Parts;

/// Fills `result`, column after column, as [`Request::shape`] lays it out.
pub fn predict(
    rows: &Rows,
    draws: &Draws,
    request: &Request,
    workers: Workers,
    result: &mut [f64],
) -> Result<()> {
    let (height, columns) = request.shape(rows, draws)?;
    require(
        result.len() == height * columns,
        "the result's size is wrong",
    )?;
    threads::in_pool(workers.cores, || {
        let evaluator = Evaluator::new(rows, draws, workers.monitor);
        if request.quantity == Quantity::Cut {
            let table = cuts::probabilities(&evaluator)?;
            let mut parts = Parts::new(draws.len());
            for (cut, column) in result.chunks_mut(height).enumerate() {
                parts.value = table.column(cut).collect();
                request.write(&mut parts, column);
            }
            return Ok(());
        }
        let sampler = RowSampler::new(&evaluator, request)?;
        Groups::new(request.group.as_deref(), columns).fill(&sampler, request, height, result)
    })
}
