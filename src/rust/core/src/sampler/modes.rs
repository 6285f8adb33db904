//! Other modes of the posterior.
//!
//! The log of the logistic function at `t` is `t` plus that at `-t`. So wherever the process can
//! absorb the reporting predictor, the same counts are explained with its slopes reversed. Chains
//! seldom cross between such modes, and may all agree on the wrong one.
//!
//! A cheap [search](super::search) suggests where other modes may be. Chains are warmed up afresh at each
//! such place, and if they stay there, the mode's mass is estimated by annealing. Sampling then
//! takes place in the heaviest mode, and the others are reported.

use rand::rngs::Xoshiro256PlusPlus;

use super::chain::Chain;
use super::interface::{Mode, Settings};
use super::kernel::Context;
use super::marginal_likelihood::anneal;
use super::search::Candidates;
use super::warmup::{Tuned, tune};
use crate::linear::dot;
use crate::model::Unknowns;
use crate::model::family::normalise;
use crate::transport::{Origin, Transport, Work};
use crate::{Error, Monitor, Result, threads};

/// Modes whose log odds are below this are not reported.
const NEGLIGIBLE: f64 = -5.0;

/// A place is first tried with a warm-up of this length, and trajectories of at most so many steps.
const TRIAL: usize = 40;
const TRIAL_STEPS: usize = 16;

/// The iterations of each chain from which a mode's place is judged.
const SURVEY: usize = 20;

/// Two modes are apart if some coefficient's means differ by this many times the sum of its sds.
const APART: f64 = 1.5;

/// A chain has come home if it is less than this share of the way to where it started.
const HELD: f64 = 0.25;

/// Chains tuned in one mode, with the mean and sd of each parameter there.
struct Basin {
    tuned: Tuned,
    mean: Vec<f64>,
    sd: Vec<f64>,
    /// The places of the reporting coefficients among the parameters.
    reporting: std::ops::Range<usize>,
}

impl Basin {
    fn new(mut tuned: Tuned, settings: &Settings, monitor: &Monitor) -> Result<Self> {
        let context = Context::new(&tuned.transport, monitor, settings.devices);
        let survey = |chain: &mut Chain| {
            let mut unknowns = Unknowns::default();
            let draw = |_| {
                chain.iterate(&context)?;
                context.target.read(&chain.state.work, &mut unknowns);
                Ok(unknowns.parameters.clone())
            };
            (0..SURVEY).map(draw).collect::<Result<Vec<_>>>()
        };
        let draws = threads::map(tuned.chains.iter_mut(), survey)?.concat();
        let reporting = draws[0].process.len()..draws[0].process.len() + draws[0].reporting.len();
        let draws: Vec<Vec<f64>> = draws.iter().map(|x| x.iter().collect()).collect();
        let average = |value: &dyn Fn(&[f64]) -> f64| {
            draws.iter().map(|x| value(x)).sum::<f64>() / draws.len() as f64
        };
        let mean: Vec<f64> = (0..draws[0].len()).map(|k| average(&|x| x[k])).collect();
        let sd = (0..mean.len())
            .map(|k| average(&|x| (x[k] - mean[k]).powi(2)).sqrt())
            .collect();
        Ok(Self {
            tuned,
            mean,
            sd,
            reporting,
        })
    }

    fn is_apart_from(&self, other: &Self) -> bool {
        let differs =
            |k: usize| (self.mean[k] - other.mean[k]).abs() > APART * (self.sd[k] + other.sd[k]);
        self.reporting.clone().any(differs)
    }

    /// Whether every chain has stayed nearer to its `start` than to `home`. If one has crossed in so
    /// short a run, then the chains at home cross too, as often as the masses require.
    fn holds_chains_from(&self, home: &Self, start: &Work) -> bool {
        let standardised = |work: &Work| {
            let place = home.reporting.clone();
            let centred = work.reporting_coefficients().iter().zip(place);
            centred
                .map(|(x, k)| (x - home.mean[k]) / home.sd[k])
                .collect::<Vec<_>>()
        };
        let axis = standardised(start);
        let is_held =
            |chain: &Chain| dot(&standardised(&chain.state.work), &axis) > HELD * dot(&axis, &axis);
        self.tuned.chains.iter().all(is_held)
    }

