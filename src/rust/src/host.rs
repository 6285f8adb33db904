//! What only R's own thread may do: allocate, notice interrupts and show progress.
//!
//! Each is an R function, called so that R never jumps over a Rust frame.

use std::ffi::{c_int, c_void};
use std::panic::resume_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use extendr_api::GetSexp;
use extendr_api::prelude::{Function, Rinternals, Robj, pairlist};
use undercount_core::sampler::Monitor;
use undercount_core::{Error, Result};

use crate::value::Value;

const POLL_EVERY: Duration = Duration::from_millis(100);
/// The chains are diagnosed at one poll in so many.
const DIAGNOSE_EVERY: usize = 40;

unsafe extern "C" {
    /// See the package's C file.
    fn undercount_poll(
        function: *mut c_void,
        done: f64,
        planned: f64,
        sampling: c_int,
        efficiency: *const f64,
        parameters: c_int,
    ) -> c_int;
}

pub struct Host {
    poll: Function,
    allocate: Function,
}

impl Host {
    pub fn new(host: &Value) -> Result<Self> {
        Ok(Self {
            poll: host.get("poll")?.function()?,
            allocate: host.get("allocate")?.function()?,
        })
    }

    /// Runs `work` on another thread, and returns as soon as it ends.
    pub fn watch<T: Send>(&self, work: impl FnOnce(&Monitor) -> Result<T> + Send) -> Result<T> {
        self.watch_after(work, || Ok(()))
    }

    /// As [`Self::watch`], but does something `first` on this thread while the work starts.
    pub fn watch_after<T: Send>(
        &self,
        work: impl FnOnce(&Monitor) -> Result<T> + Send,
        first: impl FnOnce() -> Result<()>,
    ) -> Result<T> {
        let monitor = &Monitor::default();
        let (running, ended) = channel::<()>();
        thread::scope(|scope| {
            let worker = thread::Builder::new().spawn_scoped(scope, move || {
                let _dropped_at_the_end = running;
                work(monitor)
            });
            let worker = worker
                .map_err(|error| Error::Resources(format!("no thread could start: {error}")))?;
            let (mut wanted, mut polls) = (first(), 0);
            while wanted.is_ok() && ended.recv_timeout(POLL_EVERY) == Err(RecvTimeoutError::Timeout)
            {
                polls += 1;
                wanted = self
                    .poll(monitor, polls)
                    .then_some(())
                    .ok_or(Error::Interrupted);
            }
            if wanted.is_err() {
                monitor.interrupt();
            }
            let result = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            wanted.and(result)
        })
    }

    /// Whether the work is still wanted.
    fn poll(&self, monitor: &Monitor, polls: usize) -> bool {
        let efficiency = match polls % DIAGNOSE_EVERY {
            0 => monitor.efficiency(),
            _ => Vec::new(),
        };
        let (done, planned) = monitor.progress();
        let sampling = c_int::from(monitor.is_sampling());
        // SAFETY: this is R's thread, `self.poll` protects the function, and any jump is held in C.
        unsafe {
            undercount_poll(
                self.poll.get().cast(),
                done as f64,
                planned as f64,
                sampling,
                efficiency.as_ptr(),
                efficiency.len() as c_int,
            ) != 0
        }
    }

    /// A new double matrix, which `fill` writes in place.
    pub fn matrix(
        &self,
        (rows, columns): (usize, usize),
        fill: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<Robj> {
        let mut matrix = self.allocate("double", &[rows, columns], 8)?;
        fill(matrix.as_real_slice_mut().unwrap_or_default())?;
        Ok(matrix)
    }

    pub fn raw(&self, length: usize) -> Result<Robj> {
        self.allocate("raw", &[length], 1)
    }

    fn allocate(&self, mode: &str, shape: &[usize], bytes_each: u8) -> Result<Robj> {
        let shape: Vec<_> = shape.iter().map(|&length| length as f64).collect();
        let size = shape.iter().product::<f64>() * f64::from(bytes_each) / 1e9;
        // The function catches errors itself, so only an interrupt can make the call fail.
        let vector = self.allocate.call(pairlist!(mode, shape));
        match vector.map_err(|_| Error::Interrupted)? {
            vector if vector.is_null() => Err(Error::Resources(format!(
                "the result needs {size:.1} GB of memory, which could not be had"
            ))),
            vector => Ok(vector),
        }
    }
}
