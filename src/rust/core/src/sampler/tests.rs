use rand::RngExt;
use rand_distr::StandardNormal;

use super::*;
use crate::Error;
use crate::diagnostics::diagnose;
use crate::linear::{Processor, dot};
use crate::model::samples::descriptions;
use crate::model::{
    CoefficientPrior, Evidence, Hyperparameter, Mechanism, Observations, PositivePrior, Precision,
    Predictor, Share, Term, Thinning, UnitPrior,
};
use crate::transport::{Origin, Transport};
use kernel::Context;

fn run(description: &Description, settings: Settings) -> Fit {
    sample(description, &settings, &Monitor::default()).unwrap()
}

/// Asserts that the mean of a function of the parameters is within 4.5 standard errors.
fn assert_mean(fit: &Fit, wanted: f64, function: impl Fn(&[f64]) -> f64) {
    let width = fit.chains[0].parameters.len() / fit.draws;
    let series = |chain: &ChainDraws| chain.parameters.chunks(width).map(&function).collect();
    let series: Vec<Vec<f64>> = fit.chains.iter().map(series).collect();
    let ess = diagnose(&series.iter().map(Vec::as_slice).collect::<Vec<_>>()).ess_bulk;
    let all = series.concat();
    let mean = all.iter().sum::<f64>() / all.len() as f64;
    let variance = all.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / all.len() as f64;
    let error = (variance / ess.min(all.len() as f64)).sqrt();
    assert!(
        (mean - wanted).abs() < 4.5 * error,
        "{mean} is not {wanted}, within {error}"
    );
}

const COUNTS: [f64; 4] = [0.0, 3.0, 14.0, 5.0];

/// Two intercepts, and a row effect in the process or in reporting.
fn small_model(effect_in_reporting: bool) -> Description {
    let part = |mean: f64, sd: f64, has_effect: bool| Predictor {
        offset: vec![0.0; 4],
        design: vec![1.0; 4],
        priors: vec![CoefficientPrior::Normal { mean, sd }],
        intercept: Some(0),
        terms: Vec::from_iter(has_effect.then(|| Term {
            levels: 4,
            level: (0..4).map(Some).collect(),
            weight: vec![1.0; 4],
            scale: 0,
            share: Share::Whole,
            precision: Precision::Identity,
        })),
    };
    Description {
        process: part(2.0, 1.0, !effect_in_reporting),
        reporting: Some(part(0.5, 0.6, effect_in_reporting)),
        hyperparameters: vec![Hyperparameter::Positive {
            prior: PositivePrior::HalfNormal { sd: 1.0 },
            power: 1.0,
        }],
        size: None,
        first_level: None,
        held: None,
        evidence: Vec::new(),
        observations: Observations {
            lower: COUNTS.to_vec(),
            upper: COUNTS.to_vec(),
            censoring: Default::default(),
            mechanism: Mechanism::Thinning(Thinning::new(vec![false; 4])),
        },
    }
}

/// The marginal likelihood of [`small_model`] and its three posterior means, by the midpoint rule.
fn quadrature(effect_in_reporting: bool) -> (f64, [f64; 3]) {
    let normal = |from: f64, points: u32| -> Vec<(f64, f64)> {
        let step = (6.0 - from) / f64::from(points);
        let nodes = (0..points).map(|k| from + (f64::from(k) + 0.5) * step);
        nodes
            .map(|x| {
                (
                    x,
                    step * (-0.5 * x * x).exp() / std::f64::consts::TAU.sqrt(),
                )
            })
            .collect()
    };
    let (line, coarse, half) = (normal(-6.0, 100), normal(-6.0, 20), normal(0.0, 30));
    let factorials = COUNTS.map(|count| (1..=count as u32).map(f64::from).product::<f64>());
    let (mut marginal, mut sums) = (0.0, [0.0; 3]);
    for &(a, weight_a) in &line {
        for (&(b, weight_b), &(sd, weight_sd)) in coarse
            .iter()
            .flat_map(|b| half.iter().map(move |sd| (b, sd)))
        {
            let point = [2.0 + a, 0.5 + 0.6 * b, sd];
            let mut rows = [0.0; 4];
            for &(z, weight) in &line {
                let (process, reporting) = if effect_in_reporting {
                    (0.0, sd * z)
                } else {
                    (sd * z, 0.0)
                };
                let mean = (point[0] + process).exp() / (1.0 + (-point[1] - reporting).exp());
                for (k, row) in rows.iter_mut().enumerate() {
                    *row += weight * mean.powi(COUNTS[k] as i32) * (-mean).exp() / factorials[k];
                }
            }
            let mass = 2.0 * weight_a * weight_b * weight_sd * rows.iter().product::<f64>();
            marginal += mass;
            sums.iter_mut()
                .zip(point)
                .for_each(|(sum, x)| *sum += mass * x);
        }
    }
    (marginal, sums.map(|sum| sum / marginal))
}

