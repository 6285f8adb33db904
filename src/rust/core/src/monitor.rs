//! Progress and interruption of running work.

mod trace;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use trace::Trace;

use crate::{Error, Result};

/// Shared between running work and the thread that watches it.
#[derive(Debug, Default)]
pub struct Monitor {
    stop: AtomicBool,
    done: AtomicUsize,
    planned: AtomicUsize,
    sampling: AtomicBool,
    traces: Mutex<Vec<Trace>>,
}

impl Monitor {
    /// Asks the work to return [`Error::Interrupted`] soon.
    pub fn interrupt(&self) {
        self.stop.store(true, Relaxed);
    }

    /// Iterations done and planned, over all chains. The plan grows if a run is extended.
    pub fn progress(&self) -> (usize, usize) {
        (self.done.load(Relaxed), self.planned.load(Relaxed))
    }

    /// Whether the warm-up is over.
    pub fn is_sampling(&self) -> bool {
        self.sampling.load(Relaxed)
    }

    /// Each parameter's effective sample size as a share of the recent draws; empty if they are few.
    pub fn efficiency(&self) -> Vec<f64> {
        let traces = self.traces().clone();
        trace::efficiency(&traces)
    }

    /// Notes an iteration of a chain. Its `parameters` are asked for only if they are to be kept.
    pub(crate) fn record(&self, chain: usize, parameters: impl FnOnce() -> Vec<f64>) {
        let mut traces = self.traces();
        let chains = traces.len().max(chain + 1);
        traces.resize_with(chains, Trace::default);
        traces[chain].record(parameters);
    }

    fn traces(&self) -> MutexGuard<'_, Vec<Trace>> {
        self.traces.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.stop.load(Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    pub(crate) fn plan(&self, iterations: usize, sampling: bool) {
        self.planned
            .store(self.done.load(Relaxed) + iterations, Relaxed);
        self.sampling.store(sampling, Relaxed);
    }

    pub(crate) fn advance(&self) {
        self.done.fetch_add(1, Relaxed);
    }
}
