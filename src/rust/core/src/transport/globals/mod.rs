//! The few global parameters: hyperparameters and the reporting part's coefficients.
//!
//! They are reached from white noise in two steps. A learnt affine map gives *working* values, and
//! a fixed nonlinear one gives the parameters. The data see reporting slopes and scales mostly
//! through their product with the share of cases missed, so each working value stands for the
//! parameter times a learnt power of that share, which straightens the ridge between them.
//!
//! *Slow* hyperparameters are those that a factorisation depends on. They come first, so that
//! moving the *fast* rest, as trajectories do, leaves them as they are.

mod learn;

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::link::{Link, Linked, softplus};
use super::reporting::Reporting;
use crate::model::{Description, Hyperparameter};

/// The global parameters, or the slopes of the log density in them.
#[derive(Debug, Clone)]
pub(crate) struct Values {
    pub coefficients: Vec<f64>,
    pub hyperparameters: Vec<f64>,
    /// The mean logit of the fixed part, and the log of the share missed there. Both are zero if
    /// there is no such level.
    pub level: f64,
    pub log_miss: f64,
}

#[derive(Debug, Clone, Copy)]
enum Role {
    Hyperparameter(usize, Link),
    Coefficient(usize),
    /// The mean logit of the fixed part, which stands in for this intercept.
    Level(usize),
}

#[derive(Debug, Clone, Copy)]
struct Coordinate {
    role: Role,
    miss_power: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Globals {
    priors: Vec<Hyperparameter>,
    coordinates: Vec<Coordinate>,
    pub slow: usize,
    /// The coordinate that is the level.
    level: Option<usize>,
    /// The mean of each reporting column, with zero for the intercept.
    column_means: Vec<f64>,
    mean_offset: f64,
    centre: DVector<f64>,
    /// Lower triangular: `working = centre + root * noise`.
    root: DMatrix<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct GlobalsWork {
    pub values: Values,
    pub slopes: Values,
    working: DVector<f64>,
    linked: Vec<Linked>,
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1);
    values.fold(0.0, |total, value| total + value) / count as f64
}

impl Globals {
    pub fn new(description: &Description, reporting: &Reporting, thins: bool) -> Self {
        let priors = description.hyperparameters.clone();
        let part = description.reporting.as_ref();
        let is_fast =
            |k: usize| part.is_some_and(|part| part.terms.iter().any(|term| term.scale == k));
        let (fast, slow): (Vec<_>, Vec<_>) = (0..priors.len()).partition(|&k| is_fast(k));
        let intercept = part.and_then(|part| part.intercept).filter(|_| thins);
        let mut column_means: Vec<f64> = reporting
            .columns
            .iter()
            .map(|column| mean(column.iter().copied()))
            .collect();
        intercept.inspect(|&j| column_means[j] = 0.0);

        let (mut roles, mut start, mut spread) = (Vec::new(), Vec::new(), Vec::new());
        for &k in slow.iter().chain(&fast) {
            let (link, value) = starting_point(description, k);
            roles.push(Role::Hyperparameter(k, link));
            start.push(value);
            spread.push(0.4);
        }
        for (j, column) in reporting.columns.iter().enumerate() {
            let is_level = intercept == Some(j);
            let centre = if intercept.is_some() {
                column_means[j]
            } else {
                0.0
            };
            let size = mean(column.iter().map(|x| (x - centre).powi(2))).sqrt();
            roles.push(if is_level {
                Role::Level(j)
            } else {
                Role::Coefficient(j)
            });
            spread.push(reporting.columns.prior_sd[j].min(if is_level {
                1.0
            } else {
                0.25 / size
            }));
        }
        let mut hyperparameters = vec![0.0; priors.len()];
        slow.iter()
            .chain(&fast)
            .zip(start)
            .for_each(|(&k, value)| hyperparameters[k] = value);
        let mut globals = Self {
            level: intercept.map(|j| priors.len() + j),
            priors,
            coordinates: roles
                .into_iter()
                .map(|role| Coordinate {
                    role,
                    miss_power: 0.0,
                })
                .collect(),
            slow: slow.len(),
            column_means,
            mean_offset: mean(reporting.offset.iter().copied()),
            centre: DVector::zeros(0),
            root: DMatrix::from_diagonal(&DVector::from_vec(spread)),
        };
        let coefficients = reporting.columns.prior_mean.clone();
        globals.centre = globals.working(&Values {
            coefficients,
            hyperparameters,
            level: 0.0,
            log_miss: 0.0,
        });
        globals
    }

