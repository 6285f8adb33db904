//! What a caller gives the sampler, and gets back.

use crate::error::require;
use crate::linear::{AsArrays, Processor};
use crate::model::Description;
use crate::transport::{Origin, Transport};
use crate::{Devices, Result};

/// How to run. The draws depend on everything here but `cores`.
#[derive(Debug, Clone)]
pub struct Settings {
    pub seed: u64,
    pub chains: usize,
    pub cores: usize,
    /// Warm-up iterations a chain. `None` lets the sampler choose, and tune for longer if it must.
    pub warmup: Option<usize>,
    /// Stored draws a chain. `None` samples until the targets below are met.
    pub draws: Option<usize>,
    /// Iterations for each stored draw, when `draws` is set.
    pub thin: usize,
    /// With `draws` unset, the most iterations a chain after warm-up.
    pub max_iterations: usize,
    /// With `draws` unset, the most stored draws a chain. Longer runs are thinned.
    pub max_stored: usize,
    pub target_rhat: f64,
    /// For bulk and tail effective sample sizes alike.
    pub target_ess: f64,
    /// The mean acceptance probability that the step size is tuned to.
    pub target_acceptance: f64,
    /// The most steps in one trajectory, before any refinement.
    pub max_steps: usize,
    /// Whether to use the processor's vector instructions.
    pub simd: bool,
    /// How many annealing runs estimate the marginal likelihood; zero for none.
    pub annealing_runs: usize,
    /// The temperatures in each of those runs.
    pub annealing_steps: usize,
    /// For tests and benchmarks.
    pub devices: Devices,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 0,
            chains: 4,
            cores: 1,
            warmup: None,
            draws: None,
            thin: 1,
            max_iterations: 32_000,
            max_stored: 1000,
            target_rhat: 1.01,
            target_ess: 400.0,
            target_acceptance: 0.9,
            max_steps: 256,
            simd: true,
            annealing_runs: 0,
            annealing_steps: 200,
            devices: Devices::default(),
        }
    }
}

impl Settings {
    /// The bytes that a chain's effects take, with this many in a draw, if the run's length is known.
    pub fn room_for(&self, effects: usize) -> Option<usize> {
        self.draws.map(|draws| draws.saturating_mul(4 * effects))
    }

    /// An untuned one.
    pub(super) fn transport(&self, description: &Description, origin: Origin) -> Result<Transport> {
        Transport::new(description, Processor::new(self.simd), origin, self.devices)
    }

    pub(super) fn validate(&self) -> Result<()> {
        let most = i32::MAX as usize;
        let lengths = [
            self.draws.unwrap_or(1),
            self.thin,
            self.max_iterations,
            self.max_stored,
        ];
        require(
            (1..=1024).contains(&self.chains),
            "there must be 1 to 1,024 chains",
        )?;
        require(
            lengths.iter().all(|length| (1..=most).contains(length))
                && self.warmup.is_none_or(|warmup| warmup <= most),
            "run lengths must be positive and below 2^31",
        )?;
        require(
            self.target_rhat > 1.0 && self.target_ess >= 0.0,
            "the target R-hat must be above one, and the target sample size not negative",
        )?;
        require(
            self.target_acceptance > 0.0 && self.target_acceptance < 1.0,
            "the target acceptance must lie between 0 and 1",
        )?;
        require(
            (1..=1 << 20).contains(&self.max_steps)
                && (1..=1 << 20).contains(&self.annealing_steps)
                && self.annealing_runs <= 1 << 20,
            "steps must be positive, and steps and annealing runs at most 2^20",
        )
    }
}

/// One chain's stored draws, draw after draw.
#[derive(Debug, Clone, Default)]
pub struct ChainDraws {
    /// The process coefficients, the reporting coefficients, then the hyperparameters.
    pub parameters: Vec<f64>,
    /// The levels of each process term, then of each reporting term, scales applied. Single
    /// precision halves the largest thing that a fit holds, far below Monte Carlo error.
    pub effects: Vec<f32>,
    /// The levels of reporting that are held.
    pub levels: Vec<f64>,
    /// Trajectories that diverged since the warm-up, stored or not.
    pub divergences: usize,
    /// Evaluations of the density, with or without its gradient, warm-up included.
    pub gradients: u64,
    /// The mean acceptance probability of trajectories since the warm-up.
    pub acceptance: f64,
}

/// Writes effects as a fit keeps them: four bytes each, little-endian.
pub fn write_effects(effects: &[f32], bytes: &mut [u8]) {
    for (bytes, effect) in bytes.as_arrays_mut().0.iter_mut().zip(effects) {
        *bytes = effect.to_le_bytes();
    }
}

/// A mode of the posterior other than the one that was sampled.
#[derive(Debug, Clone)]
pub struct Mode {
    /// Roughly the log of its mass over that of the chains' mode.
    pub log_odds: f64,
    /// The means of the parameters there, in the order of [`ChainDraws::parameters`].
    pub parameters: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Fit {
    pub chains: Vec<ChainDraws>,
    /// Stored draws a chain.
    pub draws: usize,
    /// Iterations for each stored draw.
    pub thin: usize,
    /// Iterations a chain that were spent on tuning and discarded.
    pub warmup: usize,
    pub step_size: f64,
    /// The instruction set that ran: "avx512", "avx2", "neon" or "scalar".
    pub instructions: &'static str,
    /// The log weight of each annealing run. The mean weight estimates the marginal likelihood,
    /// up to a factor that depends only on the terms' sparse precision matrices.
    pub log_weights: Vec<f64>,
    pub other_modes: Vec<Mode>,
    pub held: Option<HeldLevels>,
}

/// What came of holding the levels of reporting.
#[derive(Debug, Clone)]
pub struct HeldLevels {
    /// Whether the draws show no sign that the counts have moved them.
    pub is_held: bool,
    pub profiles: Vec<LevelProfile>,
}

/// The counts' log marginal likelihood over the range of one level, less that at its `centre`.
#[derive(Debug, Clone)]
pub struct LevelProfile {
    pub centre: f64,
    pub logits: Vec<f64>,
    pub log_likelihood: Vec<f64>,
}
