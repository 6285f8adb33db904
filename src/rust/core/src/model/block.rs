//! A term's prior, in terms of the free variables that the sampler moves.
//!
//! A constraint is met in one of two ways. Over few levels, or as one of very many, it is built
//! into a basis of local differences, which keeps the precision sparse. Otherwise it is kept, and
//! met by projection, which costs a solve for each constraint but adds no fill.

use super::{Constraint, Precision, Share, Term, distinct};

/// A constraint over at most this many levels is always built into the basis.
const SMALL_CONSTRAINT: usize = 16;

/// A linear combination: some variables, each with its coefficient.
pub(crate) type Combination = Vec<(usize, f64)>;

/// How a term's sd follows from the hyperparameters.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spread {
    pub scale: usize,
    pub share: Share,
}

impl Share {
    /// The hyperparameter that divides the scale between this term and another, if one does.
    pub(crate) fn proportion(self) -> Option<usize> {
        match self {
            Self::Whole => None,
            Self::Proportion(index) | Self::Remainder(index) => Some(index),
        }
    }
}

impl Spread {
    pub fn sd(self, hyperparameters: &[f64]) -> f64 {
        hyperparameters[self.scale]
            * match self.share {
                Share::Whole => 1.0,
                Share::Proportion(index) => hyperparameters[index].sqrt(),
                Share::Remainder(index) => (1.0 - hyperparameters[index]).sqrt(),
            }
    }
}

impl Term {
    pub(crate) fn spread(&self) -> Spread {
        Spread {
            scale: self.scale,
            share: self.share,
        }
    }
}

/// One term's block of the prior precision, with the map from its free variables to its effects.
#[derive(Debug)]
pub(crate) struct Block {
    /// How many free variables there are.
    pub size: usize,
    /// Each level's effect as a combination of free variables.
    pub basis: Vec<Combination>,
    /// The combinations of free variables that must be zero.
    pub constraints: Vec<Combination>,
    /// The precision's lower triangle at unit scale, as rows, columns and values. For an
    /// autoregression this is only the pattern, and [`Self::precision`] gives the values.
    pub entries: Vec<(usize, usize, f64)>,
    /// Small additions to the diagonal that make the precision invertible without its
    /// constraints. They shape the change of variables only, never the density.
    pub pins: Combination,
    pub spread: Spread,
    /// Whether the effects are independent.
    pub is_identity: bool,
    /// For an autoregression, the hyperparameter that is its correlation, and each level's gap.
    autoregression: Option<(usize, Vec<u32>)>,
}

impl Block {
    pub fn new(term: &Term) -> Self {
        let diagonal = || (0..term.levels).map(|i| (i, i, 1.0));
        let mut block = Self {
            size: term.levels,
            basis: (0..term.levels).map(|i| vec![(i, 1.0)]).collect(),
            constraints: Vec::new(),
            entries: Vec::new(),
            pins: Vec::new(),
            spread: term.spread(),
            is_identity: matches!(term.precision, Precision::Identity),
            autoregression: None,
        };
        match &term.precision {
            Precision::Identity => block.entries = diagonal().collect(),
            Precision::Sparse {
                entries,
                constraints,
            } => block.constrain(entries, constraints),
            Precision::Autoregressive { correlation, gap } => {
                let links = (1..term.levels)
                    .filter(|&i| gap[i] > 0)
                    .map(|i| (i, i - 1, 0.0));
                block.entries = diagonal().chain(links).collect();
                block.autoregression = Some((*correlation, gap.clone()));
            }
        }
        block
    }

    /// Numbers independent effects in the order in which `levels` first names them.
    pub fn in_order_of(mut self, levels: impl Iterator<Item = usize>) -> Self {
        if self.is_identity {
            let (first, _) = distinct(levels.chain(0..self.size), |level| level);
            first
                .into_iter()
                .enumerate()
                .for_each(|(variable, level)| self.basis[level][0].0 = variable);
        }
        self
    }

    /// The dimension that the effects span.
    pub fn rank(&self) -> usize {
        self.size - self.constraints.len()
    }

    /// Whether the precision at unit scale changes with a hyperparameter.
    pub fn varies(&self) -> bool {
        self.autoregression.is_some()
    }

