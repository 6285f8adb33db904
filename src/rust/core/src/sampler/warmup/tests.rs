use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::*;
use crate::Device;
use crate::linear::Processor;
use crate::model::samples::descriptions;
use crate::sampler::kernel::Phase;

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
    check(&mut Warmup::new(
        transport, None, seeds, &settings, &monitor,
    ));
}

#[test]
fn a_stuck_chain_joins_the_others_and_keeps_its_own_random_stream() {
    with_warmup(Settings::default(), |warmup| {
        assert_eq!(run(warmup).unwrap(), Ruling::Proceed);
        let (phase, limit) = (Phase::Settled, f64::INFINITY);
        let ended = warmup
            .explore(schedule::Span {
                phase,
                length: 1,
                limit,
            })
            .unwrap();
        let rescue = |warmup: &mut Warmup| rules::rescue_stuck_chains(warmup, &ended).unwrap();
        assert_eq!(rescue(warmup), Ruling::Proceed);

        let before: Vec<_> = warmup.chains.iter().map(|x| x.state.clone()).collect();
        let stuck = &mut warmup.chains[1].state;
        stuck.point.noise.iter_mut().for_each(|x| *x *= 4.0);
        assert!(stuck.evaluate(&warmup.transport));
        assert_eq!(rescue(warmup), Ruling::Discard);
        for (k, (chain, old)) in warmup.chains.iter().zip(&before).enumerate() {
            assert_eq!(chain.state.random, old.random);
            assert_eq!(chain.state.point.noise == old.point.noise, k != 1);
        }
        let moved = &warmup.chains[1].state.point.noise;
        assert!(before.iter().any(|old| &old.point.noise == moved));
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
            let changes = (0..9).filter(|_| warmup.may_change(Device::Rescue, 3));
            assert_eq!(changes.count(), allowed);
            assert_eq!(run(warmup).unwrap(), Ruling::Proceed);
            assert!(asked.is_none_or(|asked| asked == warmup.iterations));
        });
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
