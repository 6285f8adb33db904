//! Keeps expected true counts above the reported ones.
//!
//! A row effect that is placed last can raise a row's reporting rate only as far as one. So a large
//! count is a lower limit for its area's effect, and where the row effect's sd is large, the posterior
//! lies against that limit. The distance from it is then close to lognormal.
//!
//! An area's *margin* is the least, over its rows, of the log true mean less the log count. After the
//! Gaussian map, the area's effects are raised so as to turn its margin `g` into
//!
//! ```text
//! f(g) = a g + (1 - a) width softplus(g / width)
//! ```
//!
//! The width is near the Gaussian's sd, and the least slope `a` times the width is the count's own error.
//! The usual rise is left to the Gaussian map, and is taken off both `g` and the rise. A rise changes
//! no other area's margin, so the Jacobian is the product of the `f'`.

use crate::linear::{Processor, sum_of_logs};
use crate::model::{Block, Combination, Predictor, Rows, Spread};
use crate::transport::field::Levels;
use crate::transport::root::find_roots;
use crate::transport::sums::Sums;

/// An area's width over the sd that the Gaussian map gives it, given the others. A greater one allows
/// longer steps, but ties the effects to their scales.
const WIDTH: f64 = 1.3;

/// A bound is needed if some area's margin is fewer than this many of its sds above zero, and that sd is
/// so many times the count's error.
const NEAR: f64 = 3.0;
const SHARP: f64 = 3.0;

/// A limit lies this many of the count's errors below it. A small count, which makes no sharp limit,
/// then seldom has its area's least margin.
const SOFTNESS: f64 = 1.5;

/// The terms whose levels are the areas.
#[derive(Debug, Clone)]
pub(in crate::transport) struct Bound {
    pub(in crate::transport) terms: Vec<Raisable>,
    area_of_row: Vec<usize>,
    /// The place of the intercept in `x`.
    intercept: usize,
    /// Each row's log count, or minus infinity if it makes no limit.
    log_count: Vec<f64>,
    /// The least sd that a count gives its log mean, in each area.
    error: Vec<f64>,
    /// Each area's mean margin in the last window.
    usual: Vec<f64>,
    /// Whether the last window came near a limit. If not, the bound is left out.
    pub is_needed: bool,
    processor: Processor,
}

#[derive(Debug, Clone)]
pub(in crate::transport) struct Raisable {
    spread: Spread,
    /// Each area's place in `x`, and its variance given the others at unit scale.
    areas: Vec<(usize, f64)>,
    /// Whether the effects sum to zero. The intercept then takes their mean rise.
    is_centred: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct BoundFrame {
    /// Each area's width, least_slope and usual rise.
    shape: Vec<[f64; 3]>,
    /// Each term's share of each area's rise, in proportion to its variance.
    shares: Vec<Vec<f64>>,
}

/// What was done to an area.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Raised {
    /// The row that has the least margin.
    row: usize,
    size: f64,
    /// `f'`, and the derivative of its log.
    slope: f64,
    bend: f64,
}

impl Raised {
    /// Takes each area's margin and row, and its shape.
    fn of_each(
        margins: &[(f64, usize)],
        shapes: &[[f64; 3]],
        processor: Processor,
        rises: &mut Vec<Self>,
    ) {
        let areas = || margins.iter().zip(shapes);
        let excess = areas().map(|((margin, _), [width, _, usual])| (margin - usual) / width);
        let [mut logs, mut below] = [(); 2].map(|()| vec![0.0; shapes.len()]);
        processor.logistic(&excess.collect::<Vec<_>>(), &mut logs, &mut below);
        rises.clear();
        rises.extend(areas().zip(logs).zip(below).map(
            |(((&(_, row), &[width, least_slope, usual]), log), below)| {
                let slope = 1.0 - (1.0 - least_slope) * below;
                Self {
                    row,
                    size: (least_slope - 1.0) * width * log - usual,
                    slope,
                    bend: (1.0 - least_slope) * below * (1.0 - below) / (width * slope),
                }
            },
        ));
    }
}

