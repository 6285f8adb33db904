//! Keeps expected true counts above the reported ones.
//!
//! A row effect that is placed last can raise a row's reporting rate only as far as one. So a large
//! count is a wall beneath its area's effect, and where the row effect's sd is large, the posterior
//! lies against that wall. The distance from it is then close to lognormal.
//!
//! An area's *gap* is the least, over its rows, of the log true mean less the log count. After the
//! Gaussian map, the area's effects are raised so as to turn its gap `g` into
//!
//! ```text
//! f(g) = leak g + (1 - leak) width softplus(g / width)
//! ```
//!
//! The width is near the Gaussian's sd, and `leak width` is the count's own error. The usual lift
//! is left to the Gaussian map, and is taken off both `g` and the lift. A lift changes no other
//! area's gap, so the Jacobian is the product of the `f'`.

use super::{Process, ProcessFrame};
use crate::linear::sum_of_logs;
use crate::model::{Block, Combination, Predictor, Rows, Spread};
use crate::transport::Window;
use crate::transport::field::Levels;
use crate::transport::link::softplus;

/// An area's width over the sd that the Gaussian map gives it, given the others. A greater one allows
/// longer steps, but ties the effects to their scales.
const WIDTH: f64 = 1.3;

/// A floor is needed if some area's gap is fewer than this many of its sds above zero, and that sd is
/// so many times the count's error.
const NEAR: f64 = 3.0;
const SHARP: f64 = 3.0;

/// A wall lies this many of the count's errors below it. A small count, which makes no sharp wall,
/// then seldom has its area's least gap.
const SOFTNESS: f64 = 1.5;

/// Newton's method converges from any start here, as `f` is monotone and convex.
const MOST_ITERATIONS: usize = 50;

/// The terms whose levels are the areas.
#[derive(Debug)]
pub(super) struct Floor {
    terms: Vec<Lifted>,
    area_of_row: Vec<usize>,
    /// The place of the intercept in `x`.
    intercept: usize,
    /// Each row's log count, or minus infinity if it makes no wall.
    log_count: Vec<f64>,
    /// The least sd that a count gives its log mean, in each area.
    error: Vec<f64>,
    /// Each area's mean gap in the last window.
    usual: Vec<f64>,
    /// Whether the last window came near a wall. If not, the floor is left out.
    is_needed: bool,
}

#[derive(Debug)]
pub(super) struct Lifted {
    spread: Spread,
    /// Each area's place in `x`, and its variance given the others at unit scale.
    areas: Vec<(usize, f64)>,
    /// Whether the effects sum to zero. The intercept then takes their mean lift.
    is_centred: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct FloorFrame {
    /// Each area's width, leak and usual lift.
    shape: Vec<[f64; 3]>,
    /// Each term's share of each area's lift, in proportion to its variance.
    shares: Vec<Vec<f64>>,
}

/// What was done to an area.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lift {
    /// The row that has the least gap.
    row: usize,
    size: f64,
    /// `f'`, and the derivative of its log.
    slope: f64,
    bend: f64,
}

impl Lift {
    fn at(gap: f64, row: usize, [width, leak, usual]: [f64; 3]) -> Self {
        let shortfall = softplus((usual - gap) / width);
        let above = (-shortfall).exp();
        let slope = leak + (1.0 - leak) * above;
        Self {
            row,
            size: (1.0 - leak) * width * shortfall - usual,
            slope,
            bend: (1.0 - leak) * above * (1.0 - above) / (width * slope),
        }
    }
}

impl Lifted {
    /// `None` unless each level can be raised alone, if need be with the intercept's help.
    fn new(block: &Block, levels: &Levels, first: usize, has_intercept: bool) -> Option<Self> {
        let Levels::Plain(positions) = levels else {
            return None;
        };
        let is_centred = match &block.constraints[..] {
            [] => false,
            [only] if has_intercept && only.len() == block.size => true,
            _ => return None,
        };
        let mut variance = vec![0.0; block.size];
        for &(j, _, value) in block.entries.iter().filter(|x| x.0 == x.1) {
            variance[j] = 1.0 / value;
        }
        let area = |(terms, &j): (&Combination, &u32)| (first + j as usize, variance[terms[0].0]);
        Some(Self {
            spread: block.spread,
            areas: block.basis.iter().zip(positions).map(area).collect(),
            is_centred,
        })
    }
}

impl Process {
    /// Adds a [`Floor`] if the terms allow one. The arguments are those of [`Self::new`].
    pub fn add_floor(&mut self, part: &Predictor, rows: &[usize]) {
        self.floor = Floor::find(part, rows, self);
    }

