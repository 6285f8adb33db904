//! What the data say about each level of a reporting term, as one noisy observation of it.
//!
//! The observation is of the level's effect on the log mean, `reach * z`, where `reach` is the
//! term's sd times the share of cases missed. Its noise is that of the counts, plus the variance of
//! whatever else could explain the same rows. Some of that is the level's own, such as the negative
//! binomial's dispersion, and some is shared by a group, such as the rows of an area. So as those
//! scales trade against the term's, effects pass from one to the other without resistance.

mod gaussian;
mod rivals;
mod warp;

pub(super) use gaussian::{Gaussian, GaussianWork};
pub(super) use rivals::Rival;
use rivals::Rivals;
use warp::Warp;
pub(super) use warp::{Place, WarpWork};

use super::globals::Values;
use crate::linear::{Index, add_scaled};
use crate::model::{Description, Precision, Term, distinct};

/// Corrections to precisions are damped where the data add less than this to the prior's.
const SLIGHT: f64 = 0.02;

/// This share of a rival's typical variance is never taken away. The observations are not exact,
/// and centring on them any more tightly would throw the noise far out.
const SLACK: f64 = 0.15;

/// The variance of a group that nothing shifts.
const UNSHIFTED: f64 = 1e-100;

#[derive(Debug)]
pub(super) struct Centring {
    /// For each thinned row with a level: its place in the likelihood, variable and weight.
    pub rows: Vec<(usize, usize, f64)>,
    /// The precision that each variable has from anything but thinned counts.
    direct: Vec<f64>,
    /// Whether the variables are the levels. If not, each is treated as a typical level.
    pub by_level: bool,
    pub groups: Index,
    group_count: usize,
    own_rivals: Rivals,
    group_rivals: Rivals,
    count_variance: Vec<f64>,
    /// The square of how far each variable moves its log means, beside a typical one.
    gain: Vec<f64>,
    /// A learnt factor on each precision.
    correction: Vec<f64>,
    observation: Vec<f64>,
    pub warp: Option<Warp>,
}

/// For one variable in one draw: what [`Gaussian::decompose`] gives, then [`WarpWork::decompose`].
pub(super) type Parts = [f64; 6];

/// What a window of draws shows of one variable.
#[derive(Debug, Clone, Copy)]
pub(super) struct Seen {
    /// The means of its parts.
    pub parts: Parts,
    /// The sd that its noise should have had.
    pub stretch: f64,
}

/// The slices at one length, which lets the compiler drop bounds checks and vectorise.
#[inline(always)]
fn cut<const N: usize>(vectors: &mut [Vec<f64>; N], length: usize) -> [&mut [f64]; N] {
    vectors.each_mut().map(|vector| &mut vector[..length])
}

impl Centring {
    /// `rows` are the description's rows in the order of the logits. Those that are thinned have
    /// `None` in `direct`, and the others the precision that they give their logit. `variable` is
    /// the place of each free variable.
    pub fn new(
        description: &Description,
        term: &Term,
        variable: &[usize],
        rows: &[usize],
        direct: &[Option<f64>],
    ) -> Self {
        let (size, by_level) = (
            variable.len(),
            matches!(term.precision, Precision::Identity),
        );
        let place = |level: usize| if by_level { variable[level] } else { level };
        let mut centring = Self {
            rows: Vec::new(),
            direct: vec![0.0; term.levels],
            by_level,
            groups: Index::new(vec![0; size]),
            group_count: 1,
            own_rivals: Vec::new(),
            group_rivals: Vec::new(),
            count_variance: vec![f64::INFINITY; size],
            gain: vec![1.0; size],
            correction: vec![1.0; size],
            observation: vec![0.0; size],
            warp: None,
        };
        let (mut thinned, mut complete) = (Vec::new(), Vec::new());
        for (i, &row) in rows.iter().enumerate() {
            let square = term.weight[row].powi(2);
            if let Some(precision) = direct[i] {
                term.level[row]
                    .inspect(|&level| centring.direct[place(level)] += square * precision);
                complete.extend((row < description.observations.lower.len()).then_some(row));
            } else {
                centring
                    .rows
                    .extend(term.level[row].map(|level| (i, place(level), term.weight[row])));
                thinned.push(row);
            }
        }
        for (rival, shares) in rivals::within(description, term, &thinned) {
            let mut placed = shares.clone();
            shares
                .iter()
                .enumerate()
                .for_each(|(level, &share)| placed[place(level)] = share);
            centring
                .own_rivals
                .push((rival, centring.by_variable(placed)));
        }
        if by_level {
            centring.group(
                variable,
                rivals::around(description, term, &thinned, &complete),
            );
        }
        centring.warp = centring
            .suits_warp(description, term)
            .then(|| Warp::new(size));
        centring
    }

