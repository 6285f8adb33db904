//! Seeded property tests of the transport, over random models.

use nalgebra::DMatrix;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::field::FieldFrame;
use super::*;
use crate::model::samples::{descriptions, random_description, walks};
use crate::model::{Description, Observations};

impl FieldFrame {
    pub fn idle(&self, noise: &[f64]) -> Vec<f64> {
        let mut kept = noise.to_vec();
        self.factor.project(&mut kept);
        noise
            .iter()
            .zip(kept)
            .map(|(all, kept)| all - kept)
            .collect()
    }
}

#[derive(Clone)]
struct State {
    frame: Frame,
    work: Work,
    noise: Vec<f64>,
    gradient: Vec<f64>,
}

impl State {
    fn random(transport: &Transport, random: &mut Xoshiro256PlusPlus) -> Self {
        let mut uniform =
            |n: usize| -> Vec<f64> { (0..n).map(|_| random.random_range(-0.5..0.5)).collect() };
        let (mut frame, noise) = (transport.new_frame(), uniform(transport.layout.fast()));
        frame.slow = uniform(transport.layout.slow);
        transport.prepare(&mut frame);
        let mut state = Self {
            frame,
            work: transport.new_work(),
            gradient: noise.clone(),
            noise,
        };
        state.evaluate(transport);
        state
    }

    fn evaluate(&mut self, transport: &Transport) -> f64 {
        let value =
            transport.log_density(&self.frame, &self.noise, &mut self.work, &mut self.gradient);
        transport.finish_gradient(&self.frame, &mut self.work, &mut self.gradient);
        value
    }

    fn unknowns(&self, transport: &Transport) -> Unknowns {
        let mut unknowns = Unknowns::default();
        transport.read(&self.work, &mut unknowns);
        unknowns
    }

    fn values(&self, transport: &Transport) -> Vec<f64> {
        let Unknowns {
            parameters,
            effects,
        } = self.unknowns(transport);
        parameters.iter().chain(effects).collect()
    }

    /// The noise that constraints remove. It is a standard normal, and gives no unknown.
    fn idle(&self, transport: &Transport) -> Vec<f64> {
        let (range, frame) = (transport.layout.process.clone(), &self.frame);
        let noise = if transport.row_effect.is_some() {
            &self.work.shifted
        } else {
            &self.noise
        };
        let reporting = transport
            .reporting
            .idle(&frame.reporting, &self.work.reporting);
        [
            transport.process.idle(&frame.process, &noise[range]),
            reporting,
        ]
        .concat()
    }

    /// The log of the factor by which the map changes volumes, from finite differences. The slow
    /// noise alone gives some hyperparameters, so the Jacobian is triangular by blocks.
    fn log_jacobian(&self, transport: &Transport) -> f64 {
        let (slow, fast) = (self.frame.slow.len(), self.noise.len());
        let derivatives = |k: usize, read: &dyn Fn(&Self) -> Vec<f64>| {
            let [above, below] = [1e-5, -1e-5].map(|by| {
                let mut state = self.clone();
                if k < slow {
                    state.frame.slow[k] += by;
                    transport.prepare(&mut state.frame);
                } else {
                    state.noise[k - slow] += by;
                }
                state.evaluate(transport);
                read(&state)
            });
            above.into_iter().zip(below).map(|(a, b)| (a - b) / 2e-5)
        };
        let volume = |columns: std::ops::Range<usize>, read: &dyn Fn(&Self) -> Vec<f64>| {
            let (rows, count) = (read(self).len(), columns.len());
            let jacobian =
                DMatrix::from_iterator(rows, count, columns.flat_map(|k| derivatives(k, read)));
            jacobian.qr().r().diagonal().map(|x| x.abs().ln()).sum()
        };
        // The fast block is taken with a row effect's reach held fixed, and not its scale.
        let values = &self.work.globals.values;
        let row_scale = transport
            .row_effect
            .as_ref()
            .map(|effect| effect.scale)
            .filter(|&k| transport.is_slow(k));
        let of_slow = |state: &Self| transport.globals.slow_part(&state.work.globals.values);
        let of_fast = |state: &Self| {
            let Unknowns {
                mut parameters,
                effects,
            } = state.unknowns(transport);
            row_scale.inspect(|&k| parameters.hyperparameters[k] = 0.0);
            parameters
                .iter()
                .chain(effects)
                .chain(state.idle(transport))
                .collect()
        };
        volume(0..slow, &of_slow) + volume(slow..slow + fast, &of_fast)
            - row_scale.map_or(0.0, |_| values.log_miss)
    }
}

