//! One row's likelihood given the others that share its effects, with those and each row's own integrated out.
//!
//! It is the ratio of two integrals over the shared effects, with that row and without, which use the same nodes.

use std::cell::RefCell;

use super::own_effects::{Conditionals, OwnEffects};
use super::quadrature::{Curve, Mode, Normal, adapt_from};
use super::row::{Pointwise, Visit};
use crate::Result;
use crate::error::require;
use crate::threads;

/// Differences over less than this would be lost in the error of each row's own integral.
const LEAST_STEP: f64 = 0.002;

/// The draws that one thread takes at a time.
const TASK: usize = 500;

/// A row, and the distributions of its predictors in each draw.
struct Member {
    row: usize,
    process: Vec<Normal>,
    reporting: Vec<Normal>,
}

/// Fills `result` with the first row's value in each draw.
pub(super) fn log_likelihood<'a>(
    pointwise: &Pointwise<'a>,
    shared: &'a [OwnEffects],
    result: &mut [f64],
) -> Result<()> {
    let evaluator = &pointwise.evaluator;
    let all: Vec<_> = (0..evaluator.rows.len()).collect();
    let total: f64 = all.iter().map(|&row| evaluator.rows.bounds(row).0).sum();
    let counted = !all.is_empty() && !total.is_nan();
    require(counted, "rows that share an effect need a count each")?;
    let separate = evaluator.rows.cuts().is_none();
    require(separate, "a threshold ties rows to more than their effects")?;
    let unmoved = vec![0.0; result.len()];
    let shift = Conditionals::shared(shared, evaluator)?.given_others(0, &unmoved);
    let mut members = Vec::new();
    evaluator.for_each(&all, 0..result.len(), |linear| {
        members.push(Member {
            row: linear.row,
            process: pointwise
                .process
                .given_others(linear.row, linear.log_expected),
            reporting: pointwise.reporting.given_others(linear.row, linear.logit),
        });
        Ok(())
    })?;
    let step = LEAST_STEP.max(0.5 / (1.0 + total).sqrt());
    threads::for_each(result.chunks_mut(TASK).enumerate(), |(task, values)| {
        let visits: Vec<_> = members.iter().map(|x| pointwise.visit(x.row)).collect();
        for (draw, value) in (task * TASK..).zip(values) {
            evaluator.monitor.check()?;
            let (known, normal) = (&RefCell::default(), shift[draw]);
            let [all, others] = [true, false].map(|has_first| Joint {
                pointwise,
                members: &members,
                visits: &visits,
                draw,
                step,
                has_first,
                known,
            });
            *value = if normal.is_point() {
                all.of_member(0, normal.mean)
            } else {
                // The drawn effects are never far from the mode.
                let drawn = Mode::at(&all, normal, -normal.mean);
                adapt_from(&all, normal, &drawn).0 - adapt_from(&others, normal, &drawn).0
            };
        }
        Ok(())
    })
}

/// The rows' log likelihood in one draw, as a curve in a shift of all their log means.
struct Joint<'a, 'b> {
    pointwise: &'b Pointwise<'a>,
    members: &'b [Member],
    visits: &'b [Visit],
    draw: usize,
    step: f64,
    has_first: bool,
    /// The shifts so far, each with the log likelihood of all the rows but the first.
    known: &'b RefCell<Vec<(f64, f64)>>,
}

impl Joint<'_, '_> {
    fn of_member(&self, k: usize, shift: f64) -> f64 {
        let (mut process, draw) = (self.members[k].process[self.draw], self.draw);
        process.mean += shift;
        let reporting = self.members[k].reporting[draw];
        (self.pointwise).value(&self.visits[k], draw, process.mean, process, reporting)
    }
}

impl Curve for Joint<'_, '_> {
    fn value(&self, shift: f64) -> f64 {
        let mut known = self.known.borrow_mut();
        let others = known.iter().find(|x| x.0 == shift).map(|x| x.1);
        let others = others.unwrap_or_else(|| {
            let total = (1..self.members.len())
                .map(|k| self.of_member(k, shift))
                .sum();
            known.push((shift, total));
            total
        });
        others
            + if self.has_first {
                self.of_member(0, shift)
            } else {
                0.0
            }
    }

    fn derivatives(&self, shift: f64) -> (f64, f64) {
        let [below, at, above] = [-self.step, 0.0, self.step].map(|step| self.value(shift + step));
        let slope = (above - below) / (2.0 * self.step);
        (slope, (above - 2.0 * at + below) / (self.step * self.step))
    }
}
