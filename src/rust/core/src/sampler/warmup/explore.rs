//! One chain's run through a window of the warm-up, and the tuning of its moves on the way.

use super::plan::Stage;
use crate::sampler::chain::{Chain, Moves, Outcome};
use crate::sampler::local_step::log_unit_step;
use crate::sampler::metropolis::LONGEST_SLOW_STEP;
use crate::sampler::surrogate::Trial;
use crate::sampler::trajectory::Trajectory;
use crate::transport::{Transport, Window};
use crate::{Monitor, Result};

const SLOW_ACCEPTANCE: f64 = 0.35;
const RIDGE_ACCEPTANCE: f64 = 0.5;

const MOST_PERSISTENCE: f64 = 0.9;

/// The most that is asked of trajectories while they seek the posterior.
const SEARCHING_ACCEPTANCE: f64 = 0.8;

/// Slow proposals may cost this share of what trajectories do. They get more if they would otherwise
/// leave the chain unmoved in more than the second share of its iterations.
const SLOW_SHARE: f64 = 0.4;
const UNMOVED: f64 = 0.3;

/// The warm-up makes no spare slow proposals if each costs more than this many gradients.
const COSTLY_FRAME: f64 = 2.5;

/// What one chain brings back from a window.
pub(super) struct Report {
    pub window: Window,
    /// The globals' noise, slow then fast, draw after draw.
    pub globals: Vec<f64>,
    pub step_size: f64,
    pub slow_step: f64,
    pub slow_acceptance: f64,
    pub ridge_step: f64,
    /// The mean square of the gradient in each fast global, which is one for a standard normal.
    pub stiffness: Vec<f64>,
    pub trials: Vec<Trial>,
    /// The slow noise and [`log_unit_step`] of each trajectory.
    pub trajectories: Vec<(Vec<f64>, f64)>,
}

/// Shares the work between the slow and the fast move. Costs are counted, not timed, so that the draws
/// depend on the seed alone.
pub(super) fn slow_proposals(moves: &Moves, transport: &Transport) -> f64 {
    let size = (transport.layout.slow - usize::from(transport.ridge().is_some())).max(1) as f64;
    let steps = (moves.duration / moves.step_size).min(moves.max_steps as f64);
    let affordable = SLOW_SHARE * steps / transport.frame_cost;
    let needed = if moves.is_independent() {
        UNMOVED.ln() / (1.0 - moves.slow_acceptance.clamp(0.25, 0.9)).ln()
    } else {
        // Short proposals walk, and it takes several to get anywhere.
        (size / 2.0).ceil() / moves.slow_step.max(0.25)
    };
    affordable.max(needed).min(6.0 * size)
}

/// The share of its momentum that each fast global should keep. One that is already white would only
/// be slower to change its distance from the centre.
pub(super) fn persistence(reports: &[Report]) -> Vec<f64> {
    let of_global = |k: usize| {
        let total: f64 = reports.iter().map(|report| report.stiffness[k]).sum();
        let kept = 1.0 - (reports.len() as f64 / total).powi(4);
        if kept > 0.0 {
            kept.min(MOST_PERSISTENCE)
        } else {
            0.0
        }
    };
    (0..reports[0].stiffness.len()).map(of_global).collect()
}

/// What the step size should be multiplied by, after so many iterations of a window.
fn step_change(trajectory: Trajectory, target: f64, stage: Stage, iteration: usize) -> f64 {
    if stage == Stage::Searching {
        let acceptance = trajectory.acceptance();
        let too_easy = if acceptance > 0.98 { 1.3 } else { 1.0 };
        return too_easy * (acceptance - target.min(SEARCHING_ACCEPTANCE)).exp();
    }
    let rejection = match trajectory.refinements {
        // In equilibrium a fall in energy is as telling as a rise, and this has the right mean.
        0 => (0.5 * trajectory.rise.abs()).tanh(),
        1 | 2 => 1.0,
        // A chain in a narrow neck is left to refinement, unless it is mostly there.
        _ => 1.5 * (1.0 - target),
    };
    // This keeps a running mean of the rejections at its target, if they go as the cube of the step.
    let weight = 1.4 / (iteration + 4) as f64;
    (1.0 + weight * (rejection / (1.0 - target) - 1.0))
        .cbrt()
        .recip()
}

