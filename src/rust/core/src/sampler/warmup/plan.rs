//! The warm-up's windows, and how they may be added to when the chains are in trouble.

use std::collections::VecDeque;

const FIRST_LIMIT: f64 = 2000.0;
const LIMIT_GROWTH: f64 = 10.0;
const TEMPERED_WINDOW: usize = 6;
const SEARCHING_WINDOWS: [usize; 3] = [4, 8, 12];
pub(super) const ARRIVED_WINDOW: usize = 30;
const SETTLED_WINDOW: usize = 70;
const CLOSING_WINDOW: usize = 20;

/// A searching window is repeated while a chain is lost, up to this many times in all.
const DELAYS: usize = 60;

/// How many times chains that are stuck in a negligible mode are moved to the others.
const RESCUES: usize = 3;

/// While the chains mix badly, the last settled window is doubled, up to this many times.
const EXTENSIONS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Stage {
    /// The chains may be far from the posterior.
    Searching,
    /// The chains have reached the posterior, but its shape is not yet known.
    Arrived,
    Settled,
    /// The transport is final, and only the step sizes are tuned.
    Closing,
}

/// One window.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub stage: Stage,
    pub length: usize,
    /// No row weighs more than a count of this would.
    pub limit: f64,
}

/// A warm-up of a length that was asked for is never added to.
#[derive(Debug)]
pub(super) struct Plan {
    pub ahead: VecDeque<Step>,
    untempered: Vec<Step>,
    is_free: bool,
    pub delays: usize,
    rescues: usize,
    pub extensions: usize,
}

impl Plan {
    /// Lengths are scaled to the warm-up that was `asked` for, or to make up for few chains.
    pub fn new(largest_count: f64, chains: usize, asked: Option<usize>) -> Self {
        let step = |stage, length, limit| Step {
            stage,
            length,
            limit,
        };
        let limits = std::iter::successors(Some(FIRST_LIMIT), |limit| Some(limit * LIMIT_GROWTH));
        let limits = limits.take_while(|&limit| limit < largest_count);
        let mut steps: Vec<Step> = limits
            .map(|limit| step(Stage::Searching, TEMPERED_WINDOW, limit))
            .collect();
        let tempered = steps.len();
        steps.extend(SEARCHING_WINDOWS.map(|length| step(Stage::Searching, length, f64::INFINITY)));
        steps.push(step(Stage::Arrived, ARRIVED_WINDOW, f64::INFINITY));
        steps.push(step(Stage::Settled, SETTLED_WINDOW, f64::INFINITY));
        steps.push(step(Stage::Closing, CLOSING_WINDOW, f64::INFINITY));

        let usual: usize = steps.iter().map(|step| step.length).sum();
        let wanted = asked.unwrap_or(usual * 4 / chains.min(4));
        let (mut planned, mut given) = (0, 0);
        for Step { length, .. } in &mut steps {
            planned += *length;
            *length = (planned as u128 * wanted as u128 / usual as u128) as usize - given;
            given += *length;
        }
        Self {
            untempered: steps[tempered..].to_vec(),
            ahead: steps.into(),
            is_free: asked.is_none(),
            delays: 0,
            rescues: 0,
            extensions: 0,
        }
    }

    pub fn iterations_ahead(&self) -> usize {
        self.ahead.iter().map(|step| step.length).sum()
    }

    /// Repeats a window that has ended with a chain lost, if it was a searching one.
    pub fn delay(&mut self, ended: Step) {
        if self.is_free && ended.stage == Stage::Searching && self.delays < DELAYS {
            self.delays += 1;
            self.ahead.push_front(ended);
        }
    }

    pub fn allows_rescue(&self, ended: Step) -> bool {
        self.is_free
            && matches!(ended.stage, Stage::Arrived | Stage::Settled)
            && self.rescues < RESCUES
    }

    /// A stray's draws have misled the tuning, so after its rescue that starts again.
    pub fn restart(&mut self) {
        self.rescues += 1;
        self.ahead = self.untempered.clone().into();
    }

    /// Follows a window that mixed badly with one twice as long, if it was the last to tune the
    /// transport. Says whether it did.
    pub fn extend(&mut self, ended: Step) -> bool {
        let is_last = self
            .ahead
            .front()
            .is_some_and(|next| next.stage == Stage::Closing);
        let extends = self.is_free && is_last && self.extensions < EXTENSIONS;
        if extends {
            self.extensions += 1;
            self.ahead[0].length += CLOSING_WINDOW;
            self.ahead.push_front(Step {
                length: 2 * ended.length,
                ..ended
            });
        }
        extends
    }
}
