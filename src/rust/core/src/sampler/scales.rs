//! Fresh values for the scales that only coefficients have.
//!
//! The data do not see such a scale. Given the coefficients, its posterior is therefore a product of
//! priors, which is far cheaper to explore than the chain's own density. Each draw takes a few
//! Metropolis steps there before it is stored. They leave the posterior as it is.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::StandardNormal;

use crate::model::{Description, Parameters, Priors};

const STEPS: usize = 4;

#[derive(Debug)]
pub(super) struct CoefficientScales {
    priors: Priors,
    /// Each scale, with the sd of a step in its log.
    scales: Vec<(usize, f64)>,
}

impl CoefficientScales {
    pub fn new(description: &Description) -> Self {
        let mut coefficients = vec![0.0f64; description.hyperparameters.len()];
        let priors = description.parts().flat_map(|part| &part.priors);
        for k in priors.filter_map(|prior| prior.scale()) {
            coefficients[k] += 1.0;
        }
        let scales = coefficients.into_iter().enumerate().filter(|x| x.1 > 0.0);
        Self {
            priors: Priors::new(description),
            scales: scales.map(|(k, count)| (k, 2.0 / count.sqrt())).collect(),
        }
    }

    pub fn refresh(&self, parameters: &mut Parameters, random: &mut Xoshiro256PlusPlus) {
        if self.scales.is_empty() {
            return;
        }
        let unused = &mut self.priors.zeros();
        let mut log_prior = self.priors.log_density(parameters, unused);
        for &(k, sd) in &self.scales {
            for _ in 0..STEPS {
                let before = parameters.hyperparameters[k];
                let step = sd * random.sample::<f64, _>(StandardNormal);
                parameters.hyperparameters[k] *= step.exp();
                let proposed = self.priors.log_density(parameters, unused);
                if random.random::<f64>().ln() < proposed - log_prior + step {
                    log_prior = proposed;
                } else {
                    parameters.hyperparameters[k] = before;
                }
            }
        }
    }
}
