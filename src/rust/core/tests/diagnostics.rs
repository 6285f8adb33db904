//! The diagnostics, against what theory gives for autoregressions.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use undercount_core::diagnostics::{Diagnostics, diagnose};

const LENGTH: usize = 20_000;

/// Diagnoses four autoregressions, after `change` is applied to the draws of the first.
fn diagnose_series(correlation: f64, change: fn(f64) -> f64) -> Diagnostics {
    let mut stream = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut state = 0.0;
    let step = || {
        state = correlation * state + stream.sample::<f64, _>(StandardNormal);
        state
    };
    let mut draws: Vec<_> = std::iter::repeat_with(step).take(4 * LENGTH).collect();
    draws[..LENGTH].iter_mut().for_each(|x| *x = change(*x));
    diagnose(&draws.chunks(LENGTH).collect::<Vec<_>>())
}

#[test]
fn the_effective_size_is_that_of_an_autoregression() {
    for correlation in [-0.3, 0.0, 0.8] {
        let found = diagnose_series(correlation, |x| x);
        let wanted = 4.0 * LENGTH as f64 * (1.0 - correlation) / (1.0 + correlation);
        assert!((found.ess_bulk / wanted - 1.0).abs() < 0.15, "{found:?}");
        assert!(found.rhat < 1.005, "{found:?}");
    }
}

#[test]
fn a_chain_with_another_centre_or_spread_is_flagged() {
    assert!(diagnose_series(0.0, |x| x + 1.0).rhat > 1.05);
    assert!(diagnose_series(0.0, |x| 3.0 * x).rhat > 1.05);
}

#[test]
fn unusable_chains_give_nan() {
    let cases: [&[&[f64]]; 5] = [
        &[],
        &[&[1.0, 2.0]],
        &[&[3.0; 40]],
        &[&[f64::NAN; 40]],
        &[&[3.0; 40], &[1.0; 9]],
    ];
    for found in cases.map(diagnose) {
        assert!(found.rhat.is_nan() && found.ess_bulk.is_nan() && found.ess_tail.is_nan());
    }
}