    /// See [`Floor::set_walls`].
    pub fn set_walls(&mut self, rows: impl Iterator<Item = Option<[f64; 2]>>) {
        if let Some(floor) = &mut self.floor {
            floor.set_walls(rows);
        }
    }

    pub fn observe_gaps(&self, rows: &Rows, window: &mut Window) {
        if let Some(floor) = &self.floor {
            floor.observe(rows, &mut window.gaps);
        }
    }

    /// The floor, if it is in use.
    pub(super) fn floor(&self) -> Option<&Floor> {
        self.floor.as_ref().filter(|floor| floor.is_needed)
    }
}

impl Floor {
    /// The areas are the levels of the finest term that can be lifted.
    fn find(part: &Predictor, rows: &[usize], process: &Process) -> Option<Self> {
        let first = process.diagonal_size();
        let intercept = part.intercept.map(|j| {
            let earlier = process.is_step[..j].iter().filter(|&&is_step| !is_step);
            first + process.field.size() + earlier.count()
        });
        let mut blocks = process.field.blocks.iter().zip(&process.field.levels);
        let mut found = Vec::new();
        for (index, term) in part.terms.iter().enumerate() {
            let lifted = match &process.diagonal {
                Some(effect) if effect.term == index => {
                    Lifted::new(&Block::new(term), &effect.levels, 0, false)
                }
                _ => blocks.next().and_then(|(block, levels)| {
                    Lifted::new(block, levels, first, intercept.is_some())
                }),
            };
            let is_plain = |&row: &usize| term.level[row].is_some() && term.weight[row] == 1.0;
            let lifted = lifted.filter(|_| rows.iter().all(is_plain));
            found.extend(lifted.map(|lifted| (term, lifted)));
        }
        let finest = found.iter().map(|x| x.0).max_by_key(|term| term.levels)?;
        found.retain(|(term, _)| term.levels == finest.levels && term.level == finest.level);
        Some(Self {
            terms: found.into_iter().map(|x| x.1).collect(),
            area_of_row: rows.iter().filter_map(|&row| finest.level[row]).collect(),
            intercept: intercept.unwrap_or(0),
            log_count: vec![f64::NEG_INFINITY; rows.len()],
            error: vec![f64::INFINITY; finest.levels],
            usual: vec![f64::INFINITY; finest.levels],
            is_needed: false,
        })
    }

    /// Takes each row's log count and the variance that it gives the log mean, if it makes a wall.
    fn set_walls(&mut self, rows: impl Iterator<Item = Option<[f64; 2]>>) {
        self.error.fill(f64::INFINITY);
        for (i, wall) in rows.enumerate() {
            let [log_count, variance] = wall.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
            let error = &mut self.error[self.area_of_row[i]];
            (self.log_count[i], *error) = (
                log_count - SOFTNESS * variance.sqrt(),
                error.min(variance.sqrt()),
            );
        }
    }

    pub fn prepare(&self, hyperparameters: &[f64], frame: &mut ProcessFrame) {
        let FloorFrame { shape, shares } = &mut frame.floor;
        shares.resize(self.terms.len(), Vec::new());
        for (term, shares) in self.terms.iter().zip(&mut *shares) {
            let square = term.spread.sd(hyperparameters).powi(2);
            *shares = term.areas.iter().map(|x| square * x.1).collect();
        }
        let mut information = vec![0.0; self.error.len()];
        for (&area, weight) in self.area_of_row.iter().zip(&frame.weight) {
            information[area] += weight;
        }
        shape.clear();
        for (area, error) in self.error.iter().enumerate() {
            let inverse = 1.0 / shares.iter().map(|x| x[area]).sum::<f64>();
            shares.iter_mut().for_each(|x| x[area] *= inverse);
            let width = WIDTH / (information[area] + inverse).sqrt();
            let leak = 1.0 / (1.0 + (width / error).powi(2)).sqrt();
            let gap = (self.usual[area] / width).max(leak);
            let usual = (leak - 1.0) * width * (-(-gap).exp_m1()).ln();
            shape.push([width, leak, usual]);
        }
    }

    /// Each area's gap, and the row that has it.
    fn gaps(&self, rows: &Rows) -> Vec<(f64, usize)> {
        let mut gaps = vec![(f64::INFINITY, 0); self.error.len()];
        for (i, &area) in self.area_of_row.iter().enumerate() {
            let gap = rows.log_mean[i] - rows.log_rate[i] - self.log_count[i];
            if gap < gaps[area].0 {
                gaps[area] = (gap, i);
            }
        }
        gaps
    }

