//! A map from items to groups, for spreading values from groups and summing them into groups.

use std::ops::Range;

use super::{Processor, add_scaled, sum};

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
    processor: Processor,
}

impl Index {
    pub fn new(group: Vec<u32>, processor: Processor) -> Self {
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
            processor,
        }
    }

    pub fn has_runs(&self) -> bool {
        self.runs.is_some()
    }

    /// Adds its group's value to each item.
    #[inline(never)]
    pub fn add_to_items(&self, groups: &[f64], items: &mut [f64]) {
        let Some(runs) = &self.runs else {
            let items = items.iter_mut().zip(&self.group);
            return items.for_each(|(item, &g)| *item += groups[g as usize]);
        };
        self.processor.run(
            #[inline(always)]
            || {
                for run in runs {
                    let (items, value) = (&mut items[run.items.clone()], groups[run.group]);
                    if run.ascends {
                        add_scaled(items, 1.0, &groups[run.group..]);
                    } else {
                        items.iter_mut().for_each(|item| *item += value);
                    }
                }
            },
        );
    }

    /// Gives each item its group's value.
    #[inline(never)]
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
    #[inline(never)]
    pub fn collect(&self, items: &[f64], groups: &mut [f64]) {
        let Some(runs) = &self.runs else {
            return items
                .iter()
                .zip(&self.group)
                .for_each(|(item, &g)| groups[g as usize] += item);
        };
        self.processor.run(
            #[inline(always)]
            || {
                for run in runs {
                    if run.ascends {
                        add_scaled(&mut groups[run.group..], 1.0, &items[run.items.clone()]);
                    } else {
                        groups[run.group] += sum(&items[run.items.clone()]);
                    }
                }
            },
        );
    }

    /// Sets each group to the sum of its items.
    pub fn total(&self, items: &[f64], groups: &mut [f64]) {
        groups.fill(0.0);
        self.collect(items, groups);
    }

    /// Calls `body` with ranges of items. With each come the `inputs` of those items' groups, and
    /// places to add to their `outputs`, item by item. If the items lie in layers these are the
    /// groups' own values, so nothing is copied. If not, they pass through `spare`.
    #[inline(always)]
    pub fn visit<const I: usize, const O: usize>(
        &self,
        inputs: [&[f64]; I],
        mut outputs: [&mut [f64]; O],
        spare: &mut Vec<f64>,
        mut body: impl FnMut(Range<usize>, [&[f64]; I], [&mut [f64]; O]),
    ) {
        let n = self.group.len();
        let whole = [Run {
            items: 0..n,
            group: 0,
            ascends: true,
        }];
        let layers = self.layers();
        let mut inputs: [&[f64]; I] = inputs;
        let mut places = outputs.each_mut().map(|output| &mut **output);
        if layers.is_none() {
            let (spread, sums) = self.fill_spare(&inputs, O, spare);
            inputs = std::array::from_fn(|k| &spread[k * n..][..n]);
            for (place, sums) in places.iter_mut().zip(sums.chunks_mut(n.max(1))) {
                *place = sums;
            }
        }
        for Run { items, group, .. } in layers.unwrap_or(&whole) {
            let mut own = inputs;
            for input in &mut own {
                *input = &input[*group..][..items.len()];
            }
            let mut sums = places.each_mut().map(|place| &mut **place);
            for sum in &mut sums {
                *sum = &mut std::mem::take(sum)[*group..][..items.len()];
            }
            body(items.clone(), own, sums);
        }
        for (k, output) in outputs.into_iter().enumerate().filter(|_| layers.is_none()) {
            self.collect(&spare[(I + k) * n..][..n], output);
        }
    }

    /// The runs, if each goes through consecutive groups.
    fn layers(&self) -> Option<&[Run]> {
        let is_layer = |run: &Run| run.ascends || run.items.len() == 1;
        self.runs
            .as_deref()
            .filter(|runs| runs.iter().all(is_layer))
    }

    /// Spreads each input, and follows them with zeros for so many outputs.
    #[inline(never)]
    fn fill_spare<'a>(
        &self,
        inputs: &[&[f64]],
        outputs: usize,
        spare: &'a mut Vec<f64>,
    ) -> (&'a [f64], &'a mut [f64]) {
        let n = self.group.len();
        spare.resize(spare.len().max((inputs.len() + outputs) * n), 0.0);
        let (spread, sums) = spare.split_at_mut(inputs.len() * n);
        for (input, items) in inputs.iter().zip(spread.chunks_mut(n.max(1))) {
            self.spread(input, items);
        }
        sums[..outputs * n].fill(0.0);
        (spread, sums)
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
            let known = groups.clone();
            index.visit(
                [&known],
                [&mut groups],
                &mut Vec::new(),
                |range, [known], [sums]| {
                    add_scaled(&mut items[range.clone()], 2.0, known);
                    add_scaled(sums, 3.0, &items[range]);
                },
            );
            (items, groups)
        };
        for index in [mixed, layered].map(|x| Index::new(x, Processor::new(true))) {
            let plain = Index {
                runs: None,
                ..index.clone()
            };
            assert!(index.runs.is_some());
            assert_eq!(results(&index), results(&plain));
        }
    }
}