fn assert_marginal(log_weights: &[f64], wanted: f64) {
    let ratios: Vec<f64> = log_weights.iter().map(|x| x.exp() / wanted).collect();
    let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
    let squares: f64 = ratios.iter().map(|x| (x - mean).powi(2)).sum();
    let error = squares.sqrt() / ratios.len() as f64;
    assert!(
        (mean - 1.0).abs() < 4.5 * error && error < 0.1,
        "{mean} within {error}"
    );
}

/// The log weights of annealing runs with the extra moves of a run that has proved slow.
fn effortful_annealing(effect_in_reporting: bool) -> Vec<f64> {
    let (model, monitor) = (small_model(effect_in_reporting), Monitor::default());
    let settings = Settings::default();
    let untuned = |origin| Transport::new(&model, Processor::new(true), origin, Default::default());
    let seeds = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let tuned = warmup::tune(untuned, None, seeds, &settings, &monitor).unwrap();
    let anneal = |_| {
        let mut chain = tuned.chains[0].clone();
        chain.state = state::State::new(&tuned.transport, seeds);
        let context = Context {
            effort: kernel::MOST_EFFORT,
            ..Context::new(&tuned.transport, &monitor, settings.devices)
        };
        marginal_likelihood::log_weight(chain, context, 20).unwrap()
    };
    (0..1000).map(anneal).collect()
}

#[test]
fn means_and_marginal_likelihood_match_quadrature() {
    for effect_in_reporting in [false, true] {
        let (marginal, means) = quadrature(effect_in_reporting);
        // The low target makes many trajectories fail, so that refinement is tested too.
        for target_acceptance in [0.8, 0.3] {
            let settings = Settings {
                draws: Some(20_000),
                annealing_runs: 1600,
                annealing_steps: 50,
                target_acceptance,
                ..Settings::default()
            };
            let fit = run(&small_model(effect_in_reporting), settings);
            for (k, mean) in means.into_iter().enumerate() {
                assert_mean(&fit, mean, |draw| draw[k]);
            }
            assert_marginal(&fit.log_weights, marginal);
        }
        assert_marginal(&effortful_annealing(effect_in_reporting), marginal);
    }
}

/// Posterior means by importance sampling. `draw` gives a point from the prior, and its likelihood.
fn weighted_means(mut draw: impl FnMut() -> ([f64; 5], f64)) -> [f64; 5] {
    let (mut total, mut sums) = (0.0, [0.0; 5]);
    for _ in 0..12_000_000 {
        let (point, weight) = draw();
        total += weight;
        sums.iter_mut()
            .zip(point)
            .for_each(|(sum, x)| *sum += weight * x);
    }
    sums.map(|sum| sum / total)
}

/// Three sources of variance compete for each row here, so both kinds of swap are in play.
#[test]
fn competing_scales_match_importance_sampling_from_the_prior() {
    let mut model = small_model(true);
    model.process = small_model(false).process;
    model.process.terms[0].scale = 1;
    let dispersion = Hyperparameter::Positive {
        prior: PositivePrior::HalfNormal { sd: 0.5 },
        power: -0.5,
    };
    model
        .hyperparameters
        .extend([model.hyperparameters[0].clone(), dispersion]);
    model.size = Some(2);

    let random = &mut Xoshiro256PlusPlus::seed_from_u64(5);
    let mut normal = || random.sample::<f64, _>(StandardNormal);
    let means = weighted_means(|| {
        let point = [
            2.0 + normal(),
            0.5 + 0.6 * normal(),
            normal().abs(),
            normal().abs(),
            0.5 * normal().abs(),
        ];
        let dispersion = point[4] * point[4];
        let mass = |count: f64| {
            let mean = (point[0] + point[3] * normal()).exp()
                / (1.0 + (-point[1] - point[2] * normal()).exp());
            let step =
                |k: u32| mean * (1.0 + dispersion * f64::from(k)) / (1.0 + dispersion * mean);
            (-(dispersion * mean).ln_1p() / dispersion).exp()
                * (0..count as u32).map(step).product::<f64>()
        };
        let weight: f64 = COUNTS.map(mass).iter().product();
        (point, weight)
    });
    let fit = run(
        &model,
        Settings {
            draws: Some(10_000),
            ..Settings::default()
        },
    );
    for (k, mean) in means.into_iter().enumerate() {
        assert_mean(&fit, mean, |draw| {
            if k == 4 { draw[k].powf(-0.5) } else { draw[k] }
        });
    }
}

