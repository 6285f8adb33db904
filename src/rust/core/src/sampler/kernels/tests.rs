use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::integrator::schedule;
use super::surrogate::{Surrogate, Trial};
use crate::sampler::reference::log_reference;

/// The kicks' quadrature of `force` over a trajectory of unit length.
fn quadrature(steps: usize, force: impl Fn(f64) -> f64) -> f64 {
    let (mut time, mut total) = (0.0, 0.0);
    for step in 0..steps {
        let (angle, [before, after]) = schedule(step, steps, 1.0);
        assert_eq!(schedule(steps - 1 - step, steps, 1.0).1, [after, before]);
        total += before * force(time) + after * force(time + angle);
        time += angle;
    }
    assert!((time - 1.0).abs() < 1e-12);
    total
}

#[test]
fn the_schedule_is_reversible_and_beats_the_trapezoidal_rule() {
    assert_eq!(quadrature(1, |time| time), 0.5);
    for steps in 2..40 {
        let error = quadrature(steps, |time| 3.0 * time * time) - 1.0;
        let trapezoidal = 0.5 / (steps * steps) as f64;
        assert!(error.abs() < 0.4 * trapezoidal / (steps - 1) as f64);
    }
}

fn banana(x: &[f64]) -> f64 {
    -0.5 * (x[0] * x[0] + (x[1] - 0.2 * (x[0] * x[0] - 1.0)).powi(2))
}

#[test]
fn a_curved_density_is_learnt_despite_noise_resistance_and_wild_trials() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let mut normal = || random.sample::<f64, _>(StandardNormal);
    let trial = |k: usize| {
        let ends = [(); 2].map(|()| vec![normal(), normal()]);
        let resistance = 0.1 * (ends[0][0] - ends[1][0]).powi(2);
        let wild = if k % 20 == 0 { 50.0 } else { 0.0 };
        let rise = banana(&ends[1]) - banana(&ends[0]) - resistance - wild + 0.3 * normal();
        Trial { ends, rise }
    };
    let trials: Vec<Trial> = (0..600).map(trial).collect();
    let surrogate = Surrogate::fit(&trials).unwrap();
    let error = |x: &[f64]| log_reference(x) + surrogate.correction(x) - banana(x);
    for x in [[1.5, 1.0], [-1.5, -1.0], [0.0, 2.0], [2.0, 0.0]] {
        // Without the surrogate, the errors at these points reach 0.8.
        assert!((error(&x) - error(&[0.0; 2])).abs() < 0.25, "{x:?}");
    }
    assert!(surrogate.correction(&[1e6, -1e6]).abs() <= 3.0);
    assert!(Surrogate::fit(&trials[..10]).is_none());
}
