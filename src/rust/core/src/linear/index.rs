//! A map from items to groups, for spreading values from groups and summing them into groups.

use std::ops::Range;

use super::{add_scaled, sum};

/// Runs are followed if they are at least this long on average.
const WORTHWHILE: usize = 12;

/// Items that all go to `group`, or that go one by one to the groups from there on.
#[derive(Debug, Clone)]
struct Run {
    items: Range<usize>,
    group: usize,
    ascends: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Index {
    pub group: Vec<u32>,
    /// Present where the map falls into long runs, which vector instructions can follow.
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
        let index = Index::new((0..40).chain([7; 30]).chain([3]).chain(5..25).collect());
        let plain = Index {
            runs: None,
            ..index.clone()
        };
        assert!(index.runs.is_some());
        let results = |index: &Index| {
            let (mut items, mut groups): (Vec<f64>, _) =
                ((0..91).map(f64::from).collect(), vec![1.0; 40]);
            index.collect(&items, &mut groups);
            index.spread(&groups, &mut items);
            (items, groups)
        };
        assert_eq!(results(&index), results(&plain));
    }
}
