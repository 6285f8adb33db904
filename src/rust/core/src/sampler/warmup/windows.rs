//! Running the chains through one window, and learning from it.

use std::collections::VecDeque;
use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;

use super::schedule::{self, Span};
use crate::diagnostics::diagnose_column;
use crate::sampler::chain::{Chain, pool};
use crate::sampler::climb::leave_slope;
use crate::sampler::interface::Settings;
use crate::sampler::kernel::{Context, Phase};
use crate::sampler::level::{Learner, Scorer};
use crate::sampler::search::Candidates;
use crate::transport::{Transport, Window, Work};
use crate::{Device, Monitor, Result, threads};

/// Nothing is diagnosed in a window shorter than this.
const SHORTEST_DIAGNOSED: usize = 30;

/// A tilt is learnt again after this many draws, and later after twice as many.
const LESSON: usize = 24;

/// The most times that arrived and settled windows are repeated for the level's sake.
pub(super) const REPEATS: [usize; 2] = [12, 3];

pub(super) struct Warmup<'a> {
    pub transport: Transport,
    pub chains: Vec<Chain>,
    /// The windows to come.
    pub ahead: VecDeque<Span>,
    /// Where the chains start, if they are not scattered.
    pub start: Option<&'a Work>,
    /// Whether they came tuned from the stratum beside this one.
    pub is_tracking: bool,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub iterations: usize,
    pub candidates: Candidates,
    /// The devices that have changed the schedule, once for each time.
    pub changes: Vec<Device>,
    /// Present if this warm-up learns the tilt that holds the level.
    pub learner: Option<Learner>,
    /// How many more arrived and settled windows may be repeated for that.
    pub repeats: [usize; 2],
}

/// What a window has shown.
pub(super) struct Ended {
    pub span: Span,
    pub window: Window,
    /// The largest among the fast globals, or zero unless the window is a settled one.
    pub rhat: f64,
}

impl<'a> Warmup<'a> {
    pub fn new(
        transport: Transport,
        start: Option<&'a Work>,
        seeds: &mut Xoshiro256PlusPlus,
        settings: &'a Settings,
        monitor: &'a Monitor,
    ) -> Self {
        let chain = |number| Chain::new(number, &transport, settings, seeds);
        Self {
            learner: transport
                .stated_levels()
                .map(|x| Learner::new(x, transport.tilt())),
            chains: (0..settings.chains).map(chain).collect(),
            transport,
            ahead: schedule::whole(settings),
            start,
            is_tracking: false,
            settings,
            monitor,
            iterations: 0,
            candidates: Candidates::default(),
            changes: Vec::new(),
            repeats: REPEATS,
        }
    }

    pub fn place_chains(&mut self) -> Result<()> {
        if let Some(start) = self.start {
            self.transport.centre_on(start);
        }
        self.transport.revise();
        if let Some(learner) = &self.learner {
            self.transport.set_tilt(Some(learner.tilt()));
        }
        threads::for_each(self.chains.iter_mut(), |Chain { state, .. }| {
            let Some(start) = self.start else {
                return state.scatter(&self.transport);
            };
            state.work.clone_from(start);
            state.follow(&self.transport)
        })
    }

    pub fn explore(&mut self, span: Span) -> Result<Ended> {
        let ahead = span.length + self.ahead.iter().map(|x| x.length).sum::<usize>();
        self.monitor.plan(ahead * self.chains.len(), false);
        let mut seen: Vec<Seen> = self
            .chains
            .iter()
            .map(|_| Seen::new(&self.transport))
            .collect();
        let lessons = self.count_lessons(span);
        for lesson in 0..lessons {
            let part = lesson * span.length / lessons..(lesson + 1) * span.length / lessons;
            let context = Context::new(&self.transport, self.monitor, self.settings.devices);
            let all = self.chains.iter_mut().zip(&mut seen);
            threads::for_each(all, |(x, seen)| {
                explore(x, &context, span, part.clone(), seen)
            })?;
            self.learn_tilt(&mut seen, span.phase)?;
        }
        self.iterations += span.length;
        let mut rhat = 0.0;
        if span.phase == Phase::Settled && span.length >= SHORTEST_DIAGNOSED {
            let size = seen[0].globals.len() / span.length;
            let diagnose = |k| diagnose_column(seen.iter().map(|x| &x.globals[..]), size, k);
            let fast = self.transport.layout.slow..size;
            rhat = fast.map(|k| diagnose(k).rhat).fold(0.0, f64::max);
        }
        let mut window = self.transport.new_window();
        seen.into_iter().for_each(|x| window.merge(x.window));
        Ok(Ended { span, window, rhat })
    }

