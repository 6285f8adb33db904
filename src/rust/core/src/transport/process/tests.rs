use nalgebra::{DMatrix, DVector};

use super::*;
use crate::model::{Description, Likelihood, Mechanism, Observations, Precision, Share, Term};
use crate::transport::quadratics::Quadratics;

const AREAS: usize = 27;
const ROWS: usize = 2 * AREAS;

/// Two terms' scales, a correlation and a coefficient's scale.
const HYPERPARAMETERS: [f64; 4] = [0.7, 1.3, 0.6, 0.5];

fn wave(n: usize, frequency: f64) -> Vec<f64> {
    (1..=n).map(|i| (frequency * i as f64).sin()).collect()
}

/// Areas seen twice, with an autoregression and a weighted independent effect over them. Of the
/// latter's `levels`, those beyond the areas have no data.
fn description(levels: usize) -> Description {
    let by_area = |frequency| wave(AREAS, frequency).repeat(2);
    let term = |levels, scale, weight, precision| Term {
        levels,
        level: (0..ROWS).map(|i| Some(5 * i % AREAS % levels)).collect(),
        weight,
        scale,
        share: Share::Whole,
        precision,
    };
    let series = Precision::Autoregressive {
        correlation: 2,
        gap: (0..AREAS).map(|i| u32::from(i > 0)).collect(),
    };
    let counts: Vec<f64> = (0..ROWS).map(|i| (i * i % 13) as f64).collect();
    Description {
        first_level: None,
        held: None,
        process: Predictor {
            offset: wave(ROWS, 0.3),
            design: [vec![1.0; ROWS], by_area(1.1)].concat(),
            priors: vec![
                CoefficientPrior::Normal { mean: 1.0, sd: 0.8 },
                CoefficientPrior::Scaled {
                    scale: 3,
                    factor: 4.0,
                },
            ],
            intercept: Some(0),
            terms: vec![
                term(AREAS, 0, vec![1.0; ROWS], series),
                term(levels, 1, by_area(0.7), Precision::Identity),
            ],
        },
        reporting: None,
        hyperparameters: Vec::new(),
        size: None,
        evidence: Vec::new(),
        observations: Observations {
            lower: counts.clone(),
            upper: counts,
            mechanism: Mechanism::Direct,
            censoring: Default::default(),
        },
    }
}

/// The design of the coefficients and then the levels, with their prior mean and covariance.
fn dense(part: &Predictor, rows: &[usize]) -> (DMatrix<f64>, DVector<f64>, DMatrix<f64>) {
    let size = 2 + AREAS + part.terms[1].levels;
    let mut design = DMatrix::zeros(ROWS, size);
    for (i, &row) in rows.iter().enumerate() {
        (design[(i, 0)], design[(i, 1)]) = (part.design[row], part.design[ROWS + row]);
        for (term, first) in part.terms.iter().zip([2, 2 + AREAS]) {
            design[(i, first + term.level[row].unwrap())] = term.weight[row];
        }
    }
    let [structured, independent, correlation, _] = HYPERPARAMETERS;
    let series = 2..2 + AREAS;
    let covariance = DMatrix::from_fn(size, size, |i, j| match i {
        _ if series.contains(&i) && series.contains(&j) => {
            structured.powi(2) * correlation.powi(i.abs_diff(j) as i32)
        }
        _ if i != j => 0.0,
        0 | 1 => [0.64, 4.0][i],
        _ => independent.powi(2),
    });
    let mean = DVector::from_fn(size, |j, _| f64::from(j == 0));
    (design, mean, covariance)
}

/// Were the likelihood its quadratic approximation, the noise would be a standard normal, and its
/// density's constant the marginal likelihood of a linear model.
#[test]
fn a_gaussian_likelihood_leaves_white_noise_and_its_marginal() {
    let cases = [(AREAS, true), (AREAS + 3, true), (4, false)];
    for ((levels, is_diagonal), processor) in cases.into_iter().flat_map(|case| {
        Processor::all()
            .into_iter()
            .map(move |processor| (case, processor))
    }) {
        let description = description(levels);
        let likelihood = Likelihood::new(&description, processor);
        let process = Process::new(
            &description.process,
            &likelihood.rows,
            processor,
            Devices::default(),
        )
        .unwrap();
        assert_eq!(process.diagonal.is_some(), is_diagonal);
        let (mut frame, mut work) = (process.new_frame(), process.new_work());
        let quadratics = Quadratics::new(&likelihood, false, Processor::new(true));
        process.weigh(&mut frame, |weight, linear, _| {
            quadratics.carry(0.0, weight, linear)
        });
        process.factorise(&[2.0, 0.1, -0.3, 9.0], &mut frame);
        process.factorise(&HYPERPARAMETERS, &mut frame);

        let mut rows = likelihood.new_rows();
        (rows.log_rate, rows.miss) = (wave(ROWS, 0.9), vec![1.0; ROWS]);
        let noise = DVector::from(wave(process.size(), 2.3));
        let mut gradient = noise.clone();
        let prior = process.forward(
            &frame,
            [&[], &[], &[]],
            noise.as_slice(),
            &mut rows,
            &mut work,
            gradient.as_mut_slice(),
        );
        let vector = DVector::from_column_slice;
        let (weight, log_mean) = (vector(&quadratics.count), vector(&rows.log_mean));
        let residual = weight.map(f64::ln) - &log_mean;
        let slope = weight.component_mul(&residual);
        rows.by_log_mean.copy_from_slice(slope.as_slice());
        process.backward(
            &frame,
            true,
            &mut rows,
            &mut work,
            gradient.as_mut_slice(),
            [&mut [], &mut [], &mut []],
        );
        assert!((gradient + &noise).amax() < 1e-11);

        let (design, mean, covariance) = dense(&description.process, &likelihood.rows);
        let known = vector(&process.offset) + vector(&rows.log_rate);
        let surprise = weight.map(f64::ln) - &known - &design * mean;
        let spread = &design * covariance * design.transpose()
            + DMatrix::from_diagonal(&weight.map(f64::recip));
        let by_log_rate = spread.clone().try_inverse().unwrap() * &surprise;
        let marginal =
            -0.5 * (surprise.dot(&by_log_rate) + (spread.determinant() * weight.product()).ln());
        let density = prior - 0.5 * residual.dot(&slope);
        assert!((density + 0.5 * noise.norm_squared() - marginal).abs() < 1e-9);
        assert!((vector(&rows.by_logit) - by_log_rate).amax() < 1e-10);

        let mut whitened = DVector::zeros(process.size());
        process.invert(&frame, &[], &rows, &mut work, whitened.as_mut_slice());
        assert!((whitened - noise).amax() < 1e-11);

        let ratio = |scale: usize| *[0.5, 1.5].get(scale).unwrap_or(&1.0);
        process.rescale(|spread| ratio(spread.scale), &mut work, &mut rows);
        let mut unknowns = process.coefficients(&work, &[]);
        unknowns.extend(process.effects(&work).concat());
        assert!((design * vector(&unknowns) + known - vector(&rows.log_mean)).amax() < 1e-5);
    }
}
