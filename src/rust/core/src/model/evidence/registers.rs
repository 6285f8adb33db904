//! Other registers of the same cases, matched to the main one case by case.
//!
//! Given whether the main register has a case, the others follow a log-linear model: the log of a
//! pattern's weight is the sum of its registers' logits and of its pairs' dependences.

use statrs::function::factorial::ln_factorial;

use super::source::{Source, Table};
use crate::Result;
use crate::error::require;
use crate::model::chance::Regression;
use crate::model::distinct::distinct;
use crate::model::family::is_count;
use crate::model::list::{Chances, List, Seen};

/// The work doubles with each register.
const MOST_OTHERS: usize = 7;

/// The cases of one row that have one pattern. Bit `j` of the pattern says that register `j` has
/// them, and register zero is the main one.
#[derive(Debug, Clone, Copy)]
pub struct Cell {
    /// A place among the registers' rows.
    pub row: usize,
    pub pattern: usize,
    pub count: f64,
}

#[derive(Debug, Clone)]
pub struct Registers {
    rows: Vec<usize>,
    /// For each other register, the logit of having a case that no other has.
    recorded: Vec<Regression>,
    /// The log odds ratio of each of the [`pairs`].
    dependence: Regression,
    /// Multiplies the odds that a missed case is in no register. No data can tell it from one.
    factor: f64,
    /// For each row, its cases that some other register has: those reported, and those missed.
    seen: Vec<[f64; 2]>,
    /// Rows that have the same logits share a group.
    group: Vec<u32>,
    groups: Vec<Group>,
    /// The cases that each pair of registers has.
    in_pair: Vec<f64>,
    constant: f64,
}

#[derive(Debug, Clone, Default)]
struct Group {
    /// One of its rows.
    row: usize,
    seen: [f64; 2],
    in_register: [f64; MOST_OTHERS],
}

/// Each pair of registers as a pattern, in the order (0, 1), (0, 2), (1, 2), (0, 3) and so on.
fn pairs(others: usize) -> impl Iterator<Item = usize> {
    (1..=others).flat_map(|j| (0..j).map(move |i| 1 << i | 1 << j))
}

fn has_other(pattern: usize, other: usize) -> bool {
    pattern >> (other + 1) & 1 == 1
}

/// Zero for a pattern of reported cases, and one for a pattern of missed ones.
fn side(pattern: usize) -> usize {
    1 - pattern % 2
}

impl Registers {
    /// Every cell's pattern must have one of the other registers.
    pub fn new(
        rows: Vec<usize>,
        cells: &[Cell],
        recorded: Vec<Regression>,
        dependence: Regression,
        factor: f64,
    ) -> Result<Self> {
        let others = recorded.len();
        require(
            (1..=MOST_OTHERS).contains(&others)
                && recorded.iter().all(|x| x.fits(rows.len(), usize::MAX)),
            "there must be 1 to 7 other registers, each with a logit for each row",
        )?;
        let is_valid = |x: &Cell| {
            x.row < rows.len() && (2..2 << others).contains(&x.pattern) && is_count(x.count)
        };
        require(
            cells.iter().all(is_valid),
            "a cell needs a row, a pattern and a count",
        )?;
        let kinds = |row| recorded.iter().map(|x| x.kind(row)).collect::<Vec<_>>();
        let (first, group) = distinct(0..rows.len(), kinds);
        let new_group = |row| Group {
            row,
            ..Group::default()
        };
        let mut groups: Vec<Group> = first.into_iter().map(new_group).collect();
        let mut seen = vec![[0.0; 2]; rows.len()];
        for &Cell {
            row,
            pattern,
            count,
        } in cells
        {
            let group = &mut groups[group[row] as usize];
            seen[row][side(pattern)] += count;
            group.seen[side(pattern)] += count;
            for other in (0..others).filter(|&other| has_other(pattern, other)) {
                group.in_register[other] += count;
            }
        }
        let in_pair = |pair: usize| {
            let having = cells.iter().filter(|cell| cell.pattern & pair == pair);
            having.map(|cell| cell.count).sum()
        };
        Ok(Self {
            in_pair: pairs(others).map(in_pair).collect(),
            constant: cells.iter().map(|x| -ln_factorial(x.count as u64)).sum(),
            rows,
            recorded,
            dependence,
            factor,
            seen,
            group,
            groups,
        })
    }

    fn patterns(&self) -> std::ops::Range<usize> {
        2..2 << self.recorded.len()
    }

    /// For each pattern, the factor of its weight that all rows share.
    fn interactions(&self, hyperparameters: &[f64]) -> Vec<f64> {
        let mut factors = vec![1.0; self.patterns().end];
        for (j, pair) in pairs(self.recorded.len()).enumerate() {
            let ratio = self.dependence.at(j, hyperparameters).exp();
            for pattern in self.patterns().filter(|pattern| pattern & pair == pair) {
                factors[pattern] *= ratio;
            }
        }
        factors
    }

