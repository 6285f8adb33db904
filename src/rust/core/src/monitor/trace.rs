//! A bounded record of the chains' parameters, to say which mix slowly while they run.

use crate::diagnostics::diagnose_column;

/// A chain that has this many draws keeps every second.
const MOST_DRAWS: usize = 1024;
/// The later half of a chain says nothing if it is shorter than this.
const FEWEST_DRAWS: usize = 30;

/// Evenly spaced draws of one chain, from its first iteration on.
#[derive(Debug, Default, Clone)]
pub(super) struct Trace {
    draws: Vec<Vec<f64>>,
    iterations: usize,
    halvings: u32,
}

impl Trace {
    pub fn record(&mut self, parameters: impl FnOnce() -> Vec<f64>) {
        if self.iterations.trailing_zeros() >= self.halvings {
            self.draws.push(parameters());
        }
        self.iterations += 1;
        if self.draws.len() == MOST_DRAWS {
            self.draws = self.draws.drain(..).step_by(2).collect();
            self.halvings += 1;
        }
    }
}

/// Each parameter's effective sample size as a share of the draws, in the later halves of the chains
/// that have enough. It is zero for a parameter that has not moved.
pub(super) fn efficiency(traces: &[Trace]) -> Vec<f64> {
    let halves = traces.iter().map(|x| &x.draws[x.draws.len() / 2..]);
    let halves: Vec<_> = halves.filter(|x| x.len() >= FEWEST_DRAWS).collect();
    let Some(length) = halves.iter().map(|x| x.len()).min() else {
        return Vec::new();
    };
    let latest = |draws: &&[Vec<f64>]| draws[draws.len() - length..].concat();
    let chains: Vec<_> = halves.iter().map(latest).collect();
    let width = halves[0][0].len();
    let share = |column| {
        let found = diagnose_column(chains.iter().map(Vec::as_slice), width, column);
        (found.ess_bulk / (length * chains.len()) as f64).max(0.0)
    };
    (0..width).map(share).collect()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::model::family::random::{Purpose, stream};

    #[test]
    fn drifting_stuck_and_disagreeing_parameters_are_told_from_one_that_mixes() {
        let random = &mut stream(1, 1, Purpose::Effects);
        let mut traces = vec![Trace::default(); 3];
        assert!(efficiency(&traces).is_empty());
        for (chain, iterations) in [(0, 5000), (1, 700), (2, 10)] {
            let mut walk = 0.0;
            for _ in 0..iterations {
                let noise = random.random::<f64>() - 0.5;
                walk += noise;
                traces[chain].record(|| vec![noise, walk, 1.0, noise + chain as f64]);
            }
        }
        assert!(traces[0].draws.len() < MOST_DRAWS);
        let found = efficiency(&traces);
        assert!(
            found[0] > 0.5 && found[1..].iter().all(|&x| x < 0.05),
            "{found:?}"
        );
    }
}
