//! What only R's own thread may do: allocate, notice interrupts and show progress.
//!
//! Each is an R function that catches its own conditions, so R never jumps over a Rust frame.

use std::panic::resume_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use extendr_api::AsTypedSlice;
use extendr_api::prelude::{Function, Rinternals, Robj, pairlist};
use undercount_core::sampler::Monitor;
use undercount_core::{Error, Result};

use crate::value::Value;

const POLL_EVERY: Duration = Duration::from_millis(100);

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
        let monitor = &Monitor::default();
        let (running, ended) = channel::<()>();
        thread::scope(|scope| {
            let worker = thread::Builder::new().spawn_scoped(scope, move || {
                let _dropped_at_the_end = running;
                work(monitor)
            });
            let worker = worker
                .map_err(|error| Error::Resources(format!("no thread could start: {error}")))?;
            let mut wanted = true;
            while wanted && ended.recv_timeout(POLL_EVERY) == Err(RecvTimeoutError::Timeout) {
                wanted = self.poll(monitor);
            }
            if !wanted {
                monitor.interrupt();
            }
            let result = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            if wanted {
                result
            } else {
                Err(Error::Interrupted)
            }
        })
    }

    /// Whether the work is still wanted.
    fn poll(&self, monitor: &Monitor) -> bool {
        let (done, planned) = monitor.progress();
        let state = pairlist!(done as f64, planned as f64, monitor.is_sampling());
        self.poll
            .call(state)
            .is_ok_and(|go| go.as_bool() == Some(true))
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

    /// The values as a raw vector, little-endian.
    pub fn raw(&self, values: &[f32]) -> Result<Robj> {
        let mut raw = self.allocate("raw", &[4 * values.len()], 1)?;
        let bytes: &mut [u8] = raw.as_typed_slice_mut().unwrap_or_default();
        for (bytes, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *bytes = value.to_le_bytes();
        }
        Ok(raw)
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
