//! The count distributions and censored likelihoods, against sums and finite differences.

use statrs::distribution::{Discrete, NegativeBinomial, Poisson};
use undercount_core::model::censoring::Censoring;
use undercount_core::model::family::Family;
use undercount_core::model::observation::{random_censoring, threshold};

const INFINITY: f64 = f64::INFINITY;

fn families() -> impl Iterator<Item = Family> {
    let sizes = [0.01, 0.7, 1.0, 6.5, 300.0, 2e5, 1e12];
    let dispersed = sizes.map(|size| Family::NegativeBinomial { size });
    dispersed.into_iter().chain([Family::Poisson])
}

fn censored_families() -> impl Iterator<Item = (Family, Censoring)> {
    families().flat_map(|family| [(family, Censoring::Bound), (family, Censoring::Uniform)])
}

/// Sizes on both sides of each change of method.
fn families_near_one() -> impl Iterator<Item = Family> {
    let sizes = [0.999_999, 1.000_001, 1.0099, 1.0101];
    sizes
        .map(|size| Family::NegativeBinomial { size })
        .into_iter()
        .chain(families())
}

#[track_caller]
fn assert_close(found: f64, wanted: f64, tolerance: f64, case: impl std::fmt::Debug) {
    let close = (found - wanted).abs() <= tolerance * (1.0 + wanted.abs());
    assert!(close, "{found} is not {wanted} for {case:?}");
}

fn log_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let terms: Vec<_> = terms.collect();
    let largest = terms.iter().copied().fold(-INFINITY, f64::max);
    largest + terms.iter().map(|x| (x - largest).exp()).sum::<f64>().ln()
}

fn difference(function: impl Fn(f64) -> f64, at: f64, step: f64) -> f64 {
    (function(at + step) - function(at - step)) / (2.0 * step)
}

#[test]
fn masses_match_the_textbook_forms() {
    for mean in [1e-6_f64, 0.3, 11.0, 900.0] {
        for count in [0, 1, 2, 11, 12, 13, 800, 5000] {
            let found = Family::Poisson.log_mass(count as f64, mean.ln()).0;
            let wanted = Poisson::new(mean).unwrap().ln_pmf(count);
            assert_close(found, wanted, 1e-10, (mean, count));
            for size in [0.01, 1.0, 6.5, 300.0] {
                let found = Family::NegativeBinomial { size }.log_mass(count as f64, mean.ln());
                let textbook = NegativeBinomial::new(size, size / (size + mean)).unwrap();
                assert_close(found.0, textbook.ln_pmf(count), 1e-8, (mean, count, size));
            }
        }
    }
}

#[test]
fn intervals_match_sums_of_masses() {
    for family in families() {
        for mean in [1e-9_f64, 0.4, 3.0, 45.0, 2e3, 3e5, 3.01e5, 2e9, 1e30] {
            for lower in [0.0, 1.0, 4.0, 40.0, 1900.0, 2.99e5, 3e5, 2e9] {
                for width in [0, 3, 31, 32, 150, 1500] {
                    let masses = (0..=width).map(|i| family.log_mass(lower + i as f64, mean.ln()));
                    let found = family.log_between(lower, lower + width as f64, mean.ln());
                    let wanted = log_sum(masses.map(|mass| mass.0));
                    assert_close(found.0, wanted, 1e-7, (family, mean, lower, width));
                }
            }
        }
    }
}

#[test]
fn tails_are_the_complements_of_sums() {
    for family in families() {
        for count in [1, 2, 9, 200, 150_000] {
            for ratio in [0.995, 1.0, 1.004, 1.01, 3.0] {
                let log_mean = (count as f64 * ratio).ln();
                let masses = (0..count).map(|i| family.log_mass(i as f64, log_mean).0);
                let wanted = (-log_sum(masses).exp()).ln_1p();
                let found = family.log_between(count as f64, INFINITY, log_mean).0;
                assert_close(found, wanted, 1e-8, (family, count, ratio));
            }
        }
    }
}

#[test]
fn derivatives_match_finite_differences() {
    for family in families() {
        for lower in [0.0_f64, 1.0, 7.0, 500.0, 3e5, 4e9] {
            let scale = 1.0 / (lower + 1.0).sqrt();
            for shift in [-40.0, -2.0, 0.0, 0.3, 4.0, 12.0] {
                for width in [0.0, 3.0, 60.0, 1e5, INFINITY] {
                    let at = lower.ln_1p() + shift * scale;
                    let between = |x| family.log_between(lower, lower + width, x);
                    let wanted = difference(|x| between(x).0, at, 1e-3 * scale) * scale;
                    let case = (family, lower, shift, width);
                    assert_close(between(at).1 * scale, wanted, 1e-5, case);
                }
            }
        }
    }
}

