//! Models for tests, which between them use everything that a description can hold.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;

const ROWS: usize = 60;

/// Walks of the given lengths, each penalising the differences that `stencil` takes.
pub(crate) fn walks(lengths: &[usize], stencil: &[f64]) -> Precision {
    let (mut entries, mut constraints, mut first) = (Vec::new(), Vec::new(), 0);
    for &length in lengths {
        for start in first..=first + length - stencil.len() {
            for (i, a) in stencil.iter().enumerate() {
                entries.extend(
                    stencil[..=i]
                        .iter()
                        .enumerate()
                        .map(|(j, b)| (start + i, start + j, a * b)),
                );
            }
        }
        let trend = (0..length)
            .map(|t| t as f64)
            .filter(|_| stencil.len() == 3)
            .collect();
        constraints.push(Constraint {
            levels: (first..first + length).collect(),
            trend,
        });
        first += length;
    }
    Precision::Sparse {
        entries,
        constraints,
    }
}

/// A part with every kind of term, which takes six hyperparameters from `first`.
fn part(rows: usize, first: usize, random: &mut Xoshiro256PlusPlus) -> Predictor {
    let mut uniform = |n: usize| {
        (0..n)
            .map(|_| random.random_range(-0.5..1.0))
            .collect::<Vec<f64>>()
    };
    let (slope, offset, covariates) = (uniform(rows), uniform(rows), uniform(2 * rows));
    let term = |levels: usize, scale: usize, share, precision| Term {
        levels,
        level: (0..rows)
            .map(|i| (levels >= 20 && scale > 0 || i % 11 > 0).then_some(i % levels))
            .collect(),
        weight: if scale == 2 {
            slope.clone()
        } else {
            vec![1.0; rows]
        },
        scale: first + scale,
        share,
        precision,
    };
    let series = Precision::Autoregressive {
        correlation: first + 5,
        gap: vec![0, 1, 3, 1, 0, 2, 1],
    };
    Predictor {
        offset,
        design: [vec![1.0; rows], covariates].concat(),
        priors: [(1.0, 0.7), (0.2, 1.0), (-0.1, 2.0)]
            .map(|(mean, sd)| CoefficientPrior::Normal { mean, sd })
            .into(),
        intercept: Some(0),
        terms: vec![
            term(
                25,
                0,
                Share::Proportion(first + 4),
                walks(&[20, 5], &[1.0, -1.0]),
            ),
            term(25, 0, Share::Remainder(first + 4), Precision::Identity),
            term(23, 1, Share::Whole, walks(&[5, 18], &[1.0, -2.0, 1.0])),
            term(7, 2, Share::Whole, series),
            term(
                if first == 0 { 20 } else { rows },
                3,
                Share::Whole,
                Precision::Identity,
            ),
        ],
    }
}

/// Models that between them have every term, family and mechanism.
pub(crate) fn descriptions() -> Vec<Description> {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let positive = Hyperparameter::Positive {
        prior: PositivePrior::HalfNormal { sd: 0.3 },
        power: 1.0,
    };
    let bounded = |lower| Hyperparameter::Bounded {
        prior: UnitPrior::Beta {
            shape1: 2.0,
            shape2: 3.0,
        },
        lower,
        upper: 1.0,
    };
    let six = [vec![positive; 4], vec![bounded(0.0), bounded(-1.0)]].concat();
    let size = Hyperparameter::Positive {
        prior: PositivePrior::Gamma {
            shape: 4.0,
            rate: 0.5,
        },
        power: 1.0,
    };
    let mechanisms = [
        (
            Mechanism::Thinning(Thinning::new((0..ROWS).map(|i| i % 27 == 0).collect())),
            Some(ROWS + 2),
            true,
        ),
        (Mechanism::Direct, None, true),
        (Mechanism::RandomCensoring, Some(ROWS), false),
        (
            Mechanism::Threshold(Threshold {
                rank: (0..ROWS).map(|i| i % 4).collect(),
                log_prior: vec![-1.1; 3],
            }),
            None,
            false,
        ),
    ];
    let mut all = Vec::new();
    for (mechanism, reporting_rows, has_bounds) in mechanisms {
        let mut lower: Vec<f64> = (0..ROWS)
            .map(|_| f64::from(random.random_range(0..12)))
            .collect();
        lower[3] = f64::NAN;
        let mut upper = lower.clone();
        if has_bounds {
            (upper[5], upper[8]) = (lower[5] + 3.0, f64::INFINITY);
        }
        let mut description = Description {
            process: part(ROWS, 0, random),
            reporting: reporting_rows.map(|rows| part(rows, 6, random)),
            hyperparameters: vec![six.clone(); 1 + usize::from(reporting_rows.is_some())].concat(),
            size: None,
            first_level: None,
            held: None,
            evidence: Vec::from_iter((reporting_rows > Some(ROWS)).then(|| {
                Evidence::Validation(Validation {
                    rows: vec![ROWS, ROWS + 1],
                    reported: vec![8.0, 5.0],
                    total: vec![10.0, 5.0],
                })
            })),
            observations: Observations {
                lower,
                upper,
                mechanism,
                censoring: Default::default(),
            },
        };
        all.push(description.clone());
        description.size = Some(description.hyperparameters.len());
        description.hyperparameters.push(size.clone());
        all.push(description);
    }
    all
}

