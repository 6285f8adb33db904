//! Products with the design of a random term.

use std::ops::Range;

use super::{Block, Predictor, distinct};
use crate::linear::{Index, Processor, WORTHWHILE, add_scaled};

/// One variable and one weight for each row. A weight of zero stands for no entry.
#[derive(Debug, Clone)]
pub(crate) struct Slot {
    pub variable: Vec<u32>,
    pub weight: Vec<f64>,
    /// Rows whose variables run on one by one, as those of a row effect do, and the first of those.
    /// Present where the entries fall into few such runs, which vector instructions can follow.
    runs: Option<Vec<(Range<usize>, usize)>>,
    /// Present where there are no such runs, but few entries that repeat in a regular way.
    repeats: Option<Repeats>,
    /// Whether each row has the variable of its own number, with a weight of one.
    is_identity: bool,
    processor: Processor,
}

/// The distinct entries of a slot, and which of them each row has. In a panel, the areas come round
/// in the same order at each time, and each time holds for many rows.
#[derive(Debug, Clone)]
struct Repeats {
    entries: Vec<(usize, f64)>,
    index: Index,
}

impl Repeats {
    fn find(variable: &[u32], weight: &[f64], processor: Processor) -> Option<Self> {
        let (first, entry) = distinct(0..variable.len(), |row| {
            (variable[row], weight[row].to_bits())
        });
        let index = Index::new(entry, processor);
        (index.has_runs() && 3 * first.len() <= variable.len()).then(|| Self {
            entries: first
                .iter()
                .map(|&row| (variable[row] as usize, weight[row]))
                .collect(),
            index,
        })
    }

    #[inline(never)]
    fn add_to_rows(&self, factor: f64, variables: &[f64], rows: &mut [f64]) {
        let value = |&(j, weight): &(usize, f64)| factor * weight * variables[j];
        let values: Vec<f64> = self.entries.iter().map(value).collect();
        self.index.add_to_items(&values, rows);
    }

    #[inline(never)]
    fn add_to_variables(&self, rows: &[f64], variables: &mut [f64]) {
        let mut totals = vec![0.0; self.entries.len()];
        self.index.collect(rows, &mut totals);
        for (&(j, weight), total) in self.entries.iter().zip(totals) {
            variables[j] += weight * total;
        }
    }
}

impl Slot {
    pub fn new(variable: Vec<u32>, weight: Vec<f64>, processor: Processor) -> Self {
        let mut runs: Vec<(Range<usize>, usize)> = Vec::new();
        for (row, j) in variable.iter().map(|&j| j as usize).enumerate() {
            match runs.last_mut() {
                Some((rows, first)) if rows.end == row && *first + rows.len() == j => rows.end += 1,
                _ if weight[row] == 0.0 => {}
                _ => runs.push((row..row + 1, j)),
            }
        }
        let runs = (runs.len() * WORTHWHILE <= variable.len()).then_some(runs);
        let is_own = |(j, row): (&u32, u32)| *j == row;
        Self {
            is_identity: variable.iter().zip(0..).all(is_own) && weight.iter().all(|&x| x == 1.0),
            repeats: runs
                .is_none()
                .then(|| Repeats::find(&variable, &weight, processor))
                .flatten(),
            runs,
            variable,
            weight,
            processor,
        }
    }

    /// Whether each row has the variable of its own number.
    pub fn is_diagonal(&self) -> bool {
        self.variable.iter().zip(0..).all(|(&j, row)| j == row)
    }

    /// The slots of a term's free variables, for some of its rows.
    pub fn of_term(
        part: &Predictor,
        term: usize,
        block: &Block,
        rows: &[usize],
        processor: Processor,
    ) -> Vec<Self> {
        let term = &part.terms[term];
        let width = block.basis.iter().map(Vec::len).max().unwrap_or(0);
        let entry = |row: usize, k: usize| {
            let found = term.level[row].and_then(|level| block.basis[level].get(k));
            found.map_or((0, 0.0), |&(variable, x)| {
                (variable as u32, x * term.weight[row])
            })
        };
        let slot = |k| {
            let (variable, weight) = rows.iter().map(|&row| entry(row, k)).unzip();
            Self::new(variable, weight, processor)
        };
        (0..width).map(slot).collect()
    }

