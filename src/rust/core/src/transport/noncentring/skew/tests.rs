use nalgebra::DMatrix;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;

const SIZE: usize = 7;

/// Random skews, from slight to saturated, with groups of four, two and one.
fn for_each_skew(check: impl Fn(&Skew, Place, &[f64], &mut SkewWork)) {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let groups = Index::new(
        vec![0, 1, 0, 2, 0, 1, 0],
        crate::linear::Processor::new(true),
    );
    for trial in 0..200 {
        let mut uniform = |from: f64, to: f64| -> Vec<f64> {
            (0..SIZE).map(|_| random.random_range(from..to)).collect()
        };
        let skew = Skew {
            rate: uniform(0.0, 2.0),
            half_mean: uniform(-0.5, 0.5),
            share: uniform(0.1, 0.25),
            usual_offset: uniform(-1.0, 1.0),
            typical_rate: 0.8,
            ..Skew::new(SIZE)
        };
        let mut work = SkewWork::new(SIZE, 3);
        work.offset = uniform(-1.0, 3.0);
        let place = Place {
            groups: &groups,
            spread: &uniform(0.0, 1.0),
            curvature: 0.02 * f64::from(trial),
            level: 1.0,
        };
        check(&skew, place, &uniform(-5.0, 5.0), &mut work);
    }
}

#[test]
fn the_jacobian_matches_finite_differences() {
    for_each_skew(|skew, place, t, work| {
        let mut moved = |j: usize, by: f64| {
            let (mut t, mut z) = (t.to_vec(), vec![0.0; SIZE]);
            t[j] += by;
            (skew.forward(place, &t, work, &mut z), z)
        };
        let derivative = |i, j| (moved(j, 1e-5).1[i] - moved(j, -1e-5).1[i]) / 2e-5;
        let wanted = DMatrix::<f64>::from_fn(SIZE, SIZE, derivative)
            .determinant()
            .ln();
        let found = moved(0, 0.0).0;
        assert!((found - wanted).abs() < 1e-6, "{found} {wanted}");
    });
}

#[test]
fn every_value_has_an_inverse() {
    for_each_skew(|skew, place, z, work| {
        let (mut t, mut back) = (vec![0.0; SIZE], vec![0.0; SIZE]);
        skew.invert(place, z, work, &mut t);
        skew.forward(place, &t, work, &mut back);
        for (back, z) in back.iter().zip(z) {
            assert!((back - z).abs() < 1e-9, "{back} {z}");
        }
    });
}