/// Adds a hyperparameter, and returns its index.
fn add(description: &mut Description, prior: Hyperparameter) -> usize {
    description.hyperparameters.push(prior);
    description.hyperparameters.len() - 1
}

/// Gives each slope of a part a fixed, a scaled or a monotone prior.
fn vary_priors(description: &mut Description, is_reporting: bool, random: &mut Xoshiro256PlusPlus) {
    let prior = PositivePrior::HalfNormal { sd: 0.3 };
    let thins = description.observations.mechanism.thins();
    for j in 1..3 {
        let (form, factor) = (random.random_range(0..3), random.random_range(0.5..2.0));
        if form == 0 {
            continue;
        }
        let scale = match is_reporting && thins && random.random() {
            true => add(description, Hyperparameter::Relative { prior }),
            false => add(description, Hyperparameter::Positive { prior, power: 1.0 }),
        };
        let part = description.reporting.as_mut().filter(|_| is_reporting);
        part.unwrap_or(&mut description.process).priors[j] = match form {
            1 if is_reporting && j == 1 => CoefficientPrior::Regularised {
                scale,
                factor,
                cap: 0.3,
            },
            1 => CoefficientPrior::Scaled { scale, factor },
            _ => CoefficientPrior::Monotone { scale, factor },
        };
    }
}

/// Benchmarks over overlapping rows, one of which has no count, and linked counts.
pub(crate) fn add_evidence(description: &mut Description, random: &mut Xoshiro256PlusPlus) {
    let beta = CoefficientPrior::Beta {
        shape1: 7.0,
        shape2: 3.0,
    };
    let total = Total {
        mean: 5.0,
        sd: 0.5,
        jacobian: random.random(),
    };
    let occurred = Quantity::Occurred {
        total: Total { sd: 0.0, ..total },
        known: description.observations.lower[..9].to_vec(),
        size: description.size,
    };
    let normal = CoefficientPrior::Normal { mean: 0.5, sd: 0.8 };
    let figure = |rows: std::ops::Range<usize>, quantity| Figure {
        rows: rows.collect(),
        quantity,
    };
    let share = Benchmark::new(vec![figure(0..40, Quantity::Share(beta))], 0.0);
    let others = [
        (2..ROWS, Quantity::Expected(total)),
        (0..9, occurred),
        (5..20, Quantity::Share(normal)),
    ];
    let others = Benchmark::new(
        others.map(|(rows, quantity)| figure(rows, quantity)).into(),
        0.4,
    );
    description
        .evidence
        .extend([share, others].map(Evidence::Benchmark));
    let prior = UnitPrior::LogitNormal { mean: 0.2, sd: 0.5 };
    let unknown = add(
        description,
        Hyperparameter::Bounded {
            prior,
            lower: 0.0,
            upper: 1.0,
        },
    );
    let prior = PositivePrior::HalfNormal { sd: 0.3 };
    let scale = add(description, Hyperparameter::Positive { prior, power: 1.0 });
    let priors = [beta, CoefficientPrior::Scaled { scale, factor: 1.5 }];
    let coefficients = priors.map(|prior| add(description, Hyperparameter::Coefficient(prior)));
    let mut uniform = |n: usize| (0..n).map(|_| random.random()).collect::<Vec<f64>>();
    description
        .evidence
        .push(Evidence::LinkedCounts(Box::new(LinkedCounts {
            rows: (0..20).collect(),
            count: (0..20).map(|i| f64::from(i % 3)).collect(),
            exposure: uniform(20),
            if_reported: Chance::Known(uniform(20)),
            if_missed: Chance::Unknown(unknown),
            recorded: Chance::Regression(
                Regression::new(&uniform(20), &uniform(40), &coefficients).unwrap(),
            ),
            is_independent: uniform(1)[0] < 0.3,
        })));
    let intercept = [beta, CoefficientPrior::Flat { guess: 1.0 }][random.random_range(0..2)];
    description
        .reporting
        .iter_mut()
        .for_each(|part| part.priors[0] = intercept);
}