    pub fn size(&self) -> usize {
        self.coordinates.len()
    }

    pub fn new_work(&self) -> GlobalsWork {
        let values = Values {
            coefficients: vec![0.0; self.column_means.len()],
            hyperparameters: vec![0.0; self.priors.len()],
            level: 0.0,
            log_miss: 0.0,
        };
        GlobalsWork {
            slopes: values.clone(),
            values,
            working: DVector::zeros(self.size()),
            linked: vec![Linked::default(); self.size()],
        }
    }

    pub fn log_prior(&self, index: usize, hyperparameters: &[f64]) -> f64 {
        self.priors[index].log_density(hyperparameters[index]).0
    }

    /// The values at the centre of the map.
    pub fn typical(&self) -> Values {
        let mut work = self.new_work();
        self.forward(&[], &[], &mut work);
        work.values
    }

    /// The part of the mean logit that is not the intercept.
    fn rest_of_level(&self, coefficients: &[f64]) -> f64 {
        self.mean_offset
            + self
                .column_means
                .iter()
                .zip(coefficients)
                .map(|(x, b)| x * b)
                .sum::<f64>()
    }

    /// Finds the values. Returns the hyperparameters' log prior and the log Jacobian, and starts
    /// the slopes with that prior's.
    pub fn forward(&self, slow: &[f64], fast: &[f64], work: &mut GlobalsWork) -> f64 {
        let GlobalsWork {
            values,
            slopes,
            working,
            linked,
        } = work;
        working.copy_from(&self.centre);
        for (column, &noise) in self.root.column_iter().zip(slow.iter().chain(fast)) {
            working.axpy(noise, &column, 1.0);
        }
        values.level = self.level.map_or(0.0, |k| working[k]);
        values.log_miss = self.level.map_or(0.0, |k| -softplus(working[k]));
        slopes.coefficients.fill(0.0);
        (slopes.level, slopes.log_miss) = (0.0, 0.0);
        let mut total = 0.0;
        for (k, coordinate) in self.coordinates.iter().enumerate() {
            let factor = (-coordinate.miss_power * values.log_miss).exp();
            let Linked { value, slope, bend } = match coordinate.role {
                Role::Hyperparameter(_, link) => link.apply(working[k]),
                _ => Linked {
                    value: working[k],
                    slope: 1.0,
                    bend: 0.0,
                },
            };
            linked[k] = Linked {
                value: factor * value,
                slope: factor * slope,
                bend,
            };
            total += (linked[k].slope * self.root[(k, k)]).abs().ln();
            match coordinate.role {
                Role::Hyperparameter(index, _) => {
                    let (density, slope) = self.priors[index].log_density(linked[k].value);
                    // Every other density here leaves out its share of 2 pi.
                    total += density + 0.5 * TAU.ln();
                    values.hyperparameters[index] = linked[k].value;
                    slopes.hyperparameters[index] = slope;
                }
                Role::Coefficient(j) | Role::Level(j) => values.coefficients[j] = linked[k].value,
            }
        }
        if let Some(k) = self.level {
            let rest = self.rest_of_level(&values.coefficients);
            values.coefficients[k - self.priors.len()] -= rest;
        }
        total
    }

