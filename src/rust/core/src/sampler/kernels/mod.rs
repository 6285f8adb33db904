//! The moves. Each is a [`Kernel`](super::kernel::Kernel), and [`chain`](super::chain) lists them.

mod autoregressive;
mod hamiltonian;
mod integrator;
mod momentum;
mod ridge;
mod surrogate;
mod swap;
#[cfg(test)]
mod tests;
mod walk;

pub(super) use autoregressive::Autoregressive;
pub(super) use hamiltonian::{Hamiltonian, Trajectory};
pub(super) use ridge::Ridge;
pub(super) use swap::Swap;
pub(super) use walk::Walk;