/// A regression on a column of ones and one of few values, with a new coefficient for each.
fn add_regression(description: &mut Description, rows: usize) -> Regression {
    let prior = Hyperparameter::Coefficient(CoefficientPrior::Normal {
        mean: -0.3,
        sd: 0.5,
    });
    let coefficients = [(); 2].map(|()| add(description, prior.clone()));
    let design: Vec<f64> = (0..2 * rows)
        .map(|i| if i < rows { 1.0 } else { (i % 3) as f64 })
        .collect();
    Regression::new(&vec![0.1; rows], &design, &coefficients).unwrap()
}

/// Two other registers, over rows of which some have linked counts too.
fn add_registers(description: &mut Description) {
    let rows: Vec<usize> = (10..26).collect();
    let cell = |(row, pattern): (usize, usize)| {
        let most = if pattern % 2 == 1 {
            description.observations.lower[rows[row]] / 3.0
        } else {
            2.0
        };
        let count = most.floor().min(((row + pattern) % 3) as f64);
        Cell {
            row,
            pattern,
            count,
        }
    };
    let cells: Vec<Cell> = (0..rows.len())
        .flat_map(|row| (2..8).map(move |x| (row, x)))
        .map(cell)
        .collect();
    let recorded = [(); 2].map(|()| add_regression(description, rows.len()));
    let registers = Registers::new(
        rows,
        &cells,
        recorded.into(),
        add_regression(description, 3),
        1.3,
    );
    description
        .evidence
        .push(Evidence::Registers(Box::new(registers.unwrap())));
}

/// Perhaps false reports, with a known and an unknown share, and perhaps structural zeros.
fn vary_thinning(description: &mut Description, random: &mut Xoshiro256PlusPlus) {
    let mut thinning = description
        .observations
        .mechanism
        .thinning()
        .unwrap()
        .clone();
    if random.random() {
        let prior = UnitPrior::Beta {
            shape1: 3.0,
            shape2: 20.0,
        };
        let share = add(
            description,
            Hyperparameter::Bounded {
                prior,
                lower: 0.0,
                upper: 1.0,
            },
        );
        thinning
            .false_reports
            .extend([(Some(share), 1.0), (None, 0.05)].map(|(share, weight)| {
                FalseReports {
                    weight: (0..ROWS)
                        .map(|_| weight * f64::from(random.random_bool(0.7)))
                        .collect(),
                    share,
                }
            }));
    }
    if random.random() {
        let Observations { lower, upper, .. } = &mut description.observations;
        for i in [5, 9, 12, 13] {
            (lower[i], upper[i]) = (0.0, upper[i] - lower[i]);
        }
        thinning.zeros = Some(Zeros {
            kind: if random.random() {
                Zero::Silent
            } else {
                Zero::Empty
            },
            logit: add_regression(description, ROWS),
        });
    }
    description.observations.mechanism = Mechanism::Thinning(thinning);
}

/// One of [`descriptions`], less some of its terms, with other priors and perhaps more evidence.
/// Half of these models are thinned.
pub(crate) fn random_description(random: &mut Xoshiro256PlusPlus) -> Description {
    let choices = if random.random_bool(0.4) { 2 } else { 8 };
    let mut description = descriptions().swap_remove(random.random_range(0..choices));
    description
        .process
        .terms
        .retain(|_| random.random_bool(0.5));
    vary_priors(&mut description, false, random);
    if let Some(part) = &mut description.reporting {
        part.terms
            .retain(|term| random.random_bool(if term.levels >= ROWS { 0.8 } else { 0.4 }));
        vary_priors(&mut description, true, random);
    }
    if description.evidence.is_empty() && random.random() {
        description.observations.censoring = censoring::Censoring::Uniform;
    }
    if !description.evidence.is_empty() && random.random() {
        vary_thinning(&mut description, random);
    }
    if !description.evidence.is_empty() && random.random() {
        add_evidence(&mut description, random);
        if random.random() {
            add_registers(&mut description);
        }
    }
    description
}