    /// Numbers the groups in the order of their variables, so that their index falls into runs.
    fn group(&mut self, variable: &[usize], (of_level, rivals): (Vec<usize>, Rivals)) {
        let mut of_variable = vec![0; variable.len()];
        variable
            .iter()
            .zip(of_level)
            .for_each(|(&j, group)| of_variable[j] = group);
        let (first, groups) = distinct(of_variable.iter().copied(), |group| group);
        (self.group_count, self.groups) = (first.len(), Index::new(groups));
        let renumbered = |shares: Vec<f64>| first.iter().map(|&group| shares[group]).collect();
        self.group_rivals = rivals
            .into_iter()
            .map(|(rival, shares)| (rival, renumbered(shares)))
            .collect();
    }

    fn by_variable(&self, by_level: Vec<f64>) -> Vec<f64> {
        if self.by_level {
            return by_level;
        }
        vec![by_level.iter().sum::<f64>() / by_level.len() as f64; self.correction.len()]
    }

    pub fn new_work(&self) -> GaussianWork {
        GaussianWork::new(self.correction.len(), self.group_count)
    }

    pub fn new_warp_work(&self) -> WarpWork {
        let size = self.warp.as_ref().map_or(0, |_| self.correction.len());
        WarpWork::new(size, self.group_count)
    }

    /// Takes typical values with the term's reach there; and, for each row, the Poisson precision of
    /// its log mean and its share missed over the typical share.
    pub fn weigh(&mut self, typical: &Values, reach: f64, of_row: impl Fn(usize) -> (f64, f64)) {
        let (mut plain, mut gained) = (self.direct.clone(), self.direct.clone());
        for &(row, level, weight) in &self.rows {
            let ((precision, gain), square) = (of_row(row), weight * weight);
            plain[level] += square * precision;
            gained[level] += square * precision * gain * gain;
        }
        let (plain, gained) = (self.by_variable(plain), self.by_variable(gained));
        self.count_variance = plain.iter().map(|x| 1.0 / x).collect();
        for (rival, shares) in &self.own_rivals {
            add_scaled(
                &mut self.count_variance,
                SLACK * rival.variance(&typical.hyperparameters),
                shares,
            );
        }
        self.gain = plain
            .iter()
            .zip(gained)
            .map(|(&x, y)| if x > 0.0 { y / x } else { 0.0 })
            .collect();
        self.fit_warp(typical, reach, &plain);
    }

    pub fn own_rivals(&self) -> impl Iterator<Item = Rival> {
        self.own_rivals.iter().map(|&(rival, _)| rival)
    }

    /// Whether the Gaussian depends on the hyperparameters.
    pub fn varies(&self) -> bool {
        !(self.own_rivals.is_empty() && self.group_rivals.is_empty())
    }

    /// Sets the Gaussian for these hyperparameters.
    #[inline(always)]
    pub fn prepare(&self, hyperparameters: &[f64], gaussian: &mut Gaussian) {
        let Gaussian {
            precision,
            group_precision,
            ..
        } = gaussian;
        precision.clone_from(&self.count_variance);
        group_precision.clear();
        group_precision.resize(self.group_count, UNSHIFTED);
        for (rivals, variance) in [
            (&self.own_rivals, &mut *precision),
            (&self.group_rivals, group_precision),
        ] {
            for (rival, shares) in rivals {
                add_scaled(variance, rival.variance(hyperparameters), shares);
            }
            variance.iter_mut().for_each(|x| *x = 1.0 / *x);
        }
        for ((precision, gain), correction) in
            precision.iter_mut().zip(&self.gain).zip(&self.correction)
        {
            *precision *= gain * correction;
        }
        gaussian.observe(&self.groups, &self.observation);
    }

    pub fn retune(&mut self, seen: impl Fn(usize) -> Seen) {
        for j in 0..self.correction.len() {
            let Seen {
                parts: [shared, explained, residual, variance, warped @ ..],
                stretch,
            } = seen(j);
            let added = |variance: f64| (1.0 / variance - 1.0).max(0.0) + SLIGHT;
            let change = added(variance * stretch * stretch) / added(variance);
            // The counts are all that a level can learn from, whatever wild gradients suggest.
            let change = if self.by_level {
                change.min(2.0 / self.correction[j])
            } else {
                change
            };
            let mut own = explained + residual * (variance / change + 1.0 - variance);
            if let Some(warp) = &mut self.warp {
                own *= warp.retune(j, warped, 1.0 - variance);
            }
            if (shared + own).is_finite() && change.is_normal() {
                self.observation[j] = shared + own;
                self.correction[j] *= change;
            }
        }
    }
}