    /// Turns the slopes in the values into the gradient in the fast noise.
    pub fn backward(&self, work: &mut GlobalsWork, gradient: &mut [f64]) {
        let GlobalsWork {
            slopes,
            working,
            linked,
            ..
        } = work;
        let by_intercept = self
            .level
            .map_or(0.0, |k| slopes.coefficients[k - self.priors.len()]);
        let rate = self.level.map_or(0.0, |k| (-softplus(-working[k])).exp());
        let by_working = working;
        for (k, coordinate) in self.coordinates.iter().enumerate().skip(self.slow) {
            let by_value = match coordinate.role {
                Role::Hyperparameter(index, _) => slopes.hyperparameters[index],
                Role::Coefficient(j) => {
                    slopes.coefficients[j] - by_intercept * self.column_means[j]
                }
                Role::Level(_) => by_intercept,
            };
            by_working[k] = by_value * linked[k].slope + linked[k].bend;
            slopes.log_miss -= coordinate.miss_power * (by_value * linked[k].value + 1.0);
        }
        self.level
            .inspect(|&k| by_working[k] += slopes.level - rate * slopes.log_miss);
        for (gradient, k) in gradient.iter_mut().zip(self.slow..) {
            *gradient = (k..self.size())
                .map(|i| self.root[(i, k)] * by_working[i])
                .sum();
        }
    }

    fn working_value(&self, coordinate: Coordinate, values: &Values) -> f64 {
        let factor = (coordinate.miss_power * values.log_miss).exp();
        match coordinate.role {
            Role::Hyperparameter(index, link) => {
                link.invert(factor * values.hyperparameters[index])
            }
            Role::Coefficient(j) => factor * values.coefficients[j],
            Role::Level(j) => values.coefficients[j] + self.rest_of_level(&values.coefficients),
        }
    }

    fn working(&self, values: &Values) -> DVector<f64> {
        let all = self
            .coordinates
            .iter()
            .map(|&coordinate| self.working_value(coordinate, values));
        DVector::from_iterator(self.size(), all)
    }

    /// Gives every fast coordinate but the level this power of the share missed.
    #[cfg(test)]
    pub fn follow_the_level(&mut self, miss_power: f64) {
        for k in (self.slow..self.size()).filter(|&k| self.level.is_some_and(|level| level != k)) {
            self.coordinates[k].miss_power = miss_power;
        }
    }

    /// The change in the slow noise that moves one slow working value, alone, by its sd.
    pub fn slow_axis(&self, k: usize) -> Vec<f64> {
        let root = self.root.view((0, 0), (self.slow, self.slow));
        let mut axis = DVector::zeros(self.slow);
        axis[k] = root.row(k).norm();
        root.solve_lower_triangular_unchecked(&axis).data.into()
    }

    /// The fast noise that gives each draw, as a column.
    pub fn fast_noise(&self, draws: &[Values]) -> DMatrix<f64> {
        let noise = draws
            .iter()
            .flat_map(|values| self.whiten(values).as_slice()[self.slow..].to_vec());
        DMatrix::from_iterator(self.size() - self.slow, draws.len(), noise)
    }

    /// The noise, slow then fast, that gives these values.
    pub fn whiten(&self, values: &Values) -> DVector<f64> {
        self.root
            .solve_lower_triangular_unchecked(&(self.working(values) - &self.centre))
    }
}

/// A link and a first value for a hyperparameter: where its prior best meets a broad guess.
fn starting_point(description: &Description, index: usize) -> (Link, f64) {
    let prior = &description.hyperparameters[index];
    let term = description
        .parts()
        .flat_map(|part| &part.terms)
        .find(|term| term.scale == index);
    let weight = term.map_or(1.0, |term| mean(term.weight.iter().map(|x| x * x)).sqrt());
    let guess = 0.3 / if weight.is_normal() { weight } else { 1.0 };
    // A size is handled through its inverse square root, which acts as a scale does.
    let power = if description.size == Some(index) {
        -2.0
    } else {
        1.0
    };
    let link_for = |scale: f64| match *prior {
        Hyperparameter::Positive { .. } => Link::Softplus {
            width: 2.0 * scale,
            power,
        },
        Hyperparameter::Bounded { lower, upper, .. } => Link::Logit { lower, upper },
    };
    let candidate = |step: i32| {
        let x = 0.1 * f64::from(step);
        let link = link_for(guess * x.exp());
        let Linked { value, slope, .. } = link.apply(if matches!(link, Link::Logit { .. }) {
            x
        } else {
            0.0
        });
        (
            prior.log_density(value).0 + slope.abs().ln() - x * x,
            link,
            value,
        )
    };
    let candidates = (-300..=300)
        .map(candidate)
        .filter(|candidate| !candidate.0.is_nan());
    let (_, link, value) = candidates
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or(candidate(0));
    (link, value)
}