/// Tunes the slow moves by stochastic approximation, with this `gain`.
fn tune_slow_steps(moves: &mut Moves, outcome: &Outcome, gain: f64) {
    if let Some(acceptance) = outcome.slow_acceptance {
        let longest = match moves.surrogate.is_fitted() {
            true => LONGEST_SLOW_STEP,
            false => 1.0,
        };
        moves.slow_step *= (1.5 * gain * (acceptance - SLOW_ACCEPTANCE)).exp();
        moves.slow_step = moves.slow_step.clamp(1e-6, longest);
    }
    if let Some(acceptance) = outcome.ridge_acceptance {
        moves.ridge_step *= (gain * (acceptance - RIDGE_ACCEPTANCE)).exp();
    }
}

impl Report {
    fn observe(&mut self, chain: &Chain, transport: &Transport) {
        let (frame, point) = (&chain.frame, &chain.point);
        let (noise, gradient) = (&point.noise, &point.gradient);
        transport.observe(frame, noise, gradient, &chain.work, &mut self.window);
        self.globals.extend(&chain.globals(transport));
    }
}

pub(super) fn explore(
    chain: &mut Chain,
    transport: &Transport,
    monitor: &Monitor,
    mut moves: Moves,
    target: f64,
    stage: Stage,
    length: usize,
) -> Result<Report> {
    let mut report = Report {
        window: transport.new_window(),
        globals: Vec::new(),
        step_size: moves.step_size,
        slow_step: moves.slow_step,
        slow_acceptance: 0.0,
        ridge_step: moves.ridge_step,
        stiffness: vec![0.0; transport.layout.globals.len()],
        trials: Vec::new(),
        trajectories: Vec::new(),
    };
    let searching = stage == Stage::Searching;
    if searching {
        chain.leave_slope(transport, monitor)?;
        moves.refinements = 0;
        moves.max_steps = moves.max_steps.min(64);
    }
    chain.trials = (!searching).then(Vec::new);
    let (is_costly, mut proposals) = (transport.frame_cost > COSTLY_FRAME, 0.0);
    for iteration in 0..length {
        // Until the posterior's shape is known, a walk in each hyperparameter does most of the work.
        if stage < Stage::Settled {
            chain.walk_slow(transport, 1.0, true, monitor)?;
            moves.slow_proposals = match (is_costly, searching) {
                (true, _) => 0.25,
                (false, true) => 1.0,
                (false, false) => moves.slow_proposals.min(2.0),
            };
        } else {
            moves.slow_proposals = (slow_proposals(&moves, transport) + 0.5).max(1.0);
        }
        let outcome = chain.iterate(transport, &moves, monitor)?;
        let Trajectory { step, rise, .. } = outcome.trajectory;
        let place = (chain.frame.slow.clone(), log_unit_step(step, rise));
        report.trajectories.push(place);
        moves.step_size *= step_change(outcome.trajectory, target, stage, iteration);
        moves.step_size = moves.step_size.clamp(1e-12, moves.duration);
        report.step_size = moves.step_size;

        let age = if searching {
            1.0
        } else {
            2.0 + iteration as f64
        };
        tune_slow_steps(&mut moves, &outcome, age.powf(-0.7));
        // The later steps are averaged, as any one of them is mostly chance.
        let share = (3.0 / age).min(1.0);
        report.slow_step *= (moves.slow_step / report.slow_step).powf(share);
        report.ridge_step *= (moves.ridge_step / report.ridge_step).powf(share);
        if let Some(acceptance) = outcome.slow_acceptance {
            proposals += 1.0;
            report.slow_acceptance += (acceptance - report.slow_acceptance) / proposals;
            moves.slow_acceptance = report.slow_acceptance;
        }
        let gradient = &chain.point.gradient[transport.layout.globals.clone()];
        for (stiffness, gradient) in report.stiffness.iter_mut().zip(gradient) {
            *stiffness += gradient * gradient / length as f64;
        }
        if stage != Stage::Closing && (!searching || 3 * (iteration + 1) > length) {
            report.observe(chain, transport);
        }
    }
    report.trials = chain.trials.take().unwrap_or_default();
    Ok(report)
}
