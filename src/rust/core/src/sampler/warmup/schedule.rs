//! The warm-up's windows.
//!
//! The first ones temper the likelihood of very large counts, and less so by stages. Chains that start
//! far apart are so led to the posterior, with a transport that fits at every stage.

use std::collections::VecDeque;

use crate::sampler::interface::Settings;
use crate::sampler::kernel::Phase;

const FIRST_LIMIT: f64 = 2000.0;
const LIMIT_GROWTH: f64 = 10.0;
const TEMPERED_WINDOW: usize = 6;
const WINDOWS: [(Phase, usize); 6] = [
    (Phase::Searching, 4),
    (Phase::Searching, 8),
    (Phase::Searching, 12),
    (Phase::Arrived, 30),
    (Phase::Settled, 70),
    (Phase::Closing, 20),
];
const TRACKING_WINDOWS: [usize; 2] = [6, 10];

/// The plan of one window.
#[derive(Debug, Clone, Copy)]
pub(in crate::sampler) struct Span {
    pub phase: Phase,
    pub length: usize,
    /// No row weighs more than a count of this would.
    pub limit: f64,
}

fn span(phase: Phase, length: usize) -> Span {
    Span {
        phase,
        length,
        limit: f64::INFINITY,
    }
}

/// Lengths are scaled to the warm-up that was asked for, or to make up for few chains.
pub(super) fn whole(largest_count: f64, settings: &Settings) -> VecDeque<Span> {
    let limits = std::iter::successors(Some(FIRST_LIMIT), |limit| Some(limit * LIMIT_GROWTH));
    let limits = limits.take_while(|&limit| limit < largest_count);
    let tempered = span(Phase::Searching, TEMPERED_WINDOW);
    let mut spans: VecDeque<Span> = limits.map(|limit| Span { limit, ..tempered }).collect();
    spans.extend(WINDOWS.map(|(phase, length)| span(phase, length)));

    let usual: usize = spans.iter().map(|span| span.length).sum();
    let wanted = settings
        .warmup
        .unwrap_or(usual * 4 / settings.chains.min(4));
    let (mut planned, mut given) = (0, 0);
    for Span { length, .. } in &mut spans {
        planned += *length;
        *length = (planned as u128 * wanted as u128 / usual as u128) as usize - given;
        given += *length;
    }
    spans
}

/// That of tuned chains whose posterior has moved a little.
pub(super) fn tracking(chains: usize) -> VecDeque<Span> {
    let lengths = TRACKING_WINDOWS.map(|length| length * 4 / chains.min(4));
    lengths.map(|length| span(Phase::Tracking, length)).into()
}