    /// Writes the values of the entries at unit scale. Returns half the log determinant, as far
    /// as that depends on hyperparameters.
    pub fn precision(&self, hyperparameters: &[f64], values: &mut Vec<f64>) -> f64 {
        values.clear();
        values.extend(self.entries.iter().map(|entry| entry.2));
        let Some((correlation, gap)) = &self.autoregression else {
            return 0.0;
        };
        let (diagonal, links) = values.split_at_mut(self.size);
        let mut half_log_determinant = 0.0;
        for (link, &(i, before, _)) in links.iter_mut().zip(&self.entries[self.size..]) {
            let carried = hyperparameters[*correlation].powi(gap[i].min(i32::MAX as u32) as i32);
            let innovation = 1.0 / ((1.0 - carried) * (1.0 + carried));
            diagonal[i] += innovation - 1.0;
            diagonal[before] += innovation - 1.0;
            *link = -carried * innovation;
            half_log_determinant += 0.5 * innovation.ln();
        }
        half_log_determinant
    }

    /// Builds some constraints into the basis, rewrites the precision in that basis, and keeps
    /// the other constraints for the factor to meet.
    fn constrain(&mut self, entries: &[(usize, usize, f64)], constraints: &[Constraint]) {
        let limit = SMALL_CONSTRAINT.max(constraints.len());
        let (built_in, kept): (Vec<_>, Vec<_>) = constraints
            .iter()
            .partition(|constraint| constraint.levels.len() <= limit);
        for &level in built_in.iter().flat_map(|constraint| &constraint.levels) {
            self.basis[level].clear();
        }
        self.size = 0;
        for (variable, _) in self.basis.iter_mut().flatten() {
            *variable = self.size;
            self.size += 1;
        }
        built_in
            .into_iter()
            .for_each(|constraint| self.add_differences(constraint));
        self.entries = self.in_basis(entries);
        kept.into_iter()
            .for_each(|constraint| self.keep(constraint));
    }

    /// Gives a constraint's levels a basis that satisfies it. First differences sum to zero, and
    /// divided second differences also have no linear trend.
    fn add_differences(&mut self, Constraint { levels, trend }: &Constraint) {
        let width = if trend.is_empty() { 2 } else { 3 };
        for (first, window) in levels.windows(width).enumerate() {
            let weights = match trend.get(first..first + 3) {
                Some(&[a, b, c]) => [(c - b) / (c - a), -1.0, (b - a) / (c - a)],
                _ => [1.0, -1.0, 0.0],
            };
            for (&level, weight) in window.iter().zip(weights) {
                self.basis[level].push((self.size, weight));
            }
            self.size += 1;
        }
    }

    /// The lower triangle of `B^T Q B`, where `Q` has these entries and `B` is the basis.
    fn in_basis(&self, entries: &[(usize, usize, f64)]) -> Vec<(usize, usize, f64)> {
        let mut merged = std::collections::BTreeMap::new();
        let mirrored = entries
            .iter()
            .filter(|(i, j, _)| i != j)
            .map(|&(i, j, value)| (j, i, value));
        for (i, j, value) in entries.iter().copied().chain(mirrored) {
            for &(row, left) in &self.basis[i] {
                for &(column, right) in self.basis[j].iter().filter(|(column, _)| *column <= row) {
                    *merged.entry((row, column)).or_insert(0.0) += left * value * right;
                }
            }
        }
        merged
            .into_iter()
            .map(|((row, column), value)| (row, column, value))
            .collect()
    }

    /// Records a constraint, and pins one variable for each direction that the precision leaves free.
    fn keep(&mut self, Constraint { levels, trend }: &Constraint) {
        let variables: Vec<usize> = levels.iter().map(|&level| self.basis[level][0].0).collect();
        let count = variables.len() as f64;
        self.constraints
            .push(variables.iter().map(|&variable| (variable, 1.0)).collect());
        // A first-order walk's variance grows with its length, and a second-order walk's with the
        // cube of that. A pin is weakened to match, so that it hardly changes the walk's shape.
        let (mut ends, mut weakness) = (vec![variables[0]], 10.0 * count);
        if !trend.is_empty() {
            let mean = trend.iter().sum::<f64>() / count;
            let centred = trend.iter().map(|time| time - mean);
            self.constraints
                .push(variables.iter().copied().zip(centred).collect());
            ends.push(variables[variables.len() - 1]);
            weakness *= count * count / 100.0;
        }
        for end in ends {
            let found = self
                .entries
                .binary_search_by_key(&(end, end), |&(i, j, _)| (i, j));
            self.pins
                .push((end, found.map_or(0.0, |k| self.entries[k].2) / weakness));
        }
    }
}
