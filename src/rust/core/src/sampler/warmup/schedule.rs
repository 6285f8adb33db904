//! The warm-up's windows.
//!
//! The first ones temper the likelihood of very large counts, and less so by stages. Chains that start
//! far apart are so led to the posterior, with a transport that fits at every stage.

use std::collections::VecDeque;

use crate::sampler::kernel::Phase;

const FIRST_LIMIT: f64 = 2000.0;
const LIMIT_GROWTH: f64 = 10.0;
const TEMPERED_WINDOW: usize = 6;
const SEARCHING_WINDOWS: [usize; 3] = [4, 8, 12];
const ARRIVED_WINDOW: usize = 30;
const SETTLED_WINDOW: usize = 70;
const CLOSING_WINDOW: usize = 20;

/// The plan of one window.
#[derive(Debug, Clone, Copy)]
pub(in crate::sampler) struct Span {
    pub phase: Phase,
    pub length: usize,
    /// No row weighs more than a count of this would.
    pub limit: f64,
}

#[derive(Debug)]
pub(in crate::sampler) struct Schedule {
    pub ahead: VecDeque<Span>,
    untempered: Vec<Span>,
}

impl Schedule {
    /// Lengths are scaled to the warm-up that was `asked` for, or to make up for few chains.
    pub fn new(largest_count: f64, chains: usize, asked: Option<usize>) -> Self {
        let span = |phase, length, limit| Span {
            phase,
            length,
            limit,
        };
        let limits = std::iter::successors(Some(FIRST_LIMIT), |limit| Some(limit * LIMIT_GROWTH));
        let limits = limits.take_while(|&limit| limit < largest_count);
        let mut spans: Vec<Span> = limits
            .map(|limit| span(Phase::Searching, TEMPERED_WINDOW, limit))
            .collect();
        let tempered = spans.len();
        spans.extend(SEARCHING_WINDOWS.map(|length| span(Phase::Searching, length, f64::INFINITY)));
        spans.push(span(Phase::Arrived, ARRIVED_WINDOW, f64::INFINITY));
        spans.push(span(Phase::Settled, SETTLED_WINDOW, f64::INFINITY));
        spans.push(span(Phase::Closing, CLOSING_WINDOW, f64::INFINITY));

        let usual: usize = spans.iter().map(|span| span.length).sum();
        let wanted = asked.unwrap_or(usual * 4 / chains.min(4));
        let (mut planned, mut given) = (0, 0);
        for Span { length, .. } in &mut spans {
            planned += *length;
            *length = (planned as u128 * wanted as u128 / usual as u128) as usize - given;
            given += *length;
        }
        Self {
            untempered: spans[tempered..].to_vec(),
            ahead: spans.into(),
        }
    }

    pub fn iterations_ahead(&self) -> usize {
        self.ahead.iter().map(|span| span.length).sum()
    }

    /// Starts again from the first window that has the whole likelihood.
    pub fn restart(&mut self) {
        self.ahead = self.untempered.clone().into();
    }

    /// Whether the window that has ended was the last to tune the transport.
    pub fn is_closing(&self) -> bool {
        self.ahead
            .front()
            .is_some_and(|next| next.phase == Phase::Closing)
    }

    /// Follows that window with one twice as long.
    pub fn extend(&mut self, ended: Span) {
        self.ahead[0].length += CLOSING_WINDOW;
        self.ahead.push_front(Span {
            length: 2 * ended.length,
            ..ended
        });
    }
}