    /// Refits the transport, unless the warm-up is over, and pools the kernels' tuning.
    pub fn learn(&mut self, Ended { span, window, .. }: &Ended) -> Result<()> {
        if self.is_tracking || !self.ahead.is_empty() {
            if self.is_tracking {
                self.transport.track(window);
            } else if span.length > 1 {
                self.transport.adapt(window, span.phase > Phase::Searching);
            }
            threads::for_each(self.chains.iter_mut(), |x| x.state.follow(&self.transport))?;
        }
        let ended = Context {
            phase: span.phase,
            ..Context::new(&self.transport, self.monitor, self.settings.devices)
        };
        pool(&mut self.chains, &ended);
        Ok(())
    }

    /// Starts the learner's window, and returns how many parts that is run in.
    fn count_lessons(&mut self, span: Span) -> usize {
        let Some(learner) = self
            .learner
            .as_mut()
            .filter(|_| span.phase > Phase::Searching)
        else {
            return 1;
        };
        learner.start_window(span.phase != Phase::Tracking);
        let lesson =
            LESSON * (1 + usize::from(span.phase > Phase::Arrived)) + 4 * learner.stated.len();
        (span.length * self.chains.len() / lesson).clamp(1, span.length.max(1))
    }

    /// Refits any tilt to the scores that have come in.
    fn learn_tilt(&mut self, seen: &mut [Seen], phase: Phase) -> Result<()> {
        let Some(learner) = self.learner.as_mut().filter(|_| phase > Phase::Searching) else {
            return Ok(());
        };
        let scores = seen.iter_mut().flat_map(|x| x.scorer.scores.drain(..));
        learner.learn(
            scores.collect(),
            phase < Phase::Closing && !self.ahead.is_empty(),
        );
        self.apply_tilt()
    }

    pub fn apply_tilt(&mut self) -> Result<()> {
        self.transport
            .set_tilt(self.learner.as_ref().map(Learner::tilt));
        threads::for_each(self.chains.iter_mut(), |x| {
            x.state.evaluate(&self.transport);
            Ok(())
        })
    }
}

/// What one chain has seen of a window.
struct Seen {
    window: Window,
    /// The globals' noise, draw after draw.
    globals: Vec<f64>,
    scorer: Scorer,
}

impl Seen {
    fn new(transport: &Transport) -> Self {
        Self {
            window: transport.new_window(),
            globals: Vec::new(),
            scorer: Scorer::default(),
        }
    }
}

/// Runs one chain through some `iterations` of a window.
fn explore(
    chain: &mut Chain,
    context: &Context<Transport>,
    span: Span,
    iterations: Range<usize>,
    Seen {
        window,
        globals,
        scorer,
    }: &mut Seen,
) -> Result<()> {
    let (transport, phase) = (context.target, span.phase);
    if phase == Phase::Searching && iterations.start == 0 && context.devices.has(Device::Climb) {
        leave_slope(&mut chain.state, transport, context.monitor)?;
    }
    let first_observed = match phase {
        Phase::Searching => span.length / 3,
        Phase::Tracking => span.length / 5,
        Phase::Closing => span.length,
        _ => 0,
    };
    let is_scored = transport.stated_levels().is_some() && phase > Phase::Searching;
    for iteration in iterations {
        chain.iterate(&Context {
            phase,
            // Tuning that was inherited counts for as much as a window of its own.
            iteration: iteration + usize::from(phase == Phase::Tracking) * span.length,
            ..*context
        })?;
        if is_scored {
            scorer.observe(&mut chain.state, transport);
        }
        if iteration >= first_observed {
            let (state, point) = (&chain.state, &chain.state.point);
            transport.observe(
                &state.frame,
                &point.noise,
                &point.gradient,
                &state.work,
                window,
            );
            globals.extend(state.globals(transport));
        }
    }
    Ok(())
}
