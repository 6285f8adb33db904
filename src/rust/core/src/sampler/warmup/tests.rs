use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::*;
use crate::Device;
use crate::linear::Processor;
use crate::model::samples::descriptions;

fn with_warmup(settings: Settings, check: impl Fn(&mut Warmup)) {
    let transport = Transport::new(
        &descriptions()[2],
        Processor::new(true),
        Origin::Prior,
        Default::default(),
    )
    .unwrap();
    let (seeds, monitor) = (
        &mut Xoshiro256PlusPlus::seed_from_u64(1),
        Monitor::default(),
    );
    let mut warmup = Warmup::new(transport, None, seeds, &settings, &monitor);
    warmup.place_chains().unwrap();
    check(&mut warmup);
}

#[test]
fn lost_chains_are_waited_for_and_then_started_from_a_low_level() {
    with_warmup(Settings::default(), |warmup| {
        let (span, planned) = (warmup.ahead[0], warmup.ahead.len());
        let ended = warmup.explore(span).unwrap();
        (
            warmup.transport.other_order,
            warmup.transport.could_start_lower,
        ) = (None, true);
        warmup.chains[1].state.point.noise.fill(10.0);
        let mut rulings = Vec::new();
        for _ in 0..6 {
            rulings = RULES[..2]
                .iter()
                .map(|rule| rule(warmup, &ended).unwrap())
                .collect();
        }
        assert_eq!(warmup.ahead.len(), planned + 6);
        assert_eq!(
            rulings,
            [Ruling::Proceed, Ruling::Abandon(Origin::LowLevel)]
        );
    });
}

#[test]
fn a_parked_chain_resumes_where_it_was_with_another_random_stream() {
    with_warmup(Settings::default(), |warmup| {
        run(warmup).unwrap();
        let (chain, seeds) = (&warmup.chains[0], &mut Xoshiro256PlusPlus::seed_from_u64(2));
        let resumed = chain.park(seeds).resume(&warmup.transport.clone());
        let [before, after] = [chain, &resumed].map(|x| x.state.point.log_density);
        assert!((before - after).abs() < 1e-9 * before.abs());
        assert_ne!(chain.state.random, resumed.state.random);
    });
}

#[test]
fn only_a_free_warmup_is_changed_and_not_without_end() {
    for (asked, allowed) in [(Some(0), 0), (Some(7), 0), (None, 3)] {
        let settings = Settings {
            warmup: asked,
            ..Settings::default()
        };
        with_warmup(settings, |warmup| {
            let changes = (0..9).filter(|_| warmup.may_change(Device::Patience, 3));
            assert_eq!(changes.count(), allowed);
            assert_eq!(run(warmup).unwrap(), Ruling::Proceed);
            assert!(asked.is_none_or(|asked| asked == warmup.iterations));
        });
    }
}

#[test]
fn every_model_can_be_warmed_up_from_another_warmups_chain() {
    let settings = Settings {
        warmup: Some(20),
        ..Settings::default()
    };
    let (seeds, monitor) = (
        &mut Xoshiro256PlusPlus::seed_from_u64(1),
        &Monitor::default(),
    );
    for description in descriptions() {
        let untuned = |origin| settings.transport(&description, origin);
        let first = tune(untuned, None, seeds, &settings, monitor).unwrap();
        let start = Some((first.origin, &first.chains[0].state.work));
        let second = tune(untuned, start, seeds, &settings, monitor).unwrap();
        assert!(
            second
                .chains
                .iter()
                .all(|x| x.state.point.log_density.is_finite())
        );
    }
}

/// Tunes on a transport that overflows so many times, and then on a sound one.
fn tune_after(overflows: usize) -> (Result<Tuned>, usize) {
    let sound = descriptions().swap_remove(2);
    let mut overflowing = sound.clone();
    overflowing.process.offset.fill(1e300);
    let mut tries = 0;
    let untuned = |origin| {
        tries += 1;
        Transport::new(
            if tries > overflows {
                &sound
            } else {
                &overflowing
            },
            Processor::new(true),
            origin,
            Default::default(),
        )
    };
    let settings = Settings {
        warmup: Some(20),
        ..Settings::default()
    };
    let seeds = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    (
        tune(untuned, None, seeds, &settings, &Monitor::default()),
        tries,
    )
}

#[test]
fn an_overflow_starts_the_warmup_afresh_but_not_without_end() {
    let (tuned, tries) = tune_after(RETRIES);
    let tuned = tuned.unwrap();
    assert_eq!((tries, tuned.iterations), (RETRIES + 1, 20));
    assert!(
        tuned
            .chains
            .iter()
            .all(|chain| chain.state.point.log_density.is_finite())
    );
    let (failed, tries) = tune_after(RETRIES + 1);
    assert!(matches!(failed, Err(Error::Numerical(_))) && tries == RETRIES + 1);
}
