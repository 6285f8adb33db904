//! A state and the list of kernels that move it.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::interface::Settings;
use super::kernel::{Context, Kernel};
use super::kernels::{Autoregressive, Hamiltonian, Ridge, Swap, Trajectory, Walk};
use super::state::{State, StateOf};
use super::target::Target;
use crate::Result;
use crate::model::Unknowns;
use crate::transport::Transport;

#[derive(Debug, Clone)]
pub(super) struct Chain {
    pub state: StateOf<Transport>,
    pub kernels: Kernels,
    /// Its place among the chains whose mixing is watched.
    pub number: Option<usize>,
}

#[derive(Debug, Clone)]
pub(super) struct Kernels {
    swap: Swap,
    walk: Walk,
    ridge: Ridge,
    autoregressive: Autoregressive,
    pub hamiltonian: Hamiltonian,
}

/// A chain without its frames and work, which take most of its memory.
#[derive(Debug)]
pub(super) struct Parked {
    seeds: Xoshiro256PlusPlus,
    slow: Vec<f64>,
    noise: Vec<f64>,
    kernels: Kernels,
}

impl Parked {
    /// The chain is not watched, and has counted only the gradient that this takes.
    pub fn resume(&mut self, transport: &Transport) -> Chain {
        let mut state = State::new(transport, &mut self.seeds);
        state.slow.clone_from(&self.slow);
        state.point.noise.clone_from(&self.noise);
        Target::prepare(transport, &self.slow, &mut state.frame);
        state.evaluate(transport);
        Chain {
            state,
            kernels: self.kernels.clone(),
            number: None,
        }
    }
}

impl Chain {
    /// The copy has a random stream of its own.
    pub fn park(&self, seeds: &mut Xoshiro256PlusPlus) -> Parked {
        Parked {
            seeds: Xoshiro256PlusPlus::from_rng(seeds),
            slow: self.state.slow.clone(),
            noise: self.state.point.noise.clone(),
            kernels: self.kernels.clone(),
        }
    }

    pub fn new(
        number: usize,
        transport: &Transport,
        settings: &Settings,
        seeds: &mut Xoshiro256PlusPlus,
    ) -> Self {
        Self {
            number: Some(number),
            state: State::new(transport, seeds),
            kernels: Kernels {
                swap: Swap::default(),
                walk: Walk::new(transport.layout.slow),
                ridge: Ridge::default(),
                autoregressive: Autoregressive::default(),
                hamiltonian: Hamiltonian::new(settings, transport.processor),
            },
        }
    }

    /// Gives each kernel its turn.
    pub fn iterate(&mut self, context: &Context<Transport>) -> Result<Trajectory> {
        let Self {
            state,
            kernels,
            number,
        } = self;
        let context = &Context {
            steps: kernels.hamiltonian.usual_steps(),
            ..*context
        };
        kernels.swap.advance(state, context)?;
        kernels.walk.advance(state, context)?;
        kernels.ridge.advance(state, context)?;
        kernels.autoregressive.advance(state, context)?;
        let trajectory = kernels.hamiltonian.advance(state, context)?;
        context.monitor.advance();
        if let Some(number) = *number {
            context.monitor.record(number, || {
                let mut unknowns = Unknowns::default();
                context.target.read(&state.work, &mut unknowns);
                unknowns.parameters.iter().collect()
            });
        }
        Ok(trajectory.expect("every iteration has a trajectory"))
    }
}

/// See [`Kernel::pool`].
pub(super) fn pool(chains: &mut [Chain], ended: &Context<Transport>) {
    fn each<K>(chains: &mut [Chain], kernel: fn(&mut Kernels) -> &mut K) -> Vec<&mut K> {
        chains.iter_mut().map(|x| kernel(&mut x.kernels)).collect()
    }
    Kernel::pool(&mut each(chains, |x| &mut x.swap), ended);
    Kernel::pool(&mut each(chains, |x| &mut x.walk), ended);
    Kernel::pool(&mut each(chains, |x| &mut x.ridge), ended);
    Kernel::pool(&mut each(chains, |x| &mut x.autoregressive), ended);
    Kernel::pool(&mut each(chains, |x| &mut x.hamiltonian), ended);
}