    /// Adds `sign` times the lifts to `x`.
    fn move_effects(&self, frame: &FloorFrame, sign: f64, lifts: &[Lift], x: &mut [f64]) {
        for (term, shares) in self.terms.iter().zip(&frame.shares) {
            let sizes = || lifts.iter().zip(shares).map(|(x, y)| sign * x.size * y);
            let mut mean = 0.0;
            if term.is_centred {
                mean = sizes().sum::<f64>() / lifts.len() as f64;
                x[self.intercept] += mean;
            }
            for (&(j, _), size) in term.areas.iter().zip(sizes()) {
                x[j] += size - mean;
            }
        }
    }

    /// Raises `x` and the log means, and returns the log Jacobian.
    #[inline(never)]
    pub fn forward(
        &self,
        frame: &FloorFrame,
        rows: &mut Rows,
        x: &mut [f64],
        lifts: &mut Vec<Lift>,
    ) -> f64 {
        let areas = self.gaps(rows).into_iter().zip(&frame.shape);
        lifts.clear();
        lifts.extend(areas.map(|((gap, row), &shape)| Lift::at(gap, row, shape)));
        self.move_effects(frame, 1.0, lifts, x);
        for (log_mean, &area) in rows.log_mean.iter_mut().zip(&self.area_of_row) {
            *log_mean += lifts[area].size;
        }
        let slopes: Vec<f64> = lifts.iter().map(|lift| lift.slope).collect();
        sum_of_logs(&slopes)
    }

    /// Takes the prior's gradient in `x`, and the gradient in the log means. Returns that in each
    /// gap, with its row. The log Jacobian's part is included.
    #[inline(never)]
    pub fn backward(
        &self,
        frame: &FloorFrame,
        rows: &Rows,
        by_x: &[f64],
        lifts: &[Lift],
    ) -> Vec<(usize, f64)> {
        let mut by_size = vec![0.0; lifts.len()];
        for (gradient, &area) in rows.by_log_mean.iter().zip(&self.area_of_row) {
            by_size[area] += gradient;
        }
        for (term, shares) in self.terms.iter().zip(&frame.shares) {
            let gradients = || term.areas.iter().map(|&(j, _)| by_x[j]);
            let mut of_mean = 0.0;
            if term.is_centred {
                of_mean = (by_x[self.intercept] - gradients().sum::<f64>()) / lifts.len() as f64;
            }
            for ((by_size, share), gradient) in by_size.iter_mut().zip(shares).zip(gradients()) {
                *by_size += share * (gradient + of_mean);
            }
        }
        let by_gap = |(x, by_size): (&Lift, f64)| (x.row, by_size * (x.slope - 1.0) + x.bend);
        lifts.iter().zip(by_size).map(by_gap).collect()
    }

    /// Lowers `x` to where the Gaussian map must put it, to give these rows.
    pub fn invert(&self, frame: &FloorFrame, rows: &Rows, x: &mut [f64]) {
        let lift = |((wanted, row), &shape): ((f64, usize), &[f64; 3])| {
            let (mut gap, mut lift) = (wanted, Lift::at(wanted, row, shape));
            for _ in 0..MOST_ITERATIONS {
                let excess = gap + lift.size - wanted;
                if excess.is_nan() || excess.abs() < 1e-13 {
                    break;
                }
                gap -= excess / lift.slope;
                lift = Lift::at(gap, row, shape);
            }
            lift
        };
        let areas = self.gaps(rows).into_iter().zip(&frame.shape);
        self.move_effects(frame, -1.0, &areas.map(lift).collect::<Vec<_>>(), x);
    }

    /// Adds each area's gap, and then each one's square, to `sums`.
    fn observe(&self, rows: &Rows, sums: &mut Vec<f64>) {
        let areas = self.error.len();
        sums.resize(2 * areas, 0.0);
        for (area, (gap, _)) in self.gaps(rows).into_iter().enumerate() {
            sums[area] += gap;
            sums[areas + area] += gap * gap;
        }
    }

    pub fn adapt(&mut self, window: &Window) {
        let (sums, squares) = window.gaps.split_at(window.gaps.len() / 2);
        self.is_needed = false;
        for (area, (sum, square)) in sums.iter().zip(squares).enumerate() {
            let mean = sum / window.draws();
            let sd = (square / window.draws() - mean * mean).sqrt();
            self.is_needed |= mean < NEAR * sd && sd > SHARP * self.error[area];
            self.usual[area] = mean;
        }
    }
}

#[cfg(test)]
impl Process {
    /// Puts any floor to use, needed or not.
    pub fn force_floor(&mut self) {
        self.floor.iter_mut().for_each(|x| x.is_needed = true);
    }

    pub fn lifted_terms(&self) -> usize {
        self.floor().map_or(0, |floor| floor.terms.len())
    }
}
