//! Worker threads.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use rayon::{BroadcastContext, ThreadPoolBuilder};

use crate::{Error, Result};

/// More threads than this gain nothing, and can exhaust the process's limits.
const MOST_THREADS: usize = 256;

/// Does the work in a pool of its own. Rayon's global pool would hang in a forked process.
pub(crate) fn in_pool<R: Send>(cores: usize, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    ThreadPoolBuilder::new()
        .num_threads(cores.clamp(1, MOST_THREADS))
        .build()
        .map_err(|error| Error::Resources(format!("threads could not be started: {error}")))?
        .install(work)
}

/// Shares the jobs among the threads of the present pool, until one fails.
pub(crate) fn for_each<J: Send>(
    jobs: impl Iterator<Item = J> + Send,
    work: impl Fn(J) -> Result<()> + Sync + Send,
) -> Result<()> {
    jobs.par_bridge().try_for_each(work)
}

/// As [`for_each`], with the results in the order of the jobs.
pub(crate) fn map<J: Send, R: Send>(
    jobs: impl Iterator<Item = J>,
    work: impl Fn(J) -> Result<R> + Sync + Send,
) -> Result<Vec<R>> {
    let jobs = jobs.collect::<Vec<_>>().into_par_iter();
    jobs.with_max_len(1).map(work).collect()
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
    let work = |_: BroadcastContext| {
        let mut unfinished = None;
        while let Some(mut job) = next(unfinished) {
            unfinished = (!turn(&mut job)?).then_some(job);
        }
        Ok(())
    };
    rayon::broadcast(work).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn results_keep_the_order_of_the_jobs_on_any_number_of_threads() {
        let squares: Vec<usize> = (0..1000).map(|i| i * i).collect();
        for cores in 1..=4 {
            let found = in_pool(cores, || map(0..1000_usize, |i| Ok(i * i)));
            assert_eq!(found.unwrap(), squares);
        }
    }

    #[test]
    fn a_failure_is_returned_and_ends_the_jobs() {
        let begun = AtomicUsize::new(0);
        let work = |job: u64| {
            begun.fetch_add(1, Ordering::Relaxed);
            crate::error::require(job != 10, "the job failed")
        };
        // These jobs would never run out.
        assert!(in_pool(3, || for_each(0.., work)).is_err());
        assert!(begun.into_inner() > 10);
    }
}
