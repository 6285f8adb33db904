//! Sums of rows within each draw, shared among threads in a way that no core count changes.

use std::ops::Range;

use super::counts::RowSampler;
use super::request::Request;
use super::summary::Parts;
use crate::Result;

/// The most rows that one thread takes at a time.
const TASK: usize = 64;

/// The rows, sorted by group.
pub(super) struct Groups {
    rows: Vec<usize>,
    /// Where each group starts in `rows`, and where the last one ends.
    starts: Vec<usize>,
}

impl Groups {
    /// With no `group`, each row is one.
    pub fn new(group: Option<&[usize]>, groups: usize) -> Self {
        let mut rows: Vec<_> = (0..group.map_or(groups, <[usize]>::len)).collect();
        let of = |row: usize| group.map_or(row, |group| group[row]);
        rows.sort_by_key(|&row| of(row));
        let start = |index| rows.partition_point(|&row| of(row) < index);
        let starts = (0..=groups).map(start).collect();
        Self { rows, starts }
    }

    /// Writes a column of `height` values for each group.
    pub fn fill(
        &self,
        sampler: &RowSampler,
        request: &Request,
        height: usize,
        result: &mut [f64],
    ) -> Result<()> {
        let job = Job {
            groups: self,
            sampler,
            request,
            height,
        };
        job.divide(0..self.starts.len() - 1, result)
    }
}

struct Job<'a> {
    groups: &'a Groups,
    sampler: &'a RowSampler<'a>,
    request: &'a Request,
    height: usize,
}

impl Job<'_> {
    fn rows(&self, groups: Range<usize>) -> &[usize] {
        let Groups { rows, starts } = self.groups;
        &rows[starts[groups.start]..starts[groups.end]]
    }

    fn divide(&self, groups: Range<usize>, result: &mut [f64]) -> Result<()> {
        self.sampler.check()?;
        let rows = self.rows(groups.clone());
        if groups.len() == 1 {
            self.request.write(&mut self.total(rows)?, result);
            return Ok(());
        }
        if rows.len() <= TASK {
            return self.small_groups(groups, result);
        }
        let middle = groups.start + groups.len() / 2;
        let (left, right) = result.split_at_mut((middle - groups.start) * self.height);
        let (left, right) = rayon::join(
            || self.divide(groups.start..middle, left),
            || self.divide(middle..groups.end, right),
        );
        left.and(right)
    }

    /// One pass over the rows of several groups.
    fn small_groups(&self, groups: Range<usize>, result: &mut [f64]) -> Result<()> {
        let mut sum = Parts::new(self.sampler.draws());
        let mut filled = Vec::new();
        for (group, column) in groups.clone().zip(result.chunks_mut(self.height)) {
            match self.rows(group..group + 1).len() {
                0 => column.fill(0.0),
                rows => filled.push((rows, column)),
            }
        }
        filled.reverse();
        self.sampler.for_each(self.rows(groups), |parts| {
            sum.add(parts);
            if let Some((left, column)) = filled.last_mut() {
                *left -= 1;
                if *left == 0 {
                    self.request.write(&mut sum, column);
                    sum.clear();
                    filled.pop();
                }
            }
        })
    }

    fn total(&self, rows: &[usize]) -> Result<Parts> {
        self.sampler.check()?;
        if rows.len() <= TASK {
            let mut sum = Parts::new(self.sampler.draws());
            self.sampler.for_each(rows, |parts| sum.add(parts))?;
            return Ok(sum);
        }
        let (left, right) = rows.split_at(rows.len() / 2);
        let (left, right) = rayon::join(|| self.total(left), || self.total(right));
        let mut sum = left?;
        sum.add(&right?);
        Ok(sum)
    }
}