    pub fn renumbered(self, new_number: impl Fn(usize) -> usize) -> Self {
        let variable = self
            .variable
            .iter()
            .map(|&j| new_number(j as usize) as u32)
            .collect();
        Self::new(variable, self.weight, self.processor)
    }

    /// `rows += factor * slot * variables`
    #[inline(never)]
    pub fn add_to_rows(&self, factor: f64, variables: &[f64], rows: &mut [f64]) {
        if self.is_identity {
            let variables = &variables[..self.weight.len()];
            return self.processor.run(
                #[inline(always)]
                || add_scaled(rows, factor, variables),
            );
        }
        if let Some(repeats) = &self.repeats {
            return repeats.add_to_rows(factor, variables, rows);
        }
        let Some(runs) = &self.runs else {
            for ((row, weight), &j) in rows.iter_mut().zip(&self.weight).zip(&self.variable) {
                *row += factor * weight * variables[j as usize];
            }
            return;
        };
        self.processor.run(
            #[inline(always)]
            || {
                for (run, first) in runs {
                    let rows = rows[run.clone()].iter_mut().zip(&self.weight[run.clone()]);
                    for ((row, weight), value) in rows.zip(&variables[*first..]) {
                        *row += factor * weight * value;
                    }
                }
            },
        );
    }

    /// `variables = slot^T * rows`
    pub fn total(&self, rows: &[f64], variables: &mut [f64]) {
        if self.is_identity && rows.len() == self.weight.len() {
            let (own, unseen) = variables.split_at_mut(rows.len());
            own.copy_from_slice(rows);
            return unseen.fill(0.0);
        }
        variables.fill(0.0);
        self.add_to_variables(rows, variables);
    }

    /// `variables += slot^T * rows`
    #[inline(never)]
    pub fn add_to_variables(&self, rows: &[f64], variables: &mut [f64]) {
        if let Some(repeats) = &self.repeats {
            return repeats.add_to_variables(rows, variables);
        }
        let Some(runs) = &self.runs else {
            for ((row, weight), &j) in rows.iter().zip(&self.weight).zip(&self.variable) {
                variables[j as usize] += weight * row;
            }
            return;
        };
        self.processor.run(
            #[inline(always)]
            || {
                for (run, first) in runs {
                    let rows = rows[run.clone()].iter().zip(&self.weight[run.clone()]);
                    for ((row, weight), variable) in rows.zip(&mut variables[*first..]) {
                        *variable += weight * row;
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_that_repeats_gives_what_plain_loops_give() {
        let variables: Vec<f64> = (0..120).map(|j| f64::from(j * j % 17)).collect();
        let results = |slot: &Slot| {
            let (mut rows, mut sums) = (variables.clone(), variables.clone());
            slot.add_to_rows(2.0, &variables, &mut rows);
            slot.add_to_variables(&rows, &mut sums);
            (rows, sums)
        };
        let slot = |variable: fn(u32) -> u32| {
            let variable: Vec<u32> = (0..120).map(variable).collect();
            let weight = variable.iter().map(|j| f64::from(j % 3) - 1.5).collect();
            Slot::new(variable, weight, Processor::new(true))
        };
        let [by_area, by_time] = [|i| i * 7 % 30, |i| 9 - i / 30].map(slot);
        assert!(by_area.repeats.is_some() && by_time.repeats.is_some());
        for slot in [by_area, by_time] {
            let plain = Slot {
                repeats: None,
                ..slot.clone()
            };
            assert_eq!(results(&slot), results(&plain));
        }
    }

    #[test]
    fn a_slot_in_runs_gives_what_plain_loops_give() {
        let variable: Vec<u32> = (10..40).chain([0; 5]).chain(0..25).chain([7]).collect();
        let weight = (0..61).map(|row| {
            if (30..35).contains(&row) {
                0.0
            } else {
                f64::from(row % 7)
            }
        });
        let slot = Slot::new(variable, weight.collect(), Processor::new(true));
        let plain = Slot {
            runs: None,
            ..slot.clone()
        };
        assert!(slot.runs.is_some());
        let results = |slot: &Slot| {
            let (mut rows, mut variables): (Vec<f64>, _) =
                ((0..61).map(f64::from).collect(), vec![1.0; 40]);
            slot.add_to_variables(&rows, &mut variables);
            slot.add_to_rows(2.0, &variables, &mut rows);
            (rows, variables)
        };
        assert_eq!(results(&slot), results(&plain));
    }
}
