//! What the warm-up's moves have shown of the slow hyperparameters.

use crate::sampler::local_step::LocalStep;
use crate::sampler::surrogate::{Surrogate, Trial};
use crate::transport::Transport;

/// Only the latest trials are kept.
const MOST_TRIALS: usize = 2000;

/// It is held in the hyperparameters' values, so that it outlasts a change to the transport.
#[derive(Debug, Default)]
pub(super) struct Experience {
    trials: Vec<Trial>,
    /// As [`LocalStep::fit`] takes them.
    pub trajectories: Vec<(Vec<f64>, f64)>,
}

impl Experience {
    /// Adds trials and trajectories that are in the transport's noise.
    pub fn add(&mut self, transport: &Transport, trials: &[Trial], steps: &[(Vec<f64>, f64)]) {
        let values = |noise: &[f64]| transport.slow_values(noise);
        self.trials.extend(trials.iter().map(|x| x.mapped(values)));
        self.trials
            .drain(..self.trials.len().saturating_sub(MOST_TRIALS));
        let steps = steps.iter().map(|(noise, step)| (values(noise).0, *step));
        self.trajectories.extend(steps);
    }

    pub fn surrogate(&self, transport: &Transport) -> Surrogate {
        let in_noise = |trial: &Trial| trial.mapped(|values| transport.slow_noise(values));
        let trials = self.trials.iter().map(in_noise);
        let finite: Vec<Trial> = trials.filter(|trial| trial.rise.is_finite()).collect();
        Surrogate::fit(&finite).unwrap_or_default()
    }

    pub fn local_step(&self, transport: &Transport) -> LocalStep {
        let in_noise = |(values, step): &(Vec<f64>, f64)| (transport.slow_noise(values).0, *step);
        let trajectories: Vec<_> = self.trajectories.iter().map(in_noise).collect();
        LocalStep::fit(&trajectories).unwrap_or_default()
    }
}
