use nalgebra::DMatrix;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::distribution::Distribution;
use super::learner::Learner;
use super::regression::fit_profile;
use super::score::Score;
use crate::linear::Processor;
use crate::model::samples::{add_evidence, descriptions};
use crate::model::{Basis, CoefficientPrior, Evidence, Guide, Held, Levels, Profile, Series, Tilt};
use crate::sampler::state::State;
use crate::transport::{Origin, Transport};

const NORMAL: CoefficientPrior = CoefficientPrior::Normal { mean: 0.0, sd: 0.5 };

fn arbitrary_tilt(count: usize) -> Tilt {
    let series = Series {
        interval: [-1.0, 2.0],
        coefficients: std::array::from_fn(|j| 0.5f64.powi(j as i32)),
    };
    let guide = Guide {
        bounds: [-0.2, 0.3],
        width: 2.0,
        widening: Some([0.1, 0.4]),
    };
    let products = DMatrix::from_fn(count, count, |i, j| f64::from(i != j));
    Tilt {
        profile: Profile::new(vec![series; count], products, vec![0.2; count]),
        guides: vec![guide; count],
        window: Some([0.3, 1.5]),
    }
}

#[test]
fn a_tilt_is_added_to_the_density_and_its_gradient_matches_finite_differences() {
    let (random, mut tested) = (&mut Xoshiro256PlusPlus::seed_from_u64(1), [0; 2]);
    let mut benchmarked = descriptions().swap_remove(1);
    add_evidence(&mut benchmarked, random);
    for mut description in descriptions().into_iter().chain([benchmarked]) {
        let benchmarks = description.evidence.iter().filter_map(|x| match x {
            Evidence::Benchmark(benchmark) => Some(benchmark.clone()),
            _ => None,
        });
        let benchmarks: Vec<_> = benchmarks.collect();
        let columns = description.reporting.as_ref().map_or(0, |x| x.priors.len());
        if columns == 0 {
            continue;
        }
        tested[usize::from(benchmarks.is_empty())] += 1;
        let levels = match benchmarks.is_empty() {
            true => Levels::Coefficients((0..columns).map(|j| (j, NORMAL)).collect()),
            false => Levels::Figures(benchmarks),
        };
        let tilt = arbitrary_tilt(levels.len());
        let basis = Basis::Guessed;
        description.held = Some(Held { levels, basis });
        let plain = Transport::new(
            &description,
            Processor::new(true),
            Origin::Prior,
            crate::Devices::default(),
        )
        .unwrap();
        let mut state = State::new(&plain, random);
        assert!(state.draw(&plain, [0.3; 2]));
        let wanted = state.point.log_density + tilt.at(&plain.measure_levels(&state.work).0).0;
        let transport = plain.tilted(Some(tilt));
        state.evaluate(&transport);
        assert!((state.point.log_density - wanted).abs() < 1e-8 * wanted.abs());
        let start = state.point.clone();
        for (j, gradient) in start.gradient.iter().enumerate() {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                state.point.copy_from(&start);
                state.point.noise[j] += step;
                state.evaluate(&transport);
                state.point.log_density
            });
            let difference = (above - below) / 2e-5;
            assert!(
                (difference - gradient).abs() < 1e-4 * (1.0 + gradient.abs()),
                "{difference} {gradient}"
            );
        }
    }
    assert!(tested[0] > 0 && tested[1] > 0);
}

#[test]
fn a_steep_profile_is_learnt_within_its_stated_error() {
    let stated = Distribution::of_each(&Levels::Coefficients(vec![(0, NORMAL)]), &[], None);
    let mut normals = Xoshiro256PlusPlus::seed_from_u64(1).sample_iter(StandardNormal);
    let mut normal = || -> f64 { normals.next().unwrap() };
    for size in [0.0, 10.0, 1e4] {
        let score = |_| {
            let level = 0.5 * normal();
            Score {
                levels: vec![level],
                sums: Vec::new(),
                slopes: vec![size * level.exp() + 2.0 * normal()],
                doubts: vec![0.0],
            }
        };
        let windows = [(0..600).map(score).collect()];
        let (profile, error) =
            fit_profile(&windows, &[[-2.0, 2.0]], &stated, crate::model::TERMS).unwrap();
        let wrong_by = stated[0].moments_of(|x| profile.along(0, x) - size * x.exp())[1];
        assert!(
            wrong_by < 2.5 * error && error < 0.3,
            "{size}: {wrong_by} {error}"
        );
    }
}

#[test]
fn walls_never_cross_wherever_the_draws_have_been() {
    let levels = Levels::Coefficients(vec![(0, NORMAL)]);
    for place in (-30..=30).map(|i| 0.1 * f64::from(i)) {
        let mut learner = Learner::new(&levels, None);
        learner.move_to(None);
        learner.start_window(true);
        learner.error = 0.0;
        let score = |i: i32| Score {
            levels: vec![place + 1e-3 * f64::from(i)],
            sums: Vec::new(),
            slopes: vec![f64::from(i).sin()],
            doubts: vec![0.0],
        };
        learner.learn((0..40).map(score).collect(), true);
        let [lower, upper] = learner.tilt().guides[0].bounds;
        assert!(lower <= upper, "{place}: {lower} {upper}");
    }
}

/// A learner that has seen slopes of this `size` and `noise` across its first window.
fn taught(size: f64, noise: f64) -> Learner {
    let mut learner = Learner::new(&Levels::Coefficients(vec![(0, NORMAL)]), None);
    let mut normals = Xoshiro256PlusPlus::seed_from_u64(1).sample_iter(StandardNormal);
    let mut normal = || -> f64 { normals.next().unwrap() };
    let score = |_| {
        let level = 0.3 * normal();
        Score {
            levels: vec![level],
            sums: Vec::new(),
            slopes: vec![size - level / 0.25 + noise * normal()],
            doubts: vec![0.0],
        }
    };
    learner.start_window(true);
    learner.learn((0..120).map(score).collect(), true);
    learner
}

#[test]
fn noisier_slopes_get_narrower_windows_down_to_a_limit() {
    let width = |noise: f64| {
        let mut learner = taught(0.0, noise);
        learner.resize();
        let sd = learner.tilt().window.unwrap()[1];
        (sd, learner.narrower().map(|x| x.window.unwrap()[1]))
    };
    let [easy, usual, hard, hardest] = [0.2, 4.0, 12.0, 1e4].map(width);
    assert!(easy.0 > 100.0 && easy.1 == Some(usual.0));
    assert!((usual.0 - 0.35).abs() < 1e-3 && usual.1 == Some(0.5 * usual.0));
    assert!((hard.0 * 12.0 / 2.0 - 1.0).abs() < 0.25);
    assert!((hardest.0 - 2.0 * 3.09 * 0.5 / 40.0).abs() < 1e-3 && hardest.1.is_none());
}

#[test]
fn a_stratum_does_not_take_a_weak_pull_for_none() {
    let slope = taught(1.5, 6.0).tilt().profile.series[0].at(0.0)[1];
    assert!((slope - 1.5).abs() < 1.0, "{slope}");
}
