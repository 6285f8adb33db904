//! Means, sds and quantiles, without sorting.

use super::linear::add_multiple;
use crate::diagnostics::{interpolate, quantile_position};
use crate::linear::AsArrays;

/// The draws of a row or of a sum of rows. For true counts, `value` is the unreported part,
/// and `observed` leaves out false reports.
/// For changed counts, it is the gain.
/// For a reported share, it is the mean reported count, and `observed` is the mean true count.
pub(super) struct Parts {
    pub value: Vec<f64>,
    pub observed: Vec<f64>,
}

impl Parts {
    pub fn new(draws: usize) -> Self {
        Self {
            value: vec![0.0; draws],
            observed: vec![0.0; draws],
        }
    }

    pub fn clear(&mut self) {
        self.value.fill(0.0);
        self.observed.fill(0.0);
    }

    pub fn add(&mut self, other: &Self) {
        add_multiple(&mut self.value, 1.0, &other.value);
        add_multiple(&mut self.observed, 1.0, &other.observed);
    }

    pub fn scale(&mut self, factor: f64) {
        for values in [&mut self.value, &mut self.observed] {
            values.iter_mut().for_each(|x| *x *= factor);
        }
    }

    pub fn add_observed(&mut self) {
        add_multiple(&mut self.value, 1.0, &self.observed);
    }
}

/// Summarises the true count and then its unreported part.
pub(super) fn summarise_true(parts: &mut Parts, probabilities: &[f64], result: &mut [f64]) {
    let (whole, unreported) = result.split_at_mut(result.len() / 2);
    let known = parts.observed[0];
    if parts.observed.iter().all(|&count| count == known) {
        summarise(&mut parts.value, probabilities, unreported);
        for (whole, part) in whole.iter_mut().zip(&*unreported) {
            *whole = known + part;
        }
        whole[1] = unreported[1];
    } else {
        let mut missed = parts.value.clone();
        parts.add_observed();
        summarise(&mut parts.value, probabilities, whole);
        summarise(&mut missed, probabilities, unreported);
    }
}

/// Writes the mean, the sd and R's default quantiles. The values are left in another order.
pub(super) fn summarise(values: &mut [f64], probabilities: &[f64], result: &mut [f64]) {
    let n = values.len();
    let mean = reduce(values, 0.0, |x| x, |a, b| a + b) / n as f64;
    if mean.is_nan() {
        return result.fill(f64::NAN);
    }
    let squares = reduce(values, 0.0, |x| (x - mean) * (x - mean), |a, b| a + b);
    result[0] = mean;
    result[1] = match mean.is_finite() {
        true => (squares / (n - 1) as f64).sqrt(),
        false => f64::INFINITY,
    };
    if probabilities.is_empty() {
        return;
    }
    let mut order = Order::new(values);
    for (quantile, &probability) in result[2..].iter_mut().zip(probabilities) {
        let (index, fraction) = quantile_position(n, probability);
        let (low, high) = (order.get(index), order.get((index + 1).min(n - 1)));
        *quantile = interpolate(low, high, fraction);
    }
}

/// A fold in eight lanes, which the compiler can vectorise.
fn reduce(
    values: &[f64],
    start: f64,
    map: impl Fn(f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let (blocks, rest) = values.as_arrays::<8>();
    let lanes = blocks.iter().fold([start; 8], |lanes, block| {
        std::array::from_fn(|lane| join(lanes[lane], map(block[lane])))
    });
    let rest = rest.iter().map(|&x| map(x));
    lanes.into_iter().chain(rest).fold(start, &join)
}

/// Finds order statistics.
enum Order<'a> {
    /// For counts in a narrow range: how many are at most `least`, `least + 1`, and so on.
    Tally { least: f64, at_most: Vec<u32> },
    /// The values, and the indices that already hold what sorting would put there.
    Selection(&'a mut [f64], Vec<usize>),
}

impl<'a> Order<'a> {
    fn new(values: &'a mut [f64]) -> Self {
        Self::tally(values).unwrap_or(Self::Selection(values, Vec::new()))
    }

    fn tally(values: &[f64]) -> Option<Self> {
        let least = reduce(values, values[0], |x| x, |a, b| if b < a { b } else { a });
        let most = reduce(values, values[0], |x| x, |a, b| if b > a { b } else { a });
        let narrow = least.fract() == 0.0 && most - least < values.len() as f64;
        if !narrow {
            return None;
        }
        let mut at_most = vec![0; (most - least) as usize + 1];
        for value in values {
            let index = (value - least) as u32;
            if f64::from(index) != value - least {
                return None;
            }
            at_most[index as usize] += 1;
        }
        for index in 1..at_most.len() {
            at_most[index] += at_most[index - 1];
        }
        Some(Self::Tally { least, at_most })
    }

    fn get(&mut self, index: usize) -> f64 {
        match self {
            Self::Tally { least, at_most } => {
                *least + at_most.partition_point(|&n| n as usize <= index) as f64
            }
            Self::Selection(values, placed) => {
                if let Err(slot) = placed.binary_search(&index) {
                    let start = slot.checked_sub(1).map_or(0, |before| placed[before] + 1);
                    let end = placed.get(slot).copied().unwrap_or(values.len());
                    values[start..end].select_nth_unstable_by(index - start, f64::total_cmp);
                    placed.insert(slot, index);
                }
                values[index]
            }
        }
    }
}
