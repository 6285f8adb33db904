//! The coefficients and hyperparameters together, and their joint prior.

use super::description::Description;
use super::family::log_logistic;
use super::prior::{CoefficientPrior, Hyperparameter};

/// The coefficients and hyperparameters of a model, or the gradient of something in them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Parameters {
    pub process: Vec<f64>,
    pub reporting: Vec<f64>,
    pub hyperparameters: Vec<f64>,
}

impl Parameters {
    /// The process coefficients, the reporting coefficients and then the hyperparameters.
    pub fn iter(&self) -> impl Iterator<Item = f64> {
        let all = self.process.iter().chain(&self.reporting);
        all.chain(&self.hyperparameters).copied()
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.process.copy_from_slice(&other.process);
        self.reporting.copy_from_slice(&other.reporting);
        self.hyperparameters.copy_from_slice(&other.hyperparameters);
    }

    pub(crate) fn clear(&mut self) {
        self.process.fill(0.0);
        self.reporting.fill(0.0);
        self.hyperparameters.fill(0.0);
    }
}

/// The joint prior of some [`Parameters`].
#[derive(Debug, Clone)]
pub(crate) struct Priors {
    pub process: Vec<CoefficientPrior>,
    pub reporting: Vec<CoefficientPrior>,
    pub hyperparameters: Vec<Hyperparameter>,
    /// The reporting intercept and the mean offset, whose sum is the logit at the centre.
    centre: Option<(usize, f64)>,
}

impl Priors {
    pub fn new(description: &Description) -> Self {
        let (reporting, rows) = (&description.reporting, description.process.offset.len());
        let centre = reporting.as_ref().and_then(|part| {
            let offset = part.offset[..rows].iter().sum::<f64>() / rows.max(1) as f64;
            Some((part.intercept?, offset))
        });
        Self {
            process: description.process.priors.clone(),
            reporting: reporting.iter().flat_map(|x| x.priors.clone()).collect(),
            hyperparameters: description.hyperparameters.clone(),
            centre,
        }
    }

    pub fn zeros(&self) -> Parameters {
        Parameters {
            process: vec![0.0; self.process.len()],
            reporting: vec![0.0; self.reporting.len()],
            hyperparameters: vec![0.0; self.hyperparameters.len()],
        }
    }

    /// The log of the share of cases missed at the centre, to which relative scales refer.
    pub fn log_miss(&self, at: &Parameters) -> f64 {
        let logit = |(j, offset): (usize, f64)| at.reporting[j] + offset;
        self.centre.map_or(0.0, |x| log_logistic(-logit(x)))
    }

    /// Returns the log density, and adds its gradient.
    pub fn log_density(&self, at: &Parameters, gradient: &mut Parameters) -> f64 {
        let (scales, by_scales) = (&at.hyperparameters, &mut gradient.hyperparameters);
        let (log_miss, mut by_log_miss, mut total) = (self.log_miss(at), 0.0, 0.0);
        for (priors, values, by_values) in [
            (&self.process, &at.process, &mut gradient.process),
            (&self.reporting, &at.reporting, &mut gradient.reporting),
        ] {
            for ((prior, &value), by_value) in priors.iter().zip(values).zip(by_values) {
                let density = prior.log_density(value, log_miss, scales, by_scales);
                total += density.value;
                *by_value += density.derivative;
                by_log_miss += density.by_log_miss;
            }
        }
        for (k, prior) in self.hyperparameters.iter().enumerate() {
            let density = prior.log_density(scales[k], log_miss, scales, by_scales);
            total += density.value;
            by_scales[k] += density.derivative;
            by_log_miss += density.by_log_miss;
        }
        if let Some((intercept, _)) = self.centre {
            gradient.reporting[intercept] += by_log_miss * log_miss.exp_m1();
        }
        total
    }
}
