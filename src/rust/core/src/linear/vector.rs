//! Sums and products over slices, written so that the compiler uses vector instructions.
//!
//! They are inlined into their callers, which run them under [`super::Processor::run`].

use std::f64::consts::LN_2;

use super::AsArrays;

/// How many partial sums a loop keeps. This fills a vector of the widest instruction set.
pub(super) const LANES: usize = 8;

/// Iterates over the first `count` columns of a column-major matrix, which may have no rows.
#[inline(always)]
pub(crate) fn columns(matrix: &[f64], rows: usize, count: usize) -> impl Iterator<Item = &[f64]> {
    (0..count).map(move |j| &matrix[j * rows..(j + 1) * rows])
}

/// The inner product of `left` and as many values of `right`. The order of the additions is fixed,
/// so every instruction set gives the same result.
#[inline(always)]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left_blocks, left_rest) = left.as_arrays::<LANES>();
    let (right_blocks, right_rest) = right[..left.len()].as_arrays::<LANES>();
    let rest = left_rest
        .iter()
        .zip(right_rest)
        .map(|(a, b)| a * b)
        .sum::<f64>();
    let add = |lanes: &mut [f64; LANES], a: &[f64; LANES], b: &[f64; LANES]| {
        *lanes = std::array::from_fn(|k| lanes[k] + a[k] * b[k]);
    };
    let ((left_pairs, left_odd), (right_pairs, right_odd)) =
        (left_blocks.as_arrays::<2>(), right_blocks.as_arrays::<2>());
    let (mut even, mut odd) = ([0.0; LANES], [0.0; LANES]);
    for (a, b) in left_pairs.iter().zip(right_pairs) {
        add(&mut even, &a[0], &b[0]);
        add(&mut odd, &a[1], &b[1]);
    }
    for (a, b) in left_odd.iter().zip(right_odd) {
        add(&mut even, a, b);
    }
    rest + fold(std::array::from_fn(|k| even[k] + odd[k]))
}

#[inline(always)]
pub(crate) fn sum(values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_arrays::<LANES>();
    let mut lanes = [0.0; LANES];
    for block in blocks {
        lanes = std::array::from_fn(|k| lanes[k] + block[k]);
    }
    fold(lanes) + rest.iter().sum::<f64>()
}

/// Adds up the partial sums. This is kept out of line because, when it is inlined, the compiler
/// uses narrower vectors for the loop that fills them.
#[inline(never)]
pub(super) fn fold([a, b, c, d, e, f, g, h]: [f64; LANES]) -> f64 {
    ((a + b) + (c + d)) + ((e + f) + (g + h))
}

/// Sums the logs of positive values. It multiplies them, and moves the exponent of each partial product
/// into a whole number, so one log serves for all. It goes back to single values only if some are
/// extreme or not positive.
#[inline(always)]
pub(crate) fn sum_of_logs(values: &[f64]) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    const BIAS: i64 = 1023;
    let (blocks, rest) = values.as_arrays::<LANES>();
    let (mut lanes, mut exponent, mut is_ordinary) = ([1.0; LANES], 0, true);
    for run in blocks.chunks(16) {
        for block in run {
            lanes = std::array::from_fn(|k| lanes[k] * block[k]);
        }
        for lane in &mut lanes {
            // The sign bit puts a negative product out of this range too.
            let power = (lane.to_bits() >> 52) as i64 - BIAS;
            is_ordinary &= power.abs() < 900;
            exponent += power;
            *lane = f64::from_bits(lane.to_bits() & FRACTION | 1f64.to_bits());
        }
    }
    let product: f64 = lanes.iter().chain(rest).product();
    if is_ordinary && product.is_normal() {
        product.ln() + exponent as f64 * LN_2
    } else {
        values.iter().map(|value| value.ln()).sum()
    }
}

/// `target += factor * values`
#[inline(always)]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, values: &[f64]) {
    for (target, value) in target.iter_mut().zip(values) {
        *target += factor * value;
    }
}

/// Of an even number of values, it is the upper of the middle two.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reductions_match_plain_loops_at_every_length() {
        for n in (0..70).chain([127, 128, 129, 1000]) {
            for scale in [1.0, 1e-30, 1e40] {
                let x: Vec<f64> = (0..n).map(|i| scale * (1.5 + f64::from(i).sin())).collect();
                let close = |a: f64, b: f64| assert!((a - b).abs() <= 1e-12 * b.abs(), "{a} {b}");
                close(sum(&x), x.iter().sum());
                close(dot(&x, &x), x.iter().map(|x| x * x).sum());
                close(sum_of_logs(&x), x.iter().map(|x| x.ln()).sum());
            }
        }
    }
}
