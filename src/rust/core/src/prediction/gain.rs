//! The change in a row's reported count, had its reporting rate been another.

use super::summary::Parts;
use crate::model::family::random::{Stream, binomial, poisson_all};
use crate::model::observation::Cases;

/// Draws the gain from the rates before and after. Where the rate rises, each missed case may be
/// found, and where it falls each genuine report may be lost.
pub(super) fn draw(cases: Cases, [old, new]: [&[f64]; 2], stream: &mut Stream) -> Parts {
    let found = |draw: usize| (new[draw] - old[draw]) / (1.0 - old[draw]);
    // Finding some of a Poisson count is drawing one with a smaller mean.
    let mut gain = cases.unseen;
    for (draw, mean) in gain.iter_mut().enumerate() {
        let rises = new[draw] > old[draw];
        *mean = if rises { *mean * found(draw) } else { 0.0 };
    }
    poisson_all(&mut gain, stream);
    for (draw, gain) in gain.iter_mut().enumerate() {
        if new[draw] < old[draw] {
            let genuine = cases.observed[draw] - cases.false_reports[draw];
            *gain -= binomial(genuine, 1.0 - new[draw] / old[draw], stream);
        } else if new[draw] > old[draw] && cases.known[draw] > 0.0 {
            *gain += binomial(cases.known[draw], found(draw), stream);
        }
    }
    Parts {
        value: gain,
        observed: cases.observed,
    }
}
