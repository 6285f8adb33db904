//! What a window of warm-up draws shows of the posterior.

use super::globals::GlobalDraw;
use super::noncentring::EffectSums;
use super::regression::Forces;
use super::sums::Sums;

#[derive(Debug, Clone, Default)]
pub(crate) struct Window {
    pub(super) globals: Vec<GlobalDraw>,
    /// Each count's log mean, with the gradient and the curvature there.
    pub(super) counts: Sums<3>,
    /// The negative binomial's dispersion at which every draw's counts are measured. Curvatures at
    /// the draws' own dispersions would have a mean that suits none of them.
    pub(super) dispersion: f64,
    /// Each row's share missed. Then, before any row effect that is placed
    /// last: its log mean, the gradient in that, and its logit less the level.
    pub(super) rows: Sums<4>,
    /// As [`Linked::refit`](super::linked::Linked::refit) takes them.
    pub(super) linked: Sums<5>,
    pub(super) wide: Sums<5>,
    pub(super) audits: Sums<3>,
    pub(super) margins: Sums<2>,
    /// Those of each reporting term.
    pub(super) effects: Vec<EffectSums>,
    /// Present if the effects are to be regressed on the globals.
    pub(super) forces: Option<Forces>,
}

impl Window {
    pub fn merge(&mut self, other: Self) {
        self.globals.extend(other.globals);
        self.counts.merge(&other.counts);
        self.rows.merge(&other.rows);
        self.linked.merge(&other.linked);
        self.wide.merge(&other.wide);
        self.audits.merge(&other.audits);
        self.margins.merge(&other.margins);
        for (sums, other) in self.effects.iter_mut().zip(&other.effects) {
            sums.merge(other);
        }
        if let (Some(forces), Some(other)) = (&mut self.forces, &other.forces) {
            forces.merge(other);
        }
    }
}
