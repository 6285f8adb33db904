//! The nonlinear map from one working value to its parameter.

use super::values::Values;
use crate::model::{CoefficientPrior, Hyperparameter, Parameters, Priors};
use crate::transport::link::Link;

/// Which parameter a coordinate gives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Target {
    Process(usize),
    Reporting(usize),
    Hyperparameter(usize),
}

impl Target {
    /// Its prior, if it is a coefficient.
    pub fn prior(self, priors: &Priors) -> Option<CoefficientPrior> {
        match self {
            Self::Process(j) => Some(priors.process[j]),
            Self::Reporting(j) => Some(priors.reporting[j]),
            Self::Hyperparameter(k) => match priors.hyperparameters[k] {
                Hyperparameter::Coefficient(prior) => Some(prior),
                _ => None,
            },
        }
    }

    pub fn of(self, parameters: &Parameters) -> f64 {
        match self {
            Self::Process(j) => parameters.process[j],
            Self::Reporting(j) => parameters.reporting[j],
            Self::Hyperparameter(k) => parameters.hyperparameters[k],
        }
    }

    pub fn of_mut(self, parameters: &mut Parameters) -> &mut f64 {
        match self {
            Self::Process(j) => &mut parameters.process[j],
            Self::Reporting(j) => &mut parameters.reporting[j],
            Self::Hyperparameter(k) => &mut parameters.hyperparameters[k],
        }
    }
}

/// A parameter is `link(working) * shrinkage / miss^miss_power`.
///
/// The counts see reporting coefficients and scales mostly through their product with the share of
/// cases missed. Dividing by a learnt power of that share straightens the ridge between them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Coordinate {
    pub target: Target,
    pub link: Link,
    pub miss_power: f64,
    pub shrinkage: Option<Shrinkage>,
}

/// The partial non-centring of a coefficient whose prior has a learnt scale. With `t` that scale
/// times the coordinate's power of the share missed, the factor is `t / sqrt(t^2 + width^2)`. So
/// the coefficient follows its scale only where the prior, and not the data, sets its spread.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Shrinkage {
    pub scale: usize,
    pub width: f64,
}

/// A coordinate at one point.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Placed {
    pub value: f64,
    /// The derivative of the value in the working value, and that of the log of its size.
    pub derivative: f64,
    bend: f64,
    /// The derivative of the log of the shrinkage in the log of its scale.
    elasticity: f64,
}

impl Coordinate {
    /// What multiplies the link, and the elasticity of the shrinkage.
    pub fn factor(&self, values: &Values) -> (f64, f64) {
        let power = (self.miss_power * values.log_miss).exp();
        let Some(Shrinkage { scale, width }) = self.shrinkage else {
            return (1.0 / power, 0.0);
        };
        let scale = values.parameters.hyperparameters[scale];
        let square = (scale * power).powi(2) + width * width;
        (scale / square.sqrt(), width * width / square)
    }

    /// `values` must already hold the level, and the scale of any shrinkage.
    pub fn place(&self, working: f64, values: &Values) -> Placed {
        let ((factor, elasticity), linked) = (self.factor(values), self.link.apply(working));
        Placed {
            value: factor * linked.value,
            derivative: factor * linked.derivative,
            bend: linked.bend,
            elasticity,
        }
    }

    /// Returns the gradient in the working value, and adds to that in what the factor depends on.
    /// The log Jacobian's part is included.
    pub fn backward(
        &self,
        placed: &Placed,
        values: &Values,
        gradient: &mut Parameters,
        by_log_miss: &mut f64,
    ) -> f64 {
        let by_value = self.target.of(gradient);
        let by_log_factor = by_value * placed.value + 1.0;
        if self.miss_power != 0.0 {
            *by_log_miss += by_log_factor * self.miss_power * (placed.elasticity - 1.0);
        }
        if let Some(Shrinkage { scale, .. }) = self.shrinkage {
            gradient.hyperparameters[scale] +=
                by_log_factor * placed.elasticity / values.parameters.hyperparameters[scale];
        }
        by_value * placed.derivative + placed.bend
    }

    /// The working value that gives these values.
    pub fn invert(&self, values: &Values) -> f64 {
        self.link
            .invert(self.target.of(&values.parameters) / self.factor(values).0)
    }
}