fn untuned(description: &Description, processor: Processor, origin: Origin) -> Transport {
    Transport::new(description, processor, origin, Devices::default()).unwrap()
}

/// Tunes on arbitrary points, so that every part of the map is in play.
fn adapt(transport: &mut Transport, random: &mut Xoshiro256PlusPlus) {
    let mut window = transport.new_window();
    for _ in 0..250 {
        let state = State::random(transport, random);
        transport.observe(
            &state.frame,
            &state.noise,
            &state.gradient,
            &state.work,
            &mut window,
        );
    }
    transport.adapt(&window, true);
    if transport
        .quadratics
        .count
        .iter()
        .any(|&count| count > 100.0)
    {
        transport
            .process
            .bound
            .iter_mut()
            .for_each(|x| x.is_needed = true);
    }
    transport.globals.pair_scales();
    transport.globals.follow_the_level(0.6);
    transport.regression =
        Regression::arbitrary(transport.regressed().len(), transport.globals.size());
}

/// The thinned models, with a process term that has a level for each row, and a level with no row.
fn with_two_row_effects() -> Vec<Description> {
    let mut all = descriptions();
    all.truncate(2);
    for description in &mut all {
        let term = &mut description.process.terms[1];
        let rows = term.level.len();
        term.levels = rows + 1;
        term.level = (0..rows).map(|i| Some(rows - i)).collect();
        description.process.terms.truncate(3);
    }
    all
}

/// A thinned model with large counts, and with effects for the same areas in both parts. Those in the
/// process are one that sums to zero and one that does not.
fn with_areas() -> Description {
    let mut description = descriptions().remove(0);
    let Observations { lower, upper, .. } = &mut description.observations;
    lower.iter_mut().chain(upper).for_each(|x| *x *= 40.0);
    let terms = &mut description.process.terms;
    (terms[2].levels, terms[2].level) = (20, terms[4].level.clone());
    terms[2].precision = walks(&[20], &[1.0, -1.0]);
    terms.drain(..2);
    let terms = &mut description.reporting.as_mut().unwrap().terms;
    let areas = (0..terms[1].level.len()).map(|i| Some(i % 20));
    (terms[1].levels, terms[1].level) = (20, areas.collect());
    description
}

/// The tests below then reach those two parts of the map.
#[test]
fn large_counts_in_areas_bring_in_the_contrasts_or_the_bound() {
    let [first, last] = [Origin::RowEffectFirst, Origin::RowEffectLast].map(|origin| {
        let mut transport = untuned(&with_areas(), Processor::new(true), origin);
        adapt(&mut transport, &mut Xoshiro256PlusPlus::seed_from_u64(1));
        transport
    });
    assert!(first.reporting.noncentrings().any(|x| x.logits.is_some()));
    assert_eq!(
        [first, last].map(|x| x.process.bound.map_or(0, |x| x.terms.len())),
        [0, 2]
    );
}

#[test]
fn a_process_row_effect_follows_a_reporting_one_that_is_placed_last() {
    for description in with_two_row_effects() {
        let follows = |origin| {
            untuned(&description, Processor::new(true), origin)
                .overdispersion
                .is_some()
        };
        assert!(follows(Origin::RowEffectLast) && !follows(Origin::RowEffectFirst));
    }
}

/// Checks the fixed models, and so many random ones, with any row effect placed first, last, and as a wide one.
fn for_each_transport(
    count: usize,
    seed: u64,
    check: impl Fn(&Description, Transport, &mut Xoshiro256PlusPlus),
) {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut all = descriptions();
    all.extend(with_two_row_effects());
    all.push(with_areas());
    all.extend((0..count).map(|_| random_description(random)));
    for description in all {
        let [first, last] = [Origin::RowEffectFirst, Origin::RowEffectLast]
            .map(|origin| untuned(&description, Processor::new(true), origin));
        check(&description, first, random);
        if last.row_effect.is_some() {
            check(&description, last, random);
            check(
                &description,
                untuned(&description, Processor::new(true), Origin::Wide),
                random,
            );
        }
    }
}

