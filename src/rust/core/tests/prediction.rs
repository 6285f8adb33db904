//! Predicted counts, in numbers large enough to show a small bias.

use undercount_core::model::censoring::Censoring;
use undercount_core::model::family::Family;
use undercount_core::model::{Mechanism, Observations};
use undercount_core::prediction::{
    Draws, Quantity, Request, RowPredictor, Rows, StoredChain, Workers, predict,
};
use undercount_core::sampler::Monitor;
use undercount_core::{Error, Result};

const DRAWS: usize = 400_000;

/// The sorted true counts of one row with these bounds.
fn true_counts(
    (family, censoring): (Family, Censoring),
    mean: f64,
    (lower, upper): (f64, f64),
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let size = match family {
        Family::Poisson => None,
        Family::NegativeBinomial { size } => Some(size),
    };
    let chain = StoredChain {
        draws: DRAWS,
        parameters: vec![size.unwrap_or(0.0); DRAWS].into(),
        effects: &[],
    };
    let draws = Draws::new(&[chain], 0, Vec::new().into(), None)?;
    let rows = Rows {
        process: RowPredictor {
            offset: vec![mean.ln()],
            design: Vec::new().into(),
            coefficients: Vec::new(),
            terms: Vec::new(),
        },
        reporting: None,
        change: None,
        size: size.map(|_| 0),
        hyperparameters: Vec::new(),
        observations: Observations {
            lower: vec![lower],
            upper: vec![upper],
            mechanism: Mechanism::Direct,
            censoring,
        },
        censored: Vec::new(),
        sources: Vec::new(),
        fitted: Vec::new(),
        evidence: None,
    };
    let request = Request {
        weight: None,
        adjustments: Default::default(),
        quantity: Quantity::True,
        group: None,
        probabilities: None,
        stream: vec![mean.to_bits()],
        seed: 1,
    };
    let mut counts = vec![0.0; DRAWS];
    predict(
        &rows,
        &draws,
        &request,
        Workers { cores: 1, monitor },
        &mut counts,
    )?;
    counts.sort_unstable_by(f64::total_cmp);
    Ok(counts)
}

/// Compares tail probabilities at several of the draws' quantiles, to 4.5 standard errors.
fn assert_distributed(family: Family, mean: f64, bounds: (f64, f64)) {
    let counts = true_counts(
        (family, Censoring::Bound),
        mean,
        bounds,
        &Monitor::default(),
    )
    .unwrap();
    let (lower, upper) = (bounds.0.max(0.0), bounds.1.min(f64::INFINITY));
    let log_from = |count| family.log_between(count, upper, mean.ln()).0;
    for share in [0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999] {
        let count = counts[(share * DRAWS as f64) as usize];
        let wanted = (log_from(count + 1.0) - log_from(lower)).exp();
        let found = 1.0 - counts.partition_point(|&x| x <= count) as f64 / DRAWS as f64;
        let error = (wanted * (1.0 - wanted) / DRAWS as f64).sqrt();
        let case = (family, mean, bounds, count);
        assert!(
            (found - wanted).abs() <= 4.5 * error,
            "{found} is not {wanted} for {case:?}"
        );
    }
}

#[test]
fn missing_counts_follow_the_family() {
    for family in [Family::Poisson, Family::NegativeBinomial { size: 2.5 }] {
        for mean in [0.02, 3.0, 40.0, 79.9, 80.1, 700.0, 1e7, 9e13, 2e14] {
            assert_distributed(family, mean, (f64::NAN, f64::NAN));
        }
    }
}

#[test]
fn bounded_counts_follow_the_truncated_family() {
    let dispersed = [0.4, 7.0].map(|size| Family::NegativeBinomial { size });
    for family in dispersed.into_iter().chain([Family::Poisson]) {
        for lower in [1.0, 480.0, 515.0, 3000.0] {
            for width in [3.0, 45.0, f64::INFINITY] {
                assert_distributed(family, 500.0, (lower, lower + width));
            }
        }
    }
}

#[test]
fn counts_above_a_uniform_one_are_weighted_by_their_inverse() {
    let dispersed = [0.4, 1.0, 7.0].map(|size| Family::NegativeBinomial { size });
    for family in dispersed.into_iter().chain([Family::Poisson]) {
        for recorded in [0.0, 9.0, 70.0] {
            let model = (family, Censoring::Uniform);
            let counts =
                true_counts(model, 40.0, (recorded, f64::INFINITY), &Monitor::default()).unwrap();
            let weight = |y: usize| family.log_mass(y as f64, 40_f64.ln()).0.exp() / (y + 1) as f64;
            let from = |count: f64| (count as usize..5000).map(weight).sum::<f64>();
            for share in [0.05, 0.5, 0.95, 0.999] {
                let count = counts[(share * DRAWS as f64) as usize];
                let wanted = from(count + 1.0) / from(recorded);
                let found = 1.0 - counts.partition_point(|&x| x <= count) as f64 / DRAWS as f64;
                let error = (wanted * (1.0 - wanted) / DRAWS as f64).sqrt();
                assert!(
                    (found - wanted).abs() <= 4.5 * error,
                    "{found} is not {wanted} for {family:?} at {recorded}"
                );
            }
        }
    }
}

#[test]
fn an_interrupt_ends_the_work() {
    let monitor = Monitor::default();
    monitor.interrupt();
    let result = true_counts(
        (Family::Poisson, Censoring::Bound),
        3.0,
        (1.0, 4.0),
        &monitor,
    );
    assert_eq!(result, Err(Error::Interrupted));
}