impl Raisable {
    /// `None` unless each level can be raised alone, if need be with the intercept's help.
    pub(super) fn new(
        block: &Block,
        levels: &Levels,
        first: usize,
        has_intercept: bool,
    ) -> Option<Self> {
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

impl Bound {
    /// The areas are the levels of the finest of the part's `terms` that can be raised.
    pub(super) fn new(
        part: &Predictor,
        rows: &[usize],
        terms: Vec<Option<Raisable>>,
        intercept: usize,
        processor: Processor,
    ) -> Option<Self> {
        let mut found = Vec::new();
        for (term, raisable) in part.terms.iter().zip(terms) {
            let is_plain = |&row: &usize| term.level[row].is_some() && term.weight[row] == 1.0;
            found.extend(
                raisable
                    .filter(|_| rows.iter().all(is_plain))
                    .map(|x| (term, x)),
            );
        }
        let finest = found.iter().map(|x| x.0).max_by_key(|term| term.levels)?;
        found.retain(|(term, _)| term.levels == finest.levels && term.level == finest.level);
        Some(Self {
            terms: found.into_iter().map(|x| x.1).collect(),
            area_of_row: rows.iter().filter_map(|&row| finest.level[row]).collect(),
            intercept,
            log_count: vec![f64::NEG_INFINITY; rows.len()],
            error: vec![f64::INFINITY; finest.levels],
            usual: vec![f64::INFINITY; finest.levels],
            is_needed: false,
            processor,
        })
    }

    /// Takes each row's log count and the variance that it gives the log mean, if it makes a limit.
    pub fn set_counts(&mut self, rows: impl Iterator<Item = Option<[f64; 2]>>) {
        self.error.fill(f64::INFINITY);
        for (i, limit) in rows.enumerate() {
            let [log_count, variance] = limit.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
            let error = &mut self.error[self.area_of_row[i]];
            (self.log_count[i], *error) = (
                log_count - SOFTNESS * variance.sqrt(),
                error.min(variance.sqrt()),
            );
        }
    }

    /// `weight` is that of each row in the Gaussian map.
    pub(super) fn prepare(&self, hyperparameters: &[f64], weight: &[f64], frame: &mut BoundFrame) {
        let BoundFrame { shape, shares } = frame;
        shares.resize(self.terms.len(), Vec::new());
        for (term, shares) in self.terms.iter().zip(&mut *shares) {
            let square = term.spread.sd(hyperparameters).powi(2);
            *shares = term.areas.iter().map(|x| square * x.1).collect();
        }
        let mut information = vec![0.0; self.error.len()];
        for (&area, weight) in self.area_of_row.iter().zip(weight) {
            information[area] += weight;
        }
        shape.clear();
        for (area, error) in self.error.iter().enumerate() {
            let inverse = 1.0 / shares.iter().map(|x| x[area]).sum::<f64>();
            shares.iter_mut().for_each(|x| x[area] *= inverse);
            let width = WIDTH / (information[area] + inverse).sqrt();
            let least_slope = 1.0 / (1.0 + (width / error).powi(2)).sqrt();
            let margin = (self.usual[area] / width).max(least_slope);
            let usual = (least_slope - 1.0) * width * (-(-margin).exp_m1()).ln();
            shape.push([width, least_slope, usual]);
        }
    }

    /// Each area's margin, and the row that has it.
    fn margins(&self, rows: &Rows) -> Vec<(f64, usize)> {
        let mut margins = vec![(f64::INFINITY, 0); self.error.len()];
        for (i, &area) in self.area_of_row.iter().enumerate() {
            let margin = rows.log_mean[i] - rows.log_rate[i] - self.log_count[i];
            if margin < margins[area].0 {
                margins[area] = (margin, i);
            }
        }
        margins
    }

    /// Adds `sign` times the rises to `x`.
    fn move_effects(&self, frame: &BoundFrame, sign: f64, rises: &[Raised], x: &mut [f64]) {
        for (term, shares) in self.terms.iter().zip(&frame.shares) {
            let sizes = || rises.iter().zip(shares).map(|(x, y)| sign * x.size * y);
            let mut mean = 0.0;
            if term.is_centred {
                mean = sizes().sum::<f64>() / rises.len() as f64;
                x[self.intercept] += mean;
            }
            for (&(j, _), size) in term.areas.iter().zip(sizes()) {
                x[j] += size - mean;
            }
        }
    }

    /// Raises `x` and the log means, and returns the log Jacobian.
    #[inline(never)]
    pub(super) fn forward(
        &self,
        frame: &BoundFrame,
        rows: &mut Rows,
        x: &mut [f64],
        rises: &mut Vec<Raised>,
    ) -> f64 {
        Raised::of_each(&self.margins(rows), &frame.shape, self.processor, rises);
        self.move_effects(frame, 1.0, rises, x);
        for (log_mean, &area) in rows.log_mean.iter_mut().zip(&self.area_of_row) {
            *log_mean += rises[area].size;
        }
        let slopes: Vec<f64> = rises.iter().map(|rise| rise.slope).collect();
        sum_of_logs(&slopes)
    }

    /// Takes the prior's gradient in `x`, and the gradient in the log means. Returns that in each
    /// margin, with its row. The log Jacobian's part is included.
    #[inline(never)]
    pub(super) fn backward(
        &self,
        frame: &BoundFrame,
        rows: &Rows,
        by_x: &[f64],
        rises: &[Raised],
    ) -> Vec<(usize, f64)> {
        let mut by_size = vec![0.0; rises.len()];
        for (gradient, &area) in rows.by_log_mean.iter().zip(&self.area_of_row) {
            by_size[area] += gradient;
        }
        for (term, shares) in self.terms.iter().zip(&frame.shares) {
            let gradients = || term.areas.iter().map(|&(j, _)| by_x[j]);
            let mut of_mean = 0.0;
            if term.is_centred {
                of_mean = (by_x[self.intercept] - gradients().sum::<f64>()) / rises.len() as f64;
            }
            for ((by_size, share), gradient) in by_size.iter_mut().zip(shares).zip(gradients()) {
                *by_size += share * (gradient + of_mean);
            }
        }
        let by_margin = |(x, by_size): (&Raised, f64)| (x.row, by_size * (x.slope - 1.0) + x.bend);
        rises.iter().zip(by_size).map(by_margin).collect()
    }

    /// Lowers `x` to where the Gaussian map must put it, to give these rows.
    pub(super) fn invert(&self, frame: &BoundFrame, rows: &Rows, x: &mut [f64]) {
        let (wanted, mut rises) = (self.margins(rows), Vec::new());
        let mut margins: Vec<f64> = wanted.iter().map(|x| x.0).collect();
        find_roots(&mut margins, 1e-12, |margins, steps| {
            let tried: Vec<_> = margins.iter().map(|&x| (x, 0)).collect();
            Raised::of_each(&tried, &frame.shape, self.processor, &mut rises);
            for (area, (&(wanted, _), rise)) in wanted.iter().zip(&rises).enumerate() {
                // An area with no count has an infinite margin.
                let excess = margins[area] + rise.size - wanted;
                steps[area] = if excess.is_nan() {
                    0.0
                } else {
                    -excess / rise.slope
                };
            }
        });
        self.move_effects(frame, -1.0, &rises, x);
    }

    pub fn observe(&self, rows: &Rows, sums: &mut Sums<2>) {
        sums.add(
            self.margins(rows)
                .into_iter()
                .map(|(margin, _)| [margin, margin * margin]),
        );
    }

    pub fn adapt(&mut self, sums: &Sums<2>) {
        self.is_needed = false;
        for (area, [mean, square]) in sums.means().enumerate() {
            let sd = (square - mean * mean).sqrt();
            self.is_needed |= mean < NEAR * sd && sd > SHARP * self.error[area];
            self.usual[area] = mean;
        }
    }
}