    /// The log of the mode's mass, up to a constant. Annealing from a transport that is tuned to
    /// one mode stays within it.
    fn log_mass(&self, seeds: &mut Xoshiro256PlusPlus, monitor: &Monitor) -> Result<f64> {
        let settings = Settings {
            annealing_runs: 12,
            annealing_steps: 60,
            ..Settings::default()
        };
        let mut weights = anneal(&self.tuned, &settings, seeds, monitor)?;
        Ok(normalise(&mut weights))
    }
}

/// Warms the chains up, in the heaviest mode that can be found, and lists the other modes. A
/// warm-up of a length that was asked for stays in the mode that it first reaches.
pub(super) fn tune_in_heaviest(
    untuned: impl Fn(Origin) -> Result<Transport>,
    seeds: &mut Xoshiro256PlusPlus,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<(Tuned, Vec<Mode>)> {
    let mut first = tune(&untuned, None, seeds, settings, monitor)?;
    let Candidates { starts, is_split } = std::mem::take(&mut first.candidates);
    if starts.is_empty() {
        return Ok((first, Vec::new()));
    }
    let (is_free, mut iterations) = (settings.warmup.is_none(), first.iterations);
    // A mode's own tilt is learnt from this one, and every tilt is zero at the same levels. Modes are
    // therefore weighed at those levels.
    let (origin, tilt) = (first.origin, first.transport.tilt().cloned());
    let untuned = |origin| untuned(origin).map(|x| x.tilted(tilt.clone()));
    let mut basins = vec![Basin::new(first, settings, monitor)?];
    let free = Settings {
        warmup: None,
        ..settings.clone()
    };
    // Chains that were split between modes are replaced by the first that start in one.
    let mut is_unfit = is_split && is_free;
    let brief = Settings {
        warmup: Some(TRIAL),
        max_steps: settings.max_steps.min(TRIAL_STEPS),
        ..settings.clone()
    };
    let mut settle = |start: &Work, settings: &Settings| match tune(
        &untuned,
        Some((origin, start)),
        seeds,
        settings,
        monitor,
    ) {
        Err(Error::Numerical(_)) => Ok(None),
        tuned => Basin::new(tuned?, settings, monitor).map(Some),
    };
    let is_new = |basin: &Basin, known: &[Basin]| known.iter().all(|x| x.is_apart_from(basin));
    for start in &starts {
        let Some(trial) = settle(start, &brief)? else {
            continue;
        };
        let is_promising = is_new(&trial, &basins) && trial.holds_chains_from(&basins[0], start);
        if !(is_unfit || is_promising) {
            continue;
        }
        let Some(basin) = settle(&trial.tuned.chains[0].state.work, &free)? else {
            continue;
        };
        iterations += if is_free { basin.tuned.iterations } else { 0 };
        if std::mem::take(&mut is_unfit) {
            basins.clear();
        }
        if is_new(&basin, &basins) {
            basins.push(basin);
        }
    }
    let mut masses = vec![0.0; basins.len()];
    if basins.len() > 1 {
        for (mass, basin) in masses.iter_mut().zip(&basins) {
            *mass = basin.log_mass(seeds, monitor)?;
        }
    }
    let heaviest = (0..basins.len()).max_by(|&a, &b| masses[a].total_cmp(&masses[b]));
    let chosen = heaviest.filter(|_| is_free).unwrap_or(0);
    let (mut tuned, home) = (basins.remove(chosen).tuned, masses.remove(chosen));
    tuned.iterations = iterations;
    let others = basins.into_iter().zip(masses).map(|(basin, mass)| Mode {
        log_odds: mass - home,
        parameters: basin.mean,
    });
    Ok((
        tuned,
        others.filter(|mode| mode.log_odds > NEGLIGIBLE).collect(),
    ))
}