#[test]
fn a_row_effect_is_skewed_and_one_that_a_process_term_matches_is_not() {
    let transport = untuned(
        &descriptions()[0],
        Processor::new(true),
        Origin::RowEffectFirst,
    );
    let skewed = transport
        .reporting
        .noncentrings()
        .map(|noncentring| noncentring.skew.is_some());
    assert_eq!(
        skewed.collect::<Vec<_>>(),
        [false, false, false, false, true]
    );
}

/// The two may differ by a constant, which must survive a change of point and of tuning.
#[test]
fn the_density_is_the_plain_posterior_times_the_jacobian() {
    for_each_transport(30, 1, |description, mut transport, random| {
        let difference = |transport: &Transport, random: &mut Xoshiro256PlusPlus| {
            let mut state = State::random(transport, random);
            let plain = description
                .log_posterior(&state.unknowns(transport))
                .unwrap();
            let idle: f64 = state.idle(transport).iter().map(|x| -0.5 * x * x).sum();
            state.evaluate(transport) - plain - idle - state.log_jacobian(transport)
        };
        let first = difference(&transport, random);
        adapt(&mut transport, random);
        let second = difference(&transport, random);
        assert!((first - second).abs() < 1e-4, "{first} {second}");
    });
}

#[test]
fn gradients_match_finite_differences() {
    for_each_transport(30, 2, |_, mut transport, random| {
        adapt(&mut transport, random);
        let mut state = State::random(&transport, random);
        for (j, wanted) in state.gradient.clone().into_iter().enumerate() {
            let mut moved = |by: f64| {
                state.noise[j] += by;
                state.evaluate(&transport)
            };
            let found = (moved(1e-4) - moved(-2e-4)) / 2e-4;
            moved(1e-4);
            assert!(
                (found - wanted).abs() < 1e-5 * (1.0 + wanted.abs()),
                "{j}: {found} {wanted}"
            );
        }
    });
}

#[test]
fn inverting_keeps_the_unknowns_through_a_change_of_transport() {
    for_each_transport(30, 3, |_, mut transport, random| {
        let mut state = State::random(&transport, random);
        let before = state.values(&transport);
        adapt(&mut transport, random);
        transport.invert(&mut state.frame, &mut state.noise, &mut state.work);
        state.evaluate(&transport);
        for (before, after) in before.iter().zip(state.values(&transport)) {
            assert!((before - after).abs() < 1e-6, "{before} {after}");
        }
    });
}

#[test]
fn the_slow_values_have_the_right_inverse_and_jacobian() {
    for_each_transport(10, 5, |_, mut transport, random| {
        adapt(&mut transport, random);
        let [first, second] = [(); 2].map(|()| {
            let state = State::random(&transport, random);
            let (noise, size) = (&state.frame.slow, transport.layout.slow);
            let (values, log_jacobian) = transport.slow_values(noise);
            let wanted = transport.globals.slow_part(&state.work.globals.values);
            let found = transport.slow_noise(&wanted).0;
            assert!((0..size).all(|k| (found[k] - noise[k]).abs() < 1e-6));
            let derivative = |i: usize, j: usize| {
                let mut moved = noise.clone();
                moved[j] += 1e-7;
                (transport.slow_values(&moved).0[i] - values[i]) / 1e-7
            };
            let jacobian = DMatrix::from_fn(size, size, derivative);
            log_jacobian - jacobian.determinant().abs().ln()
        });
        assert!((first - second).abs() < 1e-4, "{first} {second}");
    });
}

#[test]
fn every_instruction_set_gives_the_same_density_and_gradient() {
    for_each_transport(10, 4, |description, transport, _| {
        let results = |processor| {
            let origin = match &transport.row_effect {
                Some(effect) if effect.wide.is_some() => Origin::Wide,
                Some(_) => Origin::RowEffectLast,
                None => Origin::RowEffectFirst,
            };
            let transport = untuned(description, processor, origin);
            let mut state = State::random(&transport, &mut Xoshiro256PlusPlus::seed_from_u64(4));
            [vec![state.evaluate(&transport)], state.gradient].concat()
        };
        let wanted = results(Processor::new(false));
        for processor in Processor::all() {
            for (got, wanted) in results(processor).iter().zip(&wanted) {
                assert!(
                    (got - wanted).abs() < 1e-9 * (1.0 + wanted.abs()),
                    "{got} {wanted}"
                );
            }
        }
    });
}
