//! The few global parameters: hyperparameters, the reporting part's coefficients, and the steps
//! of monotone effects in the process.
//!
//! They are reached from white noise in two steps. A learnt affine map gives *working* values, and
//! a nonlinear one, which [`Coordinate`] describes, gives the parameters.
//!
//! *Slow* hyperparameters are those that a frame depends on. They come first, so that moving the
//! *fast* rest, as trajectories do, leaves them as they are.

mod coordinate;
mod learn;
mod mirror;
mod moments;
mod polar;
mod start;
#[cfg(test)]
mod tests;
mod values;

use std::f64::consts::TAU;

use coordinate::{Coordinate, Placed, Target};
use nalgebra::{DMatrix, DVector};
use polar::Polar;
pub(super) use values::{GlobalDraw, Values};

use super::link::softplus;
use crate::linear::{add_scaled, dot};
use crate::model::{Parameters, Priors};

/// The mean logit of the fixed part, which is sampled in place of the reporting intercept.
#[derive(Debug, Clone)]
struct Level {
    coordinate: usize,
    intercept: usize,
    /// The mean of each reporting column, with zero for the intercept.
    column_means: Vec<f64>,
    mean_offset: f64,
}

impl Level {
    /// The part of the mean logit that is not the intercept.
    fn rest(&self, coefficients: &[f64]) -> f64 {
        self.mean_offset + dot(&self.column_means, coefficients)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Globals {
    pub priors: Priors,
    /// A scale comes before the coefficients that it scales.
    coordinates: Vec<Coordinate>,
    pub slow: usize,
    level: Option<Level>,
    polar: Vec<Polar>,
    /// The slow coordinates that are scales of the noise in single rows.
    by_row: Vec<usize>,
    centre: DVector<f64>,
    /// Lower triangular: `working = centre + root * noise`.
    root: DMatrix<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct GlobalsWork {
    pub values: Values,
    /// The gradient in the values, which the later stages and the likelihood add to.
    pub gradient: Values,
    working: DVector<f64>,
    placed: Vec<Placed>,
    spare: Parameters,
}

impl Globals {
    pub fn size(&self) -> usize {
        self.coordinates.len()
    }

    pub fn new_work(&self) -> GlobalsWork {
        let values = Values {
            parameters: self.priors.zeros(),
            level: 0.0,
            log_miss: 0.0,
        };
        GlobalsWork {
            gradient: values.clone(),
            values,
            working: DVector::zeros(self.size()),
            placed: vec![Placed::default(); self.size()],
            spare: self.priors.zeros(),
        }
    }

    /// The values at the centre of the map.
    pub fn typical(&self) -> Values {
        let mut work = self.new_work();
        self.place(&[], &[], &mut work);
        work.values
    }

    pub fn centre_on(&mut self, values: &Values) {
        self.centre = self.working(values);
    }

    /// Sets the share missed from the level.
    fn find_miss(&self, values: &mut Values) {
        if self.level.is_some() {
            values.log_miss = -softplus(values.level);
        }
    }

    /// Finds the values, with zeros for any noise that is not given. Returns the log Jacobian.
    pub fn place(&self, slow: &[f64], fast: &[f64], work: &mut GlobalsWork) -> f64 {
        let GlobalsWork {
            values,
            working,
            placed,
            ..
        } = work;
        working.copy_from(&self.centre);
        for (column, &noise) in self.root.column_iter().zip(slow.iter().chain(fast)) {
            working.axpy(noise, &column, 1.0);
        }
        if let Some(level) = &self.level {
            values.level = working[level.coordinate];
        }
        self.find_miss(values);
        let mut total = self.leave_polar(working.as_mut_slice());
        for (k, coordinate) in self.coordinates.iter().enumerate() {
            placed[k] = coordinate.place(working[k], values);
            *coordinate.target.of_mut(&mut values.parameters) = placed[k].value;
            total += (placed[k].derivative * self.root[(k, k)]).abs().ln();
        }
        if let Some(level) = &self.level {
            let coefficients = &mut values.parameters.reporting;
            coefficients[level.intercept] -= level.rest(coefficients);
        }
        total
    }

    /// Turns the gradient in the values into that in the fast noise.
    pub fn backward(&self, work: &mut GlobalsWork, gradient: &mut [f64]) {
        let GlobalsWork {
            values,
            working: by_working,
            placed,
            spare: by,
            ..
        } = work;
        let (by_level, mut by_log_miss) = (work.gradient.level, work.gradient.log_miss);
        by.copy_from(&work.gradient.parameters);
        if let Some(level) = &self.level {
            let by_intercept = by.reporting[level.intercept];
            add_scaled(&mut by.reporting, -by_intercept, &level.column_means);
        }
        for (k, coordinate) in self.coordinates.iter().enumerate().rev() {
            by_working[k] = coordinate.backward(&placed[k], values, by, &mut by_log_miss);
        }
        if let Some(level) = &self.level {
            by_working[level.coordinate] += by_level + values.log_miss.exp_m1() * by_log_miss;
        }
        for (gradient, k) in gradient.iter_mut().zip(self.slow..) {
            *gradient = dot(
                &self.root.column(k).as_slice()[k..],
                &by_working.as_slice()[k..],
            );
        }
    }

    pub fn is_slow(&self, hyperparameter: usize) -> bool {
        let mut slow = self.coordinates[..self.slow].iter();
        slow.any(|x| x.target == Target::Hyperparameter(hyperparameter))
    }

    /// The slow noise that turns the angle between two scales of the rows' noise, if there is one.
    pub fn ridge(&self) -> Option<usize> {
        let mut pairs = self.polar.iter().map(|polar| polar.coordinates);
        let by_row = pairs.find(|pair| pair.iter().all(|k| self.by_row.contains(k)));
        by_row.map(|pair| pair[1])
    }

    fn is_level(&self, k: usize) -> bool {
        self.level
            .as_ref()
            .is_some_and(|level| level.coordinate == k)
    }

    fn working(&self, values: &Values) -> DVector<f64> {
        let mut working = DVector::from_fn(self.size(), |k, _| {
            if self.is_level(k) {
                values.level
            } else {
                self.coordinates[k].invert(values)
            }
        });
        self.enter_polar(working.as_mut_slice());
        working
    }

    /// What the slow noise alone gives: each slow hyperparameter, times its power of the share
    /// missed. The log Jacobian comes with them, less a constant.
    pub fn slow_values(&self, noise: &[f64]) -> (Vec<f64>, f64) {
        let row = |k: usize| (0..=k).map(|j| self.root[(k, j)] * noise[j]).sum::<f64>();
        let mut values: Vec<f64> = (0..self.slow).map(|k| self.centre[k] + row(k)).collect();
        let mut total = self.leave_polar(&mut values);
        for (value, coordinate) in values.iter_mut().zip(&self.coordinates) {
            let linked = coordinate.link.apply(*value);
            *value = linked.value;
            total += linked.derivative.abs().ln();
        }
        (values, total)
    }

    /// The reverse of [`Self::slow_values`].
    pub fn slow_noise(&self, values: &[f64]) -> (Vec<f64>, f64) {
        let invert = |(&value, x): (&f64, &Coordinate)| x.link.invert(value);
        let mut noise: Vec<f64> = values.iter().zip(&self.coordinates).map(invert).collect();
        self.enter_polar(&mut noise);
        for k in 0..self.slow {
            let known: f64 = (0..k).map(|j| self.root[(k, j)] * noise[j]).sum();
            noise[k] = (noise[k] - self.centre[k] - known) / self.root[(k, k)];
        }
        let log_jacobian = -self.slow_values(&noise).1;
        (noise, log_jacobian)
    }

    /// The noise that gives each draw, as a column.
    pub fn noise_of_draws(&self, draws: &[GlobalDraw]) -> DMatrix<f64> {
        let columns = draws.iter().map(|draw| self.noise_of(&draw.values));
        let values = columns.flat_map(|column| Vec::from(column.data));
        DMatrix::from_iterator(self.size(), draws.len(), values)
    }

    /// The noise, slow then fast, that gives these values.
    pub fn noise_of(&self, values: &Values) -> DVector<f64> {
        self.root
            .solve_lower_triangular_unchecked(&(self.working(values) - &self.centre))
    }

    /// Finds the values, and returns their log prior and Jacobian. Starts the gradient in them.
    pub fn forward(&self, slow: &[f64], fast: &[f64], work: &mut GlobalsWork) -> f64 {
        let log_jacobian = self.place(slow, fast, work);
        let (at, gradient) = (&work.values.parameters, &mut work.gradient);
        gradient.parameters.clear();
        (gradient.level, gradient.log_miss) = (0.0, 0.0);
        let log_prior = self.priors.log_density(at, &mut gradient.parameters);
        // Every stage leaves out its share of 2 pi.
        log_prior + log_jacobian + 0.5 * TAU.ln() * self.size() as f64
    }

    /// Turns the working values of polar pairs into those that the links take. Returns the log Jacobian.
    fn leave_polar(&self, working: &mut [f64]) -> f64 {
        let mut total = 0.0;
        for polar in &self.polar {
            let (scales, log_jacobian) = polar.apply(polar.coordinates.map(|k| working[k]));
            total += log_jacobian;
            for (k, scale) in polar.coordinates.into_iter().zip(scales) {
                let link = self.coordinates[k].link.of_scale();
                working[k] = link.invert(scale);
                total -= link.apply(working[k]).derivative.ln();
            }
        }
        total
    }

    /// The reverse of [`Self::leave_polar`].
    fn enter_polar(&self, working: &mut [f64]) {
        for polar in &self.polar {
            let scale = |k: usize| self.coordinates[k].link.of_scale().apply(working[k]).value;
            let [first, second] = polar.coordinates;
            [working[first], working[second]] = polar.invert(polar.coordinates.map(scale));
        }
    }
}
