//! Running the chains through one window, and learning from it.

use rand::rngs::Xoshiro256PlusPlus;

use super::schedule::{Schedule, Span};
use crate::diagnostics::{Diagnostics, diagnose_column};
use crate::sampler::chain::{Chain, pool};
use crate::sampler::climb::leave_slope;
use crate::sampler::interface::Settings;
use crate::sampler::kernel::{Context, Phase};
use crate::sampler::search::Candidates;
use crate::transport::{Transport, Window, Work};
use crate::{Device, Monitor, Result, threads};

/// Nothing is diagnosed in a window shorter than this.
const SHORTEST_DIAGNOSED: usize = 30;

pub(super) struct Warmup<'a> {
    pub transport: Transport,
    pub chains: Vec<Chain>,
    pub schedule: Schedule,
    /// Where the chains start, if they are not scattered.
    pub start: Option<&'a Work>,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub iterations: usize,
    pub candidates: Candidates,
    /// The devices that have changed the schedule, once for each time.
    pub changes: Vec<Device>,
}

/// What a window has shown.
pub(super) struct Ended {
    pub span: Span,
    pub window: Window,
    /// Those of the globals' noise, slow then fast. Only a settled window has any.
    pub diagnostics: Vec<Diagnostics>,
}

impl<'a> Warmup<'a> {
    pub fn new(
        transport: Transport,
        start: Option<&'a Work>,
        seeds: &mut Xoshiro256PlusPlus,
        settings: &'a Settings,
        monitor: &'a Monitor,
    ) -> Self {
        // Tempering could let chains leave the mode in which they were started.
        let tempers = start.is_none() && settings.devices.has(Device::Tempering);
        let largest = if tempers {
            transport.largest_count()
        } else {
            0.0
        };
        let chain = |_| Chain::new(&transport, settings, seeds);
        Self {
            chains: (0..settings.chains).map(chain).collect(),
            transport,
            schedule: Schedule::new(largest, settings.chains, settings.warmup),
            start,
            settings,
            monitor,
            iterations: 0,
            candidates: Candidates::default(),
            changes: Vec::new(),
        }
    }

    pub fn place_chains(&mut self) -> Result<()> {
        if let Some(start) = self.start {
            self.transport.centre_on(start);
        }
        self.transport.limit_counts(self.schedule.ahead[0].limit);
        threads::for_each(self.chains.iter_mut(), |Chain { state, .. }| {
            let Some(start) = self.start else {
                return state.scatter(&self.transport);
            };
            state.work.clone_from(start);
            state.follow(&self.transport)
        })
    }

    pub fn explore(&mut self, span: Span) -> Result<Ended> {
        let ahead = span.length + self.schedule.iterations_ahead();
        self.monitor.plan(ahead * self.chains.len(), false);
        let context = Context::new(&self.transport, self.monitor, self.settings.devices);
        let seen = threads::map(self.chains.iter_mut(), |x| explore(x, &context, span))?;
        self.iterations += span.length;
        let mut diagnostics = Vec::new();
        if span.phase == Phase::Settled && span.length >= SHORTEST_DIAGNOSED {
            let size = seen[0].1.len() / span.length;
            let diagnose = |k| diagnose_column(seen.iter().map(|x| &x.1[..]), size, k);
            diagnostics.extend((0..size).map(diagnose));
        }
        let mut window = self.transport.new_window();
        seen.into_iter().for_each(|x| window.merge(x.0));
        Ok(Ended {
            span,
            window,
            diagnostics,
        })
    }

    /// Refits the transport, unless the warm-up is over, and pools the kernels' tuning.
    pub fn learn(&mut self, Ended { span, window, .. }: &Ended) -> Result<()> {
        if let Some(next) = self.schedule.ahead.front() {
            if span.length > 1 {
                self.transport.adapt(window, span.phase > Phase::Searching);
            }
            self.transport.limit_counts(next.limit);
            threads::for_each(self.chains.iter_mut(), |x| x.state.follow(&self.transport))?;
        }
        let ended = Context {
            phase: span.phase,
            ..Context::new(&self.transport, self.monitor, self.settings.devices)
        };
        pool(&mut self.chains, &ended);
        Ok(())
    }
}

/// One chain's part of a window, and its globals' noise, draw after draw.
fn explore(
    chain: &mut Chain,
    context: &Context<Transport>,
    span: Span,
) -> Result<(Window, Vec<f64>)> {
    let (transport, phase) = (context.target, span.phase);
    if phase == Phase::Searching && context.devices.has(Device::Climb) {
        leave_slope(&mut chain.state, transport, context.monitor)?;
    }
    let first_observed = match phase {
        Phase::Searching => span.length / 3,
        Phase::Closing => span.length,
        _ => 0,
    };
    let (mut window, mut globals) = (transport.new_window(), Vec::new());
    for iteration in 0..span.length {
        chain.iterate(&Context {
            phase,
            iteration,
            ..*context
        })?;
        if iteration >= first_observed {
            let (state, point) = (&chain.state, &chain.state.point);
            transport.observe(
                &state.frame,
                &point.noise,
                &point.gradient,
                &state.work,
                &mut window,
            );
            globals.extend(state.globals(transport));
        }
    }
    Ok((window, globals))
}
