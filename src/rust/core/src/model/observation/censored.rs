//! What the censored models share: a count is either the true count or falls short of it.

use rand::RngExt;

use super::interface::{Cases, Integrals, Observation, Point, RowDraws, fill};
use crate::model::censoring::Censoring;
use crate::model::family::log_add;
use crate::model::family::random::{Purpose, Stream, disperse, poisson_all};
use crate::model::family::truncated::{draw_above_uniform, draw_between};

/// The log likelihood of a count that is exact or censored, with these log probabilities.
pub(super) fn integrated(at: &Point, (exact, censored): (f64, f64), over: &dyn Integrals) -> f64 {
    let part = |log_weight: f64, upper| match log_weight > f64::NEG_INFINITY {
        true => log_weight + over.between(at.lower, upper),
        false => log_weight,
    };
    log_add(part(exact, at.lower), part(censored, f64::INFINITY))
}

/// A count as it might have been recorded, if it is censored with this `chance` in each draw. A
/// lower bound says nothing of how a count is censored, so under that likelihood none is.
pub(super) fn replicate(
    row: &RowDraws,
    chance: impl Fn(usize) -> f64,
    stream: &mut Stream,
    result: &mut [f64],
) {
    uncensored(row, stream, result);
    if row.censoring == Censoring::Uniform {
        for (draw, count) in result.iter_mut().enumerate() {
            if stream.random::<f64>() < chance(draw) {
                *count = (stream.random::<f64>() * (*count + 1.0)).floor();
            }
        }
    }
}

fn uncensored(row: &RowDraws, stream: &mut Stream, result: &mut [f64]) {
    fill(result, |draw| {
        disperse(
            row.family(draw).size(),
            row.log_expected[draw].exp(),
            stream,
        )
    });
    poisson_all(result, stream);
}

/// The true count is drawn whole, so none of it is left unseen.
pub(super) fn cases(model: &impl Observation, row: &RowDraws, cases: &mut Cases) {
    let Cases {
        observed, known, ..
    } = cases;
    let stream = &mut row.stream(Purpose::Observed);
    if row.lower.is_nan() {
        model.replicate(row, stream, observed);
        // The stream that drew the missing count gives it again as it was before censoring.
        uncensored(row, &mut row.stream(Purpose::Observed), known);
        for (count, &observed) in known.iter_mut().zip(&*observed) {
            *count = if *count > observed {
                *count - observed
            } else {
                0.0
            };
        }
        return;
    }
    if row.lower < row.upper && row.upper.is_finite() {
        fill(observed, |draw| {
            let count = row.family(draw).at(row.log_expected[draw]);
            draw_between(&count, row.lower, row.upper, stream)
        });
    } else {
        observed.fill(row.lower);
    }
    let stream = &mut row.stream(Purpose::Unreported);
    fill(known, |draw| {
        let chance = model.chance_censored(row, draw);
        if stream.random::<f64>() < chance {
            above_bound(row, draw, stream) - row.lower
        } else if chance.is_nan() {
            chance
        } else {
            0.0
        }
    });
}

fn above_bound(row: &RowDraws, draw: usize, stream: &mut Stream) -> f64 {
    let (family, log_mean) = (row.family(draw), row.log_expected[draw]);
    match row.censoring {
        Censoring::Bound => draw_between(&family.at(log_mean), row.lower, f64::INFINITY, stream),
        Censoring::Uniform => draw_above_uniform(family, log_mean, row.lower, stream),
    }
}
