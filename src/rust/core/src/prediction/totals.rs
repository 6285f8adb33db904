//! Makes the true counts of some rows add up, in each draw, to a draw of a stated total.
//!
//! The rows are first drawn as usual. The total is then drawn given their sum and its own
//! distribution, and the difference is made good among the cases that no source saw. Cases are added
//! in proportion to each row's mean, or taken away in proportion to its count, at random.

use rand::RngExt;
use rand_distr::{Binomial, StandardNormal};

use super::adjustments::{Adjustment, Adjustments};
use super::counts::RowSampler;
use super::draws::Draws;
use super::linear::Evaluator;
use super::request::{Quantity, Request, Workers};
use super::rows::Rows;
use crate::Result;
use crate::error::require;
use crate::model::family::random::{Purpose, Stream, stream};
use crate::model::observation::RowDraws;

/// The log of the cases in some rows is normal. An sd of zero makes it exact.
#[derive(Debug, Clone)]
pub struct StatedTotal {
    pub rows: Vec<usize>,
    pub mean: f64,
    pub sd: f64,
    /// The sd by which the fit let the log of the total differ from what its parameters gave, besides chance.
    pub slack: f64,
}

/// One row in one draw. Of a missing count, the reported cases may change too.
#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    all: f64,
    /// The cases that may change, reported and not.
    reported: f64,
    missed: f64,
    /// The mean of all that may change, and their variance.
    mean: f64,
    variance: f64,
}

/// Each total acts on those of its `rows` that no earlier one has. `request` gives the rows' streams.
pub fn meet_totals(
    rows: &Rows,
    draws: &Draws,
    request: &Request,
    totals: &[StatedTotal],
    workers: Workers,
) -> Result<Adjustments> {
    let request = Request {
        quantity: Quantity::True,
        group: None,
        weight: None,
        adjustments: Adjustments::default(),
        ..request.clone()
    };
    request.shape(rows, draws)?;
    let is_sound = |x: &StatedTotal| {
        !x.rows.is_empty()
            && x.rows.iter().all(|&i| i < rows.len())
            && (x.mean + x.sd + x.slack).is_finite()
    };
    require(
        totals.iter().all(is_sound),
        "a total needs rows, and a finite distribution",
    )?;
    let evaluator = Evaluator::new(rows, draws, workers.monitor);
    let sampler = RowSampler::new(&evaluator, &request)?;
    let (mut adjustments, mut is_taken) = (Adjustments::default(), vec![false; rows.len()]);
    for (number, total) in totals.iter().enumerate() {
        let mut sums = vec![Cell::default(); draws.len()];
        sampler.for_each_row(&total.rows, |row, _| {
            for (sum, cell) in sums.iter_mut().zip(cells(&sampler, row, &adjustments)) {
                let free = f64::from(!is_taken[row.row]);
                sum.all += cell.all;
                sum.missed += free * (cell.reported + cell.missed);
                sum.mean += free * cell.mean;
                sum.variance += free * cell.variance;
            }
        })?;
        let random = &mut stream(request.seed, number as u64, Purpose::Total);
        let mut shares = total.changes(&sums, random);
        let free: Vec<usize> = total
            .rows
            .iter()
            .copied()
            .filter(|&i| !is_taken[i])
            .collect();
        sampler.for_each_row(&free, |row, _| {
            let all = cells(&sampler, row, &adjustments)
                .into_iter()
                .zip(&mut shares);
            let changes = all
                .enumerate()
                .filter_map(|(draw, (cell, share))| share.take(draw, cell, random));
            adjustments.insert(row, changes.collect());
            is_taken[row.row] = true;
        })?;
    }
    Ok(adjustments)
}

fn cells(sampler: &RowSampler, row: &RowDraws, earlier: &Adjustments) -> Vec<Cell> {
    let (cases, drawn) = sampler.draw_cases(row);
    let cell = |draw: usize| {
        let genuine = cases.observed[draw] - cases.false_reports[draw];
        let reported = if row.lower.is_nan() { genuine } else { 0.0 };
        let (mean, shape) = (
            reported + cases.unseen[draw],
            row.family(draw).size() + genuine - reported,
        );
        Cell {
            all: genuine + cases.known[draw] + drawn[draw],
            reported,
            missed: drawn[draw],
            mean,
            variance: mean + mean * mean / (shape + 1.0),
        }
    };
    let mut cells: Vec<Cell> = (0..drawn.len()).map(cell).collect();
    for change in earlier.of(row) {
        cells[change.draw].all += change.reported + change.missed;
    }
    cells
}

impl StatedTotal {
    /// What each draw must gain. A normal given a noisy observation is a weighted mean of draws of the two.
    fn changes(&self, sums: &[Cell], random: &mut Stream) -> Vec<Share> {
        let relative = |sum: &Cell| sum.variance / sum.all.max(1.0).powi(2);
        let chance = sums.iter().map(relative).sum::<f64>() / sums.len() as f64;
        let stated = self.sd * self.sd;
        let own = stated / (stated + chance + self.slack * self.slack).max(f64::MIN_POSITIVE);
        let share = |sum: &Cell| {
            let [first, second]: [f64; 2] = [(); 2].map(|()| random.sample(StandardNormal));
            let of_rows = sum.all.max(0.5).ln() + self.slack * first;
            let total = (own * of_rows + (1.0 - own) * (self.mean + self.sd * second)).exp();
            let total = if sum.all == 0.0 {
                (total - 0.5 * own).round()
            } else {
                total.round()
            };
            let change = (total - sum.all).max(-sum.missed);
            Share {
                change,
                weight: if change < 0.0 { sum.missed } else { sum.mean },
            }
        };
        sums.iter().map(share).collect()
    }
}

/// The cases that are still to be added or taken away, and the weight of the rows that are left.
struct Share {
    change: f64,
    weight: f64,
}

impl Share {
    fn take(&mut self, draw: usize, cell: Cell, random: &mut Stream) -> Option<Adjustment> {
        let (left, removes) = (self.change.abs(), self.change < 0.0);
        let weight = if removes {
            cell.reported + cell.missed
        } else {
            cell.mean
        };
        if left == 0.0 || weight == 0.0 {
            return None;
        }
        let mut binomial = |trials: f64, chance: f64| {
            // Rounding must not leave a case over for a row that does not exist.
            let chance = if chance > 1.0 - 1e-7 { 1.0 } else { chance };
            Binomial::new(trials as u64, chance).map_or(trials, |x| random.sample(x) as f64)
        };
        let mut count = binomial(left, weight / self.weight);
        self.weight -= weight;
        let mut reported = binomial(count, cell.reported / weight);
        if removes {
            count = count.min(weight).max(left - self.weight);
            reported = reported
                .min(count)
                .min(cell.reported)
                .max(count - cell.missed);
        }
        let [reported, missed] = [reported, count - reported].map(|x| x.copysign(self.change));
        self.change -= reported + missed;
        (count > 0.0).then_some(Adjustment {
            draw,
            reported,
            missed,
        })
    }
}
