//! A map from items to groups, for spreading values from groups and summing them into groups.

use std::ops::Range;

use super::{add_scaled, dot, sum};

/// A loop over runs beats a loop over single items if the runs are at least this long on average.
pub(crate) const WORTHWHILE: usize = 12;

/// Consecutive items that all belong to `group` or, if the run `ascends`, to consecutive groups
/// from that one on.
#[derive(Debug, Clone)]
struct Run {
    items: Range<usize>,
    group: usize,
    ascends: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Index {
    /// The group of each item.
    pub group: Vec<u32>,
    /// The same map as runs, if they are long enough for vector instructions to help.
    runs: Option<Vec<Run>>,
}

impl Index {
    pub fn new(group: Vec<u32>) -> Self {
        let (mut runs, mut start) = (Vec::new(), 0);
        while start < group.len() {
            let ascends = group.get(start + 1) == Some(&(group[start] + 1));
            let follows = |&i: &usize| group[i] == group[i - 1] + u32::from(ascends);
            let end = start + 1 + (start + 1..group.len()).take_while(follows).count();
            runs.push(Run {
                items: start..end,
                group: group[start] as usize,
                ascends,
            });
            start = end;
        }
        Self {
            runs: (runs.len() * WORTHWHILE <= group.len()).then_some(runs),
            group,
        }
    }

    pub fn has_runs(&self) -> bool {
        self.runs.is_some()
    }

    /// Adds its group's value to each item.
    pub fn add_to_items(&self, groups: &[f64], items: &mut [f64]) {
        let Some(runs) = &self.runs else {
            let items = items.iter_mut().zip(&self.group);
            return items.for_each(|(item, &g)| *item += groups[g as usize]);
        };
        for run in runs {
            let items = &mut items[run.items.clone()];
            if run.ascends {
                add_scaled(items, 1.0, &groups[run.group..]);
            } else {
                items.iter_mut().for_each(|item| *item += groups[run.group]);
            }
        }
    }

    /// Gives each item its group's value.
    #[inline(always)]
    pub fn spread(&self, groups: &[f64], items: &mut [f64]) {
        let Some(runs) = &self.runs else {
            return items
                .iter_mut()
                .zip(&self.group)
                .for_each(|(item, &g)| *item = groups[g as usize]);
        };
        for run in runs {
            let items = &mut items[run.items.clone()];
            if run.ascends {
                items.copy_from_slice(&groups[run.group..][..items.len()]);
            } else {
                items.fill(groups[run.group]);
            }
        }
    }

    /// Calls `visit` with ranges of items and the value of each item's group. Those values are
    /// copied to `spare` only if they do not already lie in that order.
    #[inline(always)]
    pub fn visit(
        &self,
        groups: &[f64],
        spare: &mut [f64],
        mut visit: impl FnMut(Range<usize>, &[f64]),
    ) {
        match &self.runs {
            Some(runs) if runs.iter().all(|run| run.ascends) => {
                for run in runs {
                    visit(run.items.clone(), &groups[run.group..][..run.items.len()]);
                }
            }
            _ => {
                self.spread(groups, spare);
                visit(0..self.group.len(), spare);
            }
        }
    }

    /// Subtracts each item's `left` times its `right` from its group.
    #[inline(always)]
    pub fn subtract_products(&self, left: &[f64], right: &[f64], groups: &mut [f64]) {
        let Some(runs) = &self.runs else {
            let items = left.iter().zip(right).zip(&self.group);
            return items.for_each(|((a, b), &g)| groups[g as usize] -= a * b);
        };
        for run in runs {
            let (left, right) = (&left[run.items.clone()], &right[run.items.clone()]);
            if run.ascends {
                for ((group, a), b) in groups[run.group..].iter_mut().zip(left).zip(right) {
                    *group -= a * b;
                }
            } else {
                groups[run.group] -= dot(left, right);
            }
        }
    }

    /// Adds each item to its group.
    #[inline(always)]
    pub fn collect(&self, items: &[f64], groups: &mut [f64]) {
        let Some(runs) = &self.runs else {
            return items
                .iter()
                .zip(&self.group)
                .for_each(|(item, &g)| groups[g as usize] += item);
        };
        for run in runs {
            if run.ascends {
                add_scaled(&mut groups[run.group..], 1.0, &items[run.items.clone()]);
            } else {
                groups[run.group] += sum(&items[run.items.clone()]);
            }
        }
    }

    /// Sets each group to the sum of its items.
    #[inline(always)]
    pub fn total(&self, items: &[f64], groups: &mut [f64]) {
        groups.fill(0.0);
        self.collect(items, groups);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_give_what_plain_loops_give() {
        let mixed = (0..40).chain([7; 30]).chain([3]).chain(5..25).collect();
        let layered = (0..40).chain(0..31).chain(5..25).collect();
        let results = |index: &Index| {
            let (mut items, mut groups): (Vec<f64>, _) =
                ((0..91).map(f64::from).collect(), vec![1.0; 40]);
            index.collect(&items, &mut groups);
            index.spread(&groups, &mut items);
            index.add_to_items(&groups, &mut items);
            index.subtract_products(&items, &items, &mut groups);
            index.visit(&groups, &mut [0.0; 91], |range, values| {
                add_scaled(&mut items[range], 2.0, values)
            });
            (items, groups)
        };
        for index in [mixed, layered].map(Index::new) {
            let plain = Index {
                runs: None,
                ..index.clone()
            };
            assert!(index.runs.is_some());
            assert_eq!(results(&index), results(&plain));
        }
    }
}