/// Two areas have two process effects, which divide one scale, and a reporting effect.
#[test]
fn a_swapped_proportion_matches_importance_sampling_from_the_prior() {
    let mut model = small_model(true);
    let reporting = &mut model.reporting.as_mut().unwrap().terms[0];
    (reporting.levels, reporting.level) = (2, [0, 0, 1, 1].map(Some).into());
    let term = |share, weight| Term {
        scale: 1,
        share,
        weight: vec![weight; 4],
        ..reporting.clone()
    };
    model.process.terms = vec![
        term(Share::Proportion(2), 3.0),
        term(Share::Remainder(2), 0.3),
    ];
    let proportion = Hyperparameter::Bounded {
        prior: UnitPrior::Beta {
            shape1: 1.0,
            shape2: 1.0,
        },
        lower: 0.0,
        upper: 1.0,
    };
    model
        .hyperparameters
        .extend([model.hyperparameters[0].clone(), proportion]);

    let random = &mut Xoshiro256PlusPlus::seed_from_u64(6);
    let means = weighted_means(|| {
        let share: f64 = random.random();
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let point = [
            2.0 + normal(),
            0.5 + 0.6 * normal(),
            normal().abs(),
            normal().abs(),
            share,
        ];
        let sd = point[3] * (9.0 * share + 0.09 * (1.0 - share)).sqrt();
        let log_mass = |counts: &[f64]| {
            let mean =
                (point[0] + sd * normal()).exp() / (1.0 + (-point[1] - point[2] * normal()).exp());
            (counts[0] + counts[1]) * mean.ln() - 2.0 * mean
        };
        let weight = COUNTS.chunks(2).map(log_mass).sum::<f64>().exp();
        (point, weight)
    });
    // The high target gives the short steps at which proportions are swapped.
    let fit = run(
        &model,
        Settings {
            draws: Some(5000),
            target_acceptance: 0.9995,
            ..Settings::default()
        },
    );
    assert!(fit.step_size < 0.3);
    for (k, mean) in means.into_iter().enumerate() {
        assert_mean(&fit, mean, |draw| draw[k]);
    }
}

#[test]
fn without_data_every_hyperparameter_keeps_its_prior() {
    let mut description = descriptions().swap_remove(1);
    description.observations.lower.fill(f64::NAN);
    description.observations.upper.fill(f64::NAN);
    if let Evidence::Validation(study) = &mut description.evidence[0] {
        (study.reported, study.total) = (vec![0.0; 2], vec![0.0; 2]);
    }
    let fit = run(
        &description,
        Settings {
            draws: Some(2000),
            ..Settings::default()
        },
    );
    let scale = 0.3 * (2.0 / std::f64::consts::PI).sqrt();
    let (coefficients, six) = ([1.0, 0.2, -0.1], [scale, scale, scale, scale, 0.4, -0.2]);
    for (k, mean) in [&coefficients[..], &coefficients, &six, &six, &[8.0]]
        .concat()
        .into_iter()
        .enumerate()
    {
        assert_mean(&fit, mean, |draw| draw[k]);
    }
}

#[test]
fn draws_depend_on_the_seed_and_not_on_the_cores() {
    let description = &descriptions()[0];
    let draws = |seed, cores| {
        let fit = run(
            description,
            Settings {
                seed,
                cores,
                warmup: Some(60),
                draws: Some(20),
                ..Settings::default()
            },
        );
        fit.chains
            .into_iter()
            .map(|chain| (chain.parameters, chain.effects))
            .collect::<Vec<_>>()
    };
    assert_eq!(draws(1, 1), draws(1, 2));
    assert_ne!(draws(1, 1), draws(2, 1));
}

