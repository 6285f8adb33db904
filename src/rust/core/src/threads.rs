//! Worker threads.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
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

/// Gives the jobs turns on the present pool until each says that it is finished. They then end
/// together, even if they do not divide among the threads or one core is slower.
pub(crate) fn take_turns<J: Send>(
    jobs: impl Iterator<Item = J>,
    turn: impl Fn(&mut J) -> Result<bool> + Sync,
) -> Result<()> {
    let waiting = Mutex::new(jobs.collect::<VecDeque<J>>());
    let next = |unfinished: Option<J>| {
        let mut waiting = waiting.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.extend(unfinished);
        waiting.pop_front()
    };
    let threads = (0..rayon::current_num_threads()).into_par_iter();
    threads.with_max_len(1).try_for_each(|_| {
        let mut unfinished = None;
        while let Some(mut job) = next(unfinished) {
            unfinished = (!turn(&mut job)?).then_some(job);
        }
        Ok(())
    })
}
