//! The quantities that are held, and their distributions.

use crate::model::evidence::{Benchmark, Figure, Quantity, Sums};
use crate::model::parameters::Parameters;
use crate::model::prior::CoefficientPrior;
use crate::model::rows::Rows;

/// What is held, and how the rest of the description bears on it.
#[derive(Debug, Clone)]
pub struct Held {
    pub levels: Levels,
    pub basis: Basis,
}

/// One or more logits, each with a distribution.
#[derive(Debug, Clone)]
pub enum Levels {
    /// Reporting coefficients, by their columns.
    Coefficients(Vec<(usize, CoefficientPrior)>),
    /// The share reported in the rows of each figure.
    Figures(Vec<Benchmark>),
}

/// What the distributions of the levels are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    /// The levels are to have exactly these.
    Stated,
    /// They are a guess at where the evidence will put the levels.
    Guessed,
    /// They say nothing.
    Unknown,
    /// They are to be replaced by what the evidence says when there are no counts.
    Measured,
}

impl Levels {
    pub(super) fn figures(&self) -> impl Iterator<Item = &Figure> {
        let benchmarks = match self {
            Self::Coefficients(_) => &[][..],
            Self::Figures(benchmarks) => benchmarks,
        };
        benchmarks.iter().flat_map(|x| &x.figures)
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Coefficients(columns) => columns.len(),
            Self::Figures(_) => self.figures().count(),
        }
    }

    /// Whether any level's distribution depends on its sums.
    pub(crate) fn has_totals(&self) -> bool {
        self.figures()
            .any(|x| !matches!(x.quantity, Quantity::Share(_)))
    }

    /// The same levels, with each row `i` numbered `place[i]`.
    pub(crate) fn renumbered(&self, place: &[usize]) -> Self {
        match self {
            Self::Coefficients(_) => self.clone(),
            Self::Figures(all) => Self::Figures(all.iter().map(|x| x.with_places(place)).collect()),
        }
    }

    /// The same levels, with normal distributions of these means and sds.
    pub(crate) fn moved_to(&self, moments: &[[f64; 2]]) -> Self {
        let priors = moments
            .iter()
            .map(|&[mean, sd]| CoefficientPrior::Normal { mean, sd });
        let share = |(figure, prior): (&Figure, CoefficientPrior)| Figure {
            rows: figure.rows.clone(),
            quantity: Quantity::Share(prior),
        };
        match self {
            Self::Coefficients(all) => {
                Self::Coefficients(all.iter().map(|x| x.0).zip(priors).collect())
            }
            Self::Figures(_) => {
                let figures = self.figures().zip(priors).map(share).collect();
                Self::Figures(vec![Benchmark::new(figures, 0.0)])
            }
        }
    }

    /// The levels at a point, with each figure's sums.
    pub(crate) fn measure(&self, parameters: &Parameters, rows: &Rows) -> (Vec<f64>, Vec<Sums>) {
        if let Self::Coefficients(all) = self {
            return (
                all.iter().map(|x| parameters.reporting[x.0]).collect(),
                Vec::new(),
            );
        }
        let measure = |figure: &Figure| {
            let sums = figure.sums(&parameters.hyperparameters, rows);
            (figure.level(sums).value, sums)
        };
        self.figures().map(measure).unzip()
    }

    /// Passes a gradient in the levels on to the coefficients or the rows.
    pub(crate) fn backward(
        &self,
        by_levels: &[f64],
        sums: &[Sums],
        at: &Parameters,
        rows: &mut Rows,
        gradient: &mut Parameters,
    ) {
        if let Self::Coefficients(all) = self {
            for (&(column, _), by_level) in all.iter().zip(by_levels) {
                gradient.reporting[column] += by_level;
            }
        }
        for ((figure, &sums), by_level) in self.figures().zip(sums).zip(by_levels) {
            let by_sums = figure.level(sums).by.map(|x| x * by_level);
            figure.backward(&at.hyperparameters, by_sums, rows);
        }
    }

    /// The log density of their distribution, where the figures' sums are like some `typical` ones.
    pub(crate) fn log_density(&self, levels: &[f64], typical: &[Sums]) -> f64 {
        match self {
            Self::Coefficients(all) => {
                let of = |((_, prior), &level): (&(usize, CoefficientPrior), &f64)| {
                    prior.log_density(level, 0.0, &[], &mut []).value
                };
                all.iter().zip(levels).map(of).sum()
            }
            Self::Figures(all) => {
                let mut points = levels.iter().zip(typical);
                let of = |benchmark: &Benchmark| {
                    let figures = benchmark.figures.iter().zip(&mut points);
                    let sums = figures.map(|(x, (&level, &like))| x.sums_at(level, like));
                    benchmark.log_density(&sums.collect::<Vec<_>>()).0
                };
                all.iter().map(of).sum()
            }
        }
    }

    /// The level `k` alone.
    pub(crate) fn marginal(&self, k: usize) -> Self {
        match self {
            Self::Coefficients(all) => Self::Coefficients(vec![all[k]]),
            Self::Figures(_) => {
                let figure = self.figures().skip(k).take(1).cloned();
                Self::Figures(vec![Benchmark::new(figure.collect(), 0.0)])
            }
        }
    }
}