#[test]
fn any_input_gives_a_finite_value_or_minus_infinity() {
    let odd = [
        f64::NAN,
        -INFINITY,
        -800.0,
        0.0,
        1e-320,
        0.5,
        3.0,
        720.0,
        1e17,
        1e308,
        INFINITY,
    ];
    for size in odd {
        let family = Family::NegativeBinomial { size };
        for (a, b) in odd.iter().flat_map(|&a| odd.map(|b| (a, b))) {
            for log_mean in odd {
                let (value, derivative) = family.log_between(a, b, log_mean);
                assert!(value < INFINITY && derivative.is_finite());
                let (value, derivative) = family.log_uniform(a, log_mean);
                assert!(value < INFINITY && derivative.is_finite());
                let (value, derivative, other) =
                    random_censoring(family, Censoring::Bound, a, log_mean, b);
                assert!(value < INFINITY && derivative.is_finite() && other.is_finite());
            }
        }
    }
}

#[test]
fn random_censoring_is_a_mixture() {
    for (family, censoring) in censored_families() {
        for (count, log_mean, logit) in [(0.0, 1.0, 0.3), (7.0, 1.5, -2.0), (40.0, 5.0, 3.0)] {
            let at = |x, y| random_censoring(family, censoring, count, x, y);
            let (value, derivative, logit_derivative) = at(log_mean, logit);
            let odds = f64::exp(logit);
            let exact = family.log_mass(count, log_mean).0.exp();
            let bound = censoring.log_censored(family, count, log_mean).0.exp();
            assert_close(
                value,
                ((exact + odds * bound) / (1.0 + odds)).ln(),
                1e-12,
                family,
            );
            assert_close(
                derivative,
                difference(|x| at(x, logit).0, log_mean, 1e-5),
                1e-6,
                family,
            );
            let wanted = difference(|y| at(log_mean, y).0, logit, 1e-5);
            assert_close(logit_derivative, wanted, 1e-6, family);
        }
    }
}

#[test]
fn the_threshold_sums_over_cuts() {
    let count = [3.0, 0.0, 12.0, 5.0, 9.0, 2.0];
    let rank = [2, 0, 1, 3, 2, 7];
    let log_prior = [0.5, 0.0, 0.2, 0.3].map(f64::ln);
    let log_mean = [1.5, 0.1, 2.2, 2.0, 2.0, 1.0];
    for (family, censoring) in censored_families() {
        let brute = |log_mean: [f64; 6]| {
            log_sum((0..4).map(|cut| {
                let upper = |i: usize| if rank[i] > cut { INFINITY } else { count[i] };
                let rows = (0..6).map(|i| {
                    censoring
                        .log_between(family, count[i], upper(i), log_mean[i])
                        .0
                });
                log_prior[cut] + rows.sum::<f64>()
            }))
        };
        let mut derivative = [f64::NAN; 6];
        let value = threshold(
            family,
            censoring,
            &count,
            &rank,
            &log_prior,
            &log_mean,
            &mut derivative,
        );
        assert_close(value, brute(log_mean), 1e-12, family);
        for row in 0..6 {
            let moved = |x| {
                brute(std::array::from_fn(
                    |i| if i == row { x } else { log_mean[i] },
                ))
            };
            assert_close(
                derivative[row],
                difference(moved, log_mean[row], 1e-5),
                1e-6,
                (family, row),
            );
        }
    }
}

#[test]
fn uniform_censoring_matches_its_sum() {
    for family in families_near_one() {
        for mean in [1e-6_f64, 0.4, 3.0, 45.0] {
            for count in [0, 1, 7, 60, 300] {
                let terms = (count..150_000)
                    .map(|y| family.log_mass(y as f64, mean.ln()).0 - (y as f64).ln_1p());
                let found = family.log_uniform(count as f64, mean.ln()).0;
                assert_close(found, log_sum(terms), 1e-9, (family, mean, count));
            }
        }
    }
}

#[test]
fn uniform_censoring_has_the_derivative_of_its_value() {
    for family in families_near_one() {
        for count in [0.0_f64, 1.0, 7.0, 500.0, 3e5, 4e9] {
            let scale = (1.0 / (count + 1.0) + 1.0 / family_size(family))
                .sqrt()
                .min(1.0);
            for shift in [-12.0, -2.0, 0.0, 0.3, 4.0, 30.0] {
                let at = count.ln_1p() + shift * scale;
                let wanted = difference(|x| family.log_uniform(count, x).0, at, 1e-3 * scale);
                let found = family.log_uniform(count, at).1;
                assert_close(found * scale, wanted * scale, 1e-5, (family, count, shift));
            }
        }
    }
}

fn family_size(family: Family) -> f64 {
    match family {
        Family::Poisson => INFINITY,
        Family::NegativeBinomial { size } => size,
    }
}
