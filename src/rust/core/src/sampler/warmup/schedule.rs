//! The warm-up's windows.

use std::collections::VecDeque;

use crate::sampler::interface::Settings;
use crate::sampler::kernel::Phase;

const WINDOWS: [(Phase, usize); 6] = [
    (Phase::Searching, 4),
    (Phase::Searching, 8),
    (Phase::Searching, 12),
    (Phase::Arrived, 30),
    (Phase::Settled, 70),
    (Phase::Closing, 20),
];

/// Those of tuned chains whose posterior has moved a little.
const TRACKING: [(Phase, usize); 2] = [(Phase::Tracking, 6), (Phase::Tracking, 10)];

/// The plan of one window.
#[derive(Debug, Clone, Copy)]
pub(in crate::sampler) struct Span {
    pub phase: Phase,
    pub length: usize,
}

pub(super) fn whole(settings: &Settings) -> VecDeque<Span> {
    scaled(&WINDOWS, settings.warmup, settings.chains)
}

pub(super) fn tracking(settings: &Settings) -> VecDeque<Span> {
    scaled(&TRACKING, None, settings.chains)
}

/// Lengths are scaled to the total that was `asked` for, or to make up for few chains.
fn scaled(windows: &[(Phase, usize)], asked: Option<usize>, chains: usize) -> VecDeque<Span> {
    let usual: usize = windows.iter().map(|x| x.1).sum();
    let wanted = asked.unwrap_or(usual * 4 / chains.min(4));
    let (mut planned, mut given) = (0, 0);
    let span = |&(phase, length): &(Phase, usize)| {
        planned += length;
        let length = (planned as u128 * wanted as u128 / usual as u128) as usize - given;
        given += length;
        Span { phase, length }
    };
    windows.iter().map(span).collect()
}
