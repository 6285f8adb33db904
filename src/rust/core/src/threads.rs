//! Worker threads.

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

/// More threads than this gain nothing, and can exhaust the process's limits.
const MOST_THREADS: usize = 256;

/// A pool for one call. Rayon's global pool would hang in a forked process.
pub(crate) fn pool(cores: usize) -> Result<ThreadPool> {
    ThreadPoolBuilder::new()
        .num_threads(cores.clamp(1, MOST_THREADS))
        .build()
        .map_err(|error| Error::Resources(format!("threads could not be started: {error}")))
}
