//! Counts of an outcome, such as death, from a second source that also sees missed cases.

use statrs::function::factorial::ln_factorial;

use super::{Curvature, Source, renumber, validate_table_rows};
use crate::Result;
use crate::error::require;
use crate::linear::{add_scaled, columns, dot, sum};
use crate::model::validate::{all_finite, is_count};
use crate::model::{Description, Hyperparameter, Rows};

/// With true mean `lambda` and reporting rate `pi`, each count is Poisson with mean
/// `lambda * (if_reported * pi + if_missed * (1 - pi)) * recorded * exposure`.
#[derive(Debug, Clone)]
pub struct LinkedCounts {
    /// The rows of the table that have such a count. The other vectors follow these.
    pub rows: Vec<usize>,
    pub count: Vec<f64>,
    pub exposure: Vec<f64>,
    pub if_reported: Chance,
    pub if_missed: Chance,
    pub recorded: Chance,
}

/// A probability for each row of a [`LinkedCounts`].
#[derive(Debug, Clone)]
pub enum Chance {
    Known(Vec<f64>),
    /// One value for all rows, which is this hyperparameter.
    Unknown(usize),
    /// The logit is `offset + design * coefficients`.
    Regression {
        offset: Vec<f64>,
        /// Rows by coefficients, column after column.
        design: Vec<f64>,
        /// The hyperparameter that is each coefficient.
        coefficients: Vec<usize>,
    },
}

impl Chance {
    fn is_valid(&self, rows: usize, description: &Description) -> bool {
        match self {
            Self::Known(values) => {
                values.len() == rows && values.iter().all(|x| (0.0..=1.0).contains(x))
            }
            Self::Unknown(index) => description.is_within(*index, 0.0),
            Self::Regression {
                offset,
                design,
                coefficients,
            } => {
                let is_coefficient = |&k: &usize| {
                    let found = description.hyperparameters.get(k);
                    matches!(found, Some(Hyperparameter::Coefficient(_)))
                };
                offset.len() == rows
                    && Some(design.len()) == rows.checked_mul(coefficients.len())
                    && all_finite(offset)
                    && all_finite(design)
                    && coefficients.iter().all(is_coefficient)
            }
        }
    }

    fn values(&self, rows: usize, hyperparameters: &[f64]) -> Vec<f64> {
        match self {
            Self::Known(values) => values.clone(),
            Self::Unknown(index) => vec![hyperparameters[*index]; rows],
            Self::Regression {
                offset,
                design,
                coefficients,
            } => {
                let mut logits = offset.clone();
                for (column, &k) in columns(design, rows, coefficients.len()).zip(coefficients) {
                    add_scaled(&mut logits, hyperparameters[k], column);
                }
                logits.iter().map(|x| 1.0 / (1.0 + (-x).exp())).collect()
            }
        }
    }

    /// Passes the gradient in the `values` on to the hyperparameters.
    fn backward(&self, values: &[f64], mut gradient: Vec<f64>, by_hyperparameters: &mut [f64]) {
        match self {
            Self::Known(_) => {}
            Self::Unknown(index) => by_hyperparameters[*index] += sum(&gradient),
            Self::Regression {
                design,
                coefficients,
                ..
            } => {
                for (gradient, value) in gradient.iter_mut().zip(values) {
                    *gradient *= value * (1.0 - value);
                }
                let all = columns(design, values.len(), coefficients.len());
                for (column, &k) in all.zip(coefficients) {
                    by_hyperparameters[k] += dot(column, &gradient);
                }
            }
        }
    }
}

impl LinkedCounts {
    fn chances(&self) -> [&Chance; 3] {
        [&self.if_reported, &self.if_missed, &self.recorded]
    }
}

impl Source for LinkedCounts {
    fn validate(&self, description: &Description) -> Result<()> {
        validate_table_rows(&self.rows, description)?;
        let rows = self.rows.len();
        require(
            [&self.count, &self.exposure].map(Vec::len) == [rows; 2]
                && self.count.iter().all(|&count| is_count(count))
                && self.exposure.iter().all(|&x| x >= 0.0 && x.is_finite())
                && self.chances().iter().all(|x| x.is_valid(rows, description)),
            "linked counts need a count, an exposure and three chances for each of their rows",
        )
    }

    fn renumbered(&self, place: &[usize]) -> Box<dyn Source> {
        Box::new(Self {
            rows: renumber(&self.rows, place),
            ..self.clone()
        })
    }

    fn log_likelihood(
        &self,
        hyperparameters: &[f64],
        rows: &mut Rows,
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let n = self.rows.len();
        let values = self.chances().map(|x| x.values(n, hyperparameters));
        let [if_reported, if_missed, recorded] = &values;
        let mut gradients = [(); 3].map(|()| vec![0.0; n]);
        let mut total = 0.0;
        for (k, &i) in self.rows.iter().enumerate() {
            let (count, miss) = (self.count[k], rows.miss[i]);
            let cases = rows.expected[i] * self.exposure[k];
            let outcome = if_reported[k] * (1.0 - miss) + if_missed[k] * miss;
            let mean = cases * outcome * recorded[k];
            let mut by_mean = -1.0;
            total -= mean;
            if count > 0.0 {
                total += count * mean.ln();
                by_mean += count / mean;
            }
            let by_outcome = by_mean * cases * recorded[k];
            let by_logit = by_outcome * (if_reported[k] - if_missed[k]) * miss * (1.0 - miss);
            rows.add_gradient(i, by_mean * mean, by_logit);
            gradients[0][k] = by_outcome * (1.0 - miss);
            gradients[1][k] = by_outcome * miss;
            gradients[2][k] = by_mean * cases * outcome;
        }
        for ((chance, values), gradient) in self.chances().iter().zip(&values).zip(gradients) {
            chance.backward(values, gradient, by_hyperparameters);
        }
        total
    }

    fn constant(&self) -> f64 {
        self.count.iter().map(|&x| -ln_factorial(x as u64)).sum()
    }

    fn add_curvatures(&self, hyperparameters: &[f64], rows: &Rows, sums: &mut [Curvature]) {
        let [if_reported, if_missed, recorded] = self
            .chances()
            .map(|x| x.values(self.rows.len(), hyperparameters));
        for (k, &i) in self.rows.iter().enumerate() {
            let (miss, rate) = (rows.miss[i], 1.0 - rows.miss[i]);
            let outcome = if_reported[k] * rate + if_missed[k] * miss;
            let slope = (if_reported[k] - if_missed[k]) * miss * rate / outcome;
            let mean = rows.expected[i] * self.exposure[k] * outcome * recorded[k];
            // A count far above its mean would otherwise have a gradient and no curvature.
            let weight = mean.max(0.1 * self.count[k]);
            sums[i].weight += weight;
            sums[i].cross += if outcome > 0.0 { weight * slope } else { 0.0 };
        }
    }

    fn table_rows(&self) -> &[usize] {
        &self.rows
    }
}