#[test]
fn a_long_run_is_thinned_and_stops_at_its_cap() {
    let model = small_model(true);
    let capped = run(
        &model,
        Settings {
            target_ess: 1e6,
            max_iterations: 1000,
            max_stored: 150,
            ..Settings::default()
        },
    );
    assert_eq!((capped.draws, capped.thin), (125, 8));
    let fixed = run(
        &model,
        Settings {
            draws: Some(125),
            thin: 8,
            ..Settings::default()
        },
    );
    assert_eq!(capped.chains[3].parameters, fixed.chains[3].parameters);
    assert_eq!(capped.chains[3].effects, fixed.chains[3].effects);
}

#[test]
fn effects_written_into_given_room_are_those_that_the_fit_would_hold() {
    let (model, monitor) = (small_model(true), Monitor::default());
    let settings = Settings {
        draws: Some(10),
        thin: 3,
        ..Settings::default()
    };
    let (mut found, mut wanted) = ([[0; 160]; 4], [0; 160]);
    let room = found.iter_mut().map(|bytes| &mut bytes[..]).collect();
    let fit = sample_into(&model, &settings, &monitor, || room).unwrap();
    assert!(fit.chains.iter().all(|chain| chain.effects.is_empty()));
    for (found, chain) in found
        .iter()
        .zip(sample(&model, &settings, &monitor).unwrap().chains)
    {
        write_effects(&chain.effects, &mut wanted);
        assert_eq!(found, &wanted);
    }
    let too_little = vec![&mut wanted[..]];
    assert!(sample_into(&model, &settings, &monitor, || too_little).is_err());
}

#[test]
fn an_interrupt_ends_the_run() {
    let monitor = Monitor::default();
    monitor.interrupt();
    let result = sample(&small_model(false), &Settings::default(), &monitor);
    assert_eq!(result.unwrap_err(), Error::Interrupted);
}

#[test]
fn only_a_steep_slope_is_climbed_and_only_in_the_coefficients() {
    for (factor, is_steep) in [(1.0, false), (1e4, true)] {
        let mut description = descriptions().remove(0);
        let counts = &mut description.observations;
        let all = counts.lower.iter_mut().chain(&mut counts.upper);
        all.for_each(|count| *count *= factor);
        description.reporting.as_mut().unwrap().terms.pop();
        let transport = Transport::new(
            &description,
            Processor::new(true),
            Origin::Prior,
            Default::default(),
        )
        .unwrap();
        let mut chain = state::State::new(&transport, &mut Xoshiro256PlusPlus::seed_from_u64(1));
        chain.scatter(&transport).unwrap();
        let before = chain.point.clone();
        climb::leave_slope(&mut chain, &transport, &Monitor::default()).unwrap();
        let first = transport.layout.fast() - 3;
        assert_eq!(chain.point.noise[..first], before.noise[..first]);
        let steepness = |gradient: &[f64]| dot(&gradient[first..], &gradient[first..]).sqrt();
        if is_steep {
            assert!(chain.point.log_density > before.log_density);
            assert!(steepness(&chain.point.gradient) < 0.01 * steepness(&before.gradient));
        } else {
            assert_eq!(chain.point.noise, before.noise);
        }
    }
}

/// Counts this large make a ridge far too thin for a transport that has had no warm-up.
#[test]
fn trajectories_that_no_refinement_saves_are_reported_as_divergences() {
    let divergences = |factor: f64| {
        let mut model = small_model(true);
        let terms = &mut model.reporting.as_mut().unwrap().terms;
        (terms[0].levels, terms[0].level) = (2, [0, 0, 1, 1].map(Some).into());
        let Observations { lower, upper, .. } = &mut model.observations;
        lower.iter_mut().chain(upper).for_each(|x| *x *= factor);
        let settings = Settings {
            warmup: Some(0),
            draws: Some(20),
            max_steps: 4,
            ..Settings::default()
        };
        run(&model, settings)
            .chains
            .iter()
            .map(|x| x.divergences)
            .sum::<usize>()
    };
    assert_eq!(divergences(1.0), 0);
    assert!(divergences(1e12) > 40);
}
