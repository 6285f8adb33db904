//! The exponential and the logistic function over slices.
//!
//! The standard library takes one value at a time, and is used only where there are no vector
//! instructions. The polynomials here have no branches, so the compiler can vectorise them.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

use super::Processor;

impl Processor {
    /// Writes the exponential of each input.
    #[inline(never)]
    pub fn exp(self, input: &[f64], output: &mut [f64]) {
        let pairs = output.iter_mut().zip(input);
        if self.is_scalar() {
            return pairs.for_each(|(output, x)| *output = x.exp());
        }
        self.run(
            #[inline(always)]
            || {
                for (output, &x) in pairs {
                    *output = exp(x);
                }
            },
        );
    }

    /// Writes the probability of each logit.
    #[inline(never)]
    pub fn rate(self, logit: &[f64], rate: &mut [f64]) {
        let pairs = rate.iter_mut().zip(logit);
        if self.is_scalar() {
            return pairs.for_each(|(rate, x)| *rate = 1.0 / (1.0 + (-x).exp()));
        }
        self.run(
            #[inline(always)]
            || {
                for (rate, &x) in pairs {
                    *rate = 1.0 / (1.0 + exp(-x));
                }
            },
        );
    }

    /// For each logit, writes the log of its probability, and one minus its probability.
    #[inline(never)]
    pub fn logistic(self, logit: &[f64], log_rate: &mut [f64], miss: &mut [f64]) {
        if self.is_scalar() {
            let triples = log_rate.iter_mut().zip(miss).zip(logit);
            for ((log_rate, miss), &x) in triples {
                let small = (-x.abs()).exp();
                (*log_rate, *miss) = logistic_from(x, small, small.ln_1p());
            }
            return;
        }
        self.run(
            #[inline(always)]
            || {
                // These are two loops because the processor overlaps only short iterations.
                for (small, x) in miss.iter_mut().zip(logit) {
                    *small = exp(-x.abs());
                }
                for ((log_rate, miss), &x) in log_rate.iter_mut().zip(miss).zip(logit) {
                    (*log_rate, *miss) = logistic_from(x, *miss, ln_1p_unit(*miss));
                }
            },
        );
    }
}

/// The two results of [`Processor::logistic`], given `small = exp(-|x|)` and `ln(1 + small)`.
#[inline(always)]
fn logistic_from(x: f64, small: f64, ln_1p_small: f64) -> (f64, f64) {
    let (below, numerator) = if x < 0.0 { (x, 1.0) } else { (0.0, small) };
    (below - ln_1p_small, numerator / (1.0 + small))
}

/// Computes `exp(x)` as `2^k * exp(r)`, with a Taylor series for `|r| <= ln(2) / 2`. Results below
/// 1e-307 are flushed to zero. It is quick only under [`Processor::run`] with vector instructions.
#[inline(always)]
fn exp(x: f64) -> f64 {
    // Adding this leaves the nearest whole number in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    const LN_2_ERROR: f64 = 2.319_046_813_846_299_6e-17;
    const TAYLOR: [f64; 14] = {
        let mut terms = [2.0; 14];
        let mut k = 1;
        while k < 14 {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let r = k.mul_add(-LN_2_ERROR, k.mul_add(-LN_2, x));
    // The series is doubled and the power halved, so that k = 1024 still has an exponent.
    let half_power = f64::from_bits(rounded.to_bits().wrapping_add(1022) << 52);
    let value = polynomial(&TAYLOR, r) * half_power;
    let value = if x < -707.0 { 0.0 } else { value };
    if x > 710.0 { f64::INFINITY } else { value }
}

/// Computes `ln(1 + x)` for `0 <= x <= 1`, by the series of the inverse hyperbolic tangent.
#[inline(always)]
fn ln_1p_unit(x: f64) -> f64 {
    const SERIES: [f64; 10] = {
        let mut terms = [0.0; 10];
        let mut k = 0;
        while k < 10 {
            terms[k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        terms
    };
    let halved = if x > SQRT_2 - 1.0 { 1.0 } else { 0.0 };
    let s = (x - halved) / (x + 2.0 + halved);
    s.mul_add(polynomial(&SERIES, s * s), halved * LN_2)
}

/// Evaluates a polynomial by Horner's rule. The even and odd powers are summed apart, which halves
/// the chain of operations that must wait for each other.
#[inline(always)]
fn polynomial<const N: usize>(terms: &[f64; N], x: f64) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (terms[N - 2], terms[N - 1]);
    for k in (0..N / 2 - 1).rev() {
        even = even.mul_add(square, terms[2 * k]);
        odd = odd.mul_add(square, terms[2 * k + 1]);
    }
    odd.mul_add(x, even)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole_range() -> Vec<f64> {
        let grid = (-400_000..400_000).map(|i| f64::from(i) * 0.002_000_1);
        let powers = (-1070..1023).flat_map(|k| [2f64.powi(k), -(2f64.powi(k))]);
        let edges = [709.78, 709.79, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        grid.chain(powers).chain(edges).collect()
    }

    fn assert_close(inputs: &[f64], got: &[f64], wanted: &[f64]) {
        for ((x, got), wanted) in inputs.iter().zip(got).zip(wanted) {
            let same = got == wanted || (got.is_nan() && wanted.is_nan());
            let close = (got - wanted).abs() <= 1e-15 * wanted.abs() + 1e-307;
            assert!(same || (close && wanted.is_finite()), "{x}: {got} {wanted}");
        }
    }

    #[test]
    fn every_instruction_set_matches_the_standard_library() {
        let x = whole_range();
        let results = |processor: Processor| {
            let [mut a, mut b, mut c, mut d] = [x.clone(), x.clone(), x.clone(), x.clone()];
            processor.exp(&x, &mut a);
            processor.logistic(&x, &mut b, &mut c);
            processor.rate(&x, &mut d);
            [a, b, c, d]
        };
        let wanted = results(Processor::new(false));
        for processor in Processor::all() {
            for (got, wanted) in results(processor).iter().zip(&wanted) {
                assert_close(&x, got, wanted);
            }
        }
    }
}
