//! What the kernels see of a posterior.

use std::fmt::Debug;

use crate::transport::{Frame, Layout, Transport, Work};

/// A density that is close to a standard normal in its *noise*. A change to the *slow* noise needs
/// a new frame, which is costly and has no gradient. The rest of the noise is *fast*.
pub(super) trait Target {
    /// All that depends on the slow noise alone.
    type Frame: Clone + Debug;
    /// What an evaluation leaves behind.
    type Work: Clone + Debug;

    fn layout(&self) -> &Layout;

    fn allocate(&self) -> (Self::Frame, Self::Work);

    fn prepare(&self, slow: &[f64], frame: &mut Self::Frame);

    /// The log density, or minus infinity. It leaves `gradient` for [`Self::finish_gradient`].
    fn log_density(
        &self,
        frame: &Self::Frame,
        fast: &[f64],
        work: &mut Self::Work,
        gradient: &mut [f64],
    ) -> f64;

    /// Completes the gradient in the fast noise, straight after [`Self::log_density`].
    fn finish_gradient(&self, frame: &Self::Frame, work: &mut Self::Work, gradient: &mut [f64]);
}

impl Target for Transport {
    type Frame = Frame;
    type Work = Work;

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn allocate(&self) -> (Frame, Work) {
        (self.new_frame(), self.new_work())
    }

    fn prepare(&self, slow: &[f64], frame: &mut Frame) {
        frame.slow.copy_from_slice(slow);
        self.prepare(frame);
    }

    fn log_density(
        &self,
        frame: &Frame,
        fast: &[f64],
        work: &mut Work,
        gradient: &mut [f64],
    ) -> f64 {
        self.log_density(frame, fast, work, gradient)
    }

    fn finish_gradient(&self, frame: &Frame, work: &mut Work, gradient: &mut [f64]) {
        self.finish_gradient(frame, work, gradient);
    }
}