    /// Fills a row's `weights`, by pattern. Returns the odds that a reported case, and a missed one,
    /// is in some other register.
    fn weigh(
        &self,
        row: usize,
        hyperparameters: &[f64],
        interactions: &[f64],
        weights: &mut [f64],
    ) -> [f64; 2] {
        weights[..2].fill(1.0);
        for (other, logit) in self.recorded.iter().enumerate() {
            let (without, with) = weights.split_at_mut(2 << other);
            let odds = logit.at(row, hyperparameters).exp();
            for (with, without) in with.iter_mut().zip(&*without) {
                *with = odds * without;
            }
        }
        let mut odds = [0.0; 2];
        for pattern in self.patterns() {
            weights[pattern] *= interactions[pattern];
            odds[side(pattern)] += weights[pattern];
        }
        odds
    }

    fn chances_of(&self, [reported, missed]: [f64; 2]) -> Chances {
        [1.0 / reported, self.factor / missed].map(|against| 1.0 / (1.0 + against))
    }
}

impl List for Registers {
    fn fits(&self, hyperparameters: usize) -> bool {
        self.factor > 0.0
            && self.dependence.fits(self.in_pair.len(), hyperparameters)
            && self
                .recorded
                .iter()
                .all(|x| x.fits(self.rows.len(), hyperparameters))
    }

    fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn seen(&self, k: usize) -> Seen {
        let [matched, missed] = self.seen[k];
        Seen {
            count: matched + missed,
            matched: Some(matched),
            is_independent: false,
        }
    }

    fn chances_at(&self, k: usize, hyperparameters: &[f64]) -> Chances {
        let interactions = self.interactions(hyperparameters);
        self.chances_of(self.weigh(k, hyperparameters, &interactions, &mut interactions.clone()))
    }

    fn chances(&self, hyperparameters: &[f64]) -> Vec<Chances> {
        let interactions = self.interactions(hyperparameters);
        let weights = &mut interactions.clone();
        let of_group =
            |x: &Group| self.chances_of(self.weigh(x.row, hyperparameters, &interactions, weights));
        let by_group: Vec<Chances> = self.groups.iter().map(of_group).collect();
        self.group
            .iter()
            .map(|&group| by_group[group as usize])
            .collect()
    }

    /// The rest of the likelihood is that of each case's pattern, given that another register has it.
    fn backward(
        &self,
        hyperparameters: &[f64],
        by_chances: &[Chances],
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let mut by_group = vec![[0.0; 2]; self.groups.len()];
        for (&group, [by_reported, by_missed]) in self.group.iter().zip(by_chances) {
            by_group[group as usize][0] += by_reported;
            by_group[group as usize][1] += by_missed;
        }
        let interactions = self.interactions(hyperparameters);
        let (mut weights, mut by_interactions) =
            (interactions.clone(), vec![0.0; interactions.len()]);
        let mut total = 0.0;
        for (group, by_chances) in self.groups.iter().zip(by_group) {
            let odds = self.weigh(group.row, hyperparameters, &interactions, &mut weights);
            total -= group.seen[0] * odds[0].ln() + group.seen[1] * odds[1].ln();
            let chances = self.chances_of(odds);
            let by_odds = [0, 1].map(|j| {
                (by_chances[j] * chances[j] * (1.0 - chances[j]) - group.seen[j]) / odds[j]
            });
            for pattern in self.patterns() {
                weights[pattern] *= by_odds[side(pattern)];
                by_interactions[pattern] += weights[pattern];
            }
            for (other, logit) in self.recorded.iter().enumerate() {
                let having = self.patterns().filter(|&pattern| has_other(pattern, other));
                let cases = group.in_register[other];
                let by_logit = cases + having.map(|pattern| weights[pattern]).sum::<f64>();
                total += cases * logit.at(group.row, hyperparameters);
                logit.backward(logit.kind(group.row), by_logit, by_hyperparameters);
            }
        }
        for (j, (pair, cases)) in pairs(self.recorded.len()).zip(&self.in_pair).enumerate() {
            let having = self.patterns().filter(|pattern| pattern & pair == pair);
            let by_dependence = cases + having.map(|pattern| by_interactions[pattern]).sum::<f64>();
            total += cases * self.dependence.at(j, hyperparameters);
            (self.dependence).backward(self.dependence.kind(j), by_dependence, by_hyperparameters);
        }
        total
    }
}

impl Source for Registers {
    fn validate(&self, table: &Table) -> Result<()> {
        table.validate_rows(&self.rows)?;
        let Table { lower, upper, .. } = table;
        let holds = |(&i, seen): (&usize, &[f64; 2])| lower[i] == upper[i] && seen[0] <= lower[i];
        require(
            self.fits(table.hyperparameters.len()) && self.rows.iter().zip(&self.seen).all(holds),
            "registers need a dependence for each pair, and exact counts that hold their matches",
        )
    }

    fn renumbered(&self, _: &[usize]) -> Box<dyn Source> {
        Box::new(self.clone())
    }

    fn constant(&self) -> f64 {
        self.constant
    }

    fn table_rows(&self) -> &[usize] {
        &self.rows
    }

    fn list(&self) -> Option<Box<dyn List>> {
        Some(Box::new(self.clone()))
    }
}
