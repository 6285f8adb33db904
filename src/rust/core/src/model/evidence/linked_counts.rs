//! Counts of an outcome, such as death, from a second source that also sees missed cases.

use statrs::function::factorial::ln_factorial;

use super::source::{Source, Table};
use crate::Result;
use crate::error::require;
use crate::model::chance::Chance;
use crate::model::family::is_count;
use crate::model::list::{Chances, List, Seen};

/// With true mean `lambda` and reporting rate `pi`, each count has the mean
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
    /// Whether the counts share no cases or noise with their rows.
    pub is_independent: bool,
}

impl LinkedCounts {
    fn factors(&self) -> [&Chance; 3] {
        [&self.if_reported, &self.if_missed, &self.recorded]
    }

    fn values(&self, hyperparameters: &[f64]) -> [Vec<f64>; 3] {
        (self.factors()).map(|x| x.values(self.rows.len(), hyperparameters))
    }

    fn product(&self, k: usize, [if_reported, if_missed, recorded]: [f64; 3]) -> Chances {
        [if_reported, if_missed].map(|outcome| outcome * recorded * self.exposure[k])
    }
}

impl List for LinkedCounts {
    fn fits(&self, hyperparameters: usize) -> bool {
        let rows = self.rows.len();
        [&self.count, &self.exposure].map(Vec::len) == [rows; 2]
            && self.count.iter().all(|&count| is_count(count))
            && self.exposure.iter().all(|&x| x >= 0.0 && x.is_finite())
            && self.factors().iter().all(|x| x.fits(rows, hyperparameters))
    }

    fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn seen(&self, k: usize) -> Seen {
        Seen {
            count: self.count[k],
            matched: None,
            is_independent: self.is_independent,
        }
    }

    fn chances_at(&self, k: usize, hyperparameters: &[f64]) -> Chances {
        self.product(k, self.factors().map(|x| x.at(k, hyperparameters)))
    }

    fn chances(&self, hyperparameters: &[f64]) -> Vec<Chances> {
        let values = self.values(hyperparameters);
        let of_row = |k: usize| self.product(k, values.each_ref().map(|x| x[k]));
        (0..self.rows.len()).map(of_row).collect()
    }

    fn backward(
        &self,
        hyperparameters: &[f64],
        by_chances: &[Chances],
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let values = self.values(hyperparameters);
        let [if_reported, if_missed, recorded] = &values;
        let mut gradients = values.clone();
        for (k, by_chances) in by_chances.iter().enumerate() {
            let [by_reported, by_missed] = by_chances.map(|x| x * self.exposure[k]);
            gradients[0][k] = by_reported * recorded[k];
            gradients[1][k] = by_missed * recorded[k];
            gradients[2][k] = by_reported * if_reported[k] + by_missed * if_missed[k];
        }
        for ((chance, values), gradient) in self.factors().iter().zip(&values).zip(&gradients) {
            chance.backward(values, gradient, by_hyperparameters);
        }
        0.0
    }
}

impl Source for LinkedCounts {
    fn validate(&self, table: &Table) -> Result<()> {
        table.validate_rows(&self.rows)?;
        let is_bounded = |chance: &&Chance| match chance {
            Chance::Unknown(index) => table.is_probability(*index),
            _ => true,
        };
        require(
            self.fits(table.hyperparameters.len()) && self.factors().iter().all(is_bounded),
            "linked counts need a count, an exposure and three chances for each of their rows",
        )
    }

    fn renumbered(&self, _: &[usize]) -> Box<dyn Source> {
        Box::new(self.clone())
    }

    fn constant(&self) -> f64 {
        self.count.iter().map(|&x| -ln_factorial(x as u64)).sum()
    }

    fn table_rows(&self) -> &[usize] {
        &self.rows
    }

    fn list(&self) -> Option<Box<dyn List>> {
        Some(Box::new(self.clone()))
    }
}
