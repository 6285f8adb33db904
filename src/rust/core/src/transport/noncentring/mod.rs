//! What the data say about each level of a reporting term, as one noisy observation of it.
//!
//! The observation is of the level's effect on the log mean, `reach * z`, where `reach` is the
//! term's sd times the share of cases missed. Its noise is that of the counts, plus the variance of
//! whatever else could explain the same rows. Some of that is the level's own, such as the negative
//! binomial's dispersion, and some is shared by a group, such as the rows of an area. So as those
//! scales trade against the term's, effects pass from one to the other without resistance.

mod competitors;
mod contrasts;
mod gaussian;
mod skew;

pub(super) use competitors::Competitor;
use competitors::Competitors;
use contrasts::Contrasts;
pub(super) use contrasts::ContrastsWork;
pub(super) use gaussian::{Gaussian, GaussianWork};
use skew::Skew;
pub(super) use skew::{Place, SkewWork};

use super::globals::Values;
use crate::linear::{Index, Processor, add_scaled};
use crate::model::{Description, Precision, Term, distinct};

/// Corrections to precisions are damped where the data add less than this to the prior's.
const SLIGHT: f64 = 0.02;

/// This share of a competitor's typical variance is never taken away. The observations are not exact,
/// and centring on them any more tightly would throw the noise far out.
const SLACK: f64 = 0.15;

/// The variance of a group that nothing shifts.
const UNSHIFTED: f64 = 1e-100;

#[derive(Debug)]
pub(super) struct Noncentring {
    /// For each thinned row with a level: its place in the likelihood, variable and weight.
    pub rows: Vec<(usize, usize, f64)>,
    /// How many logits there are.
    logits: usize,
    /// The precision that each variable has from anything but thinned counts.
    direct: Vec<f64>,
    /// Whether the variables are the levels. If not, each is treated as a typical level.
    pub by_level: bool,
    pub groups: Index,
    group_count: usize,
    nested: Competitors,
    /// Whether each nested competitor varies within a level.
    is_finer: Vec<bool>,
    enclosing: Competitors,
    count_variance: Vec<f64>,
    /// The square of how far each variable moves its log means, beside a typical one.
    gain: Vec<f64>,
    /// The precision that each variable, and each group, has from evidence. No competitor dilutes it.
    evidence: Vec<f64>,
    group_evidence: Vec<f64>,
    /// A learnt factor on each precision.
    correction: Vec<f64>,
    observation: Vec<f64>,
    /// A term has at most one of these two.
    pub skew: Option<Skew>,
    pub contrasts: Option<Contrasts>,
    processor: Processor,
}

/// How much one row can say about an effect.
#[derive(Debug, Clone, Copy)]
pub(super) struct RowWeights {
    /// The Poisson precision of its log mean.
    pub precision: f64,
    /// Its share missed over the typical share.
    pub gain: f64,
    /// The precision that evidence gives its logit times the typical share missed.
    pub evidence: f64,
    /// Its usual logit, and how far above its usual log mean its count would put that.
    pub logit: f64,
    pub residual: f64,
}

/// What one draw shows of one variable. The first three add up to the observation that would give
/// the likelihood the gradient that it has in that draw.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Parts {
    /// What the variable's group explains.
    pub shared: f64,
    /// What the effect itself explains.
    pub explained: f64,
    pub residual: f64,
    /// The variance of the variable, given its observation.
    pub variance: f64,
    /// For a skewed variable: how far the rest of its logit is from the level, and one over the
    /// derivative of its skew.
    pub offset: f64,
    pub flatness: f64,
}

impl Parts {
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.shared += factor * other.shared;
        self.explained += factor * other.explained;
        self.residual += factor * other.residual;
        self.variance += factor * other.variance;
        self.offset += factor * other.offset;
        self.flatness += factor * other.flatness;
    }
}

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

impl Noncentring {
    /// `rows` are the description's rows in the order of the logits. Those that are thinned have
    /// `None` in `direct`, and the others the precision that they give their logit. `variable` is
    /// the place of each free variable.
    pub fn new(
        description: &Description,
        term: &Term,
        variable: &[usize],
        rows: &[usize],
        direct: &[Option<f64>],
        processor: Processor,
    ) -> Self {
        let (size, by_level) = (
            variable.len(),
            matches!(term.precision, Precision::Identity),
        );
        let place = |level: usize| if by_level { variable[level] } else { level };
        let mut noncentring = Self {
            rows: Vec::new(),
            logits: rows.len(),
            direct: vec![0.0; term.levels],
            by_level,
            groups: Index::new(vec![0; size], processor),
            group_count: 1,
            nested: Vec::new(),
            is_finer: Vec::new(),
            enclosing: Vec::new(),
            count_variance: vec![f64::INFINITY; size],
            gain: vec![1.0; size],
            evidence: vec![0.0; size],
            group_evidence: Vec::new(),
            correction: vec![1.0; size],
            observation: vec![0.0; size],
            skew: None,
            contrasts: None,
            processor,
        };
        let (mut thinned, mut complete) = (Vec::new(), Vec::new());
        for (i, &row) in rows.iter().enumerate() {
            let square = term.weight[row].powi(2);
            if let Some(precision) = direct[i] {
                term.level[row]
                    .inspect(|&level| noncentring.direct[place(level)] += square * precision);
                complete.extend((row < description.observations.lower.len()).then_some(row));
            } else {
                noncentring
                    .rows
                    .extend(term.level[row].map(|level| (i, place(level), term.weight[row])));
                thinned.push(row);
            }
        }
        for (competitor, shares) in competitors::within(description, term, &thinned) {
            noncentring
                .is_finer
                .push(competitor.is_finer(description, term));
            let mut placed = shares.clone();
            shares
                .iter()
                .enumerate()
                .for_each(|(level, &share)| placed[place(level)] = share);
            noncentring
                .nested
                .push((competitor, noncentring.by_variable(placed)));
        }
        if by_level {
            noncentring.group(
                variable,
                competitors::around(description, term, &thinned, &complete),
            );
        }
        noncentring.skew = noncentring
            .suits_skew(description, term)
            .then(|| Skew::new(size));
        noncentring
    }

    /// Numbers the groups in the order of their variables, so that their index falls into runs.
    fn group(&mut self, variable: &[usize], (of_level, competitors): (Vec<usize>, Competitors)) {
        let mut of_variable = vec![0; variable.len()];
        variable
            .iter()
            .zip(of_level)
            .for_each(|(&j, group)| of_variable[j] = group);
        let (first, groups) = distinct(of_variable.iter().copied(), |group| group);
        (self.group_count, self.groups) = (first.len(), Index::new(groups, self.processor));
        let renumbered = |shares: Vec<f64>| first.iter().map(|&group| shares[group]).collect();
        self.enclosing = competitors
            .into_iter()
            .map(|(competitor, shares)| (competitor, renumbered(shares)))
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

    pub fn new_skew_work(&self) -> SkewWork {
        let size = self.skew.as_ref().map_or(0, |_| self.correction.len());
        SkewWork::new(size, self.group_count)
    }

    /// Takes typical values, with the term's reach there.
    pub fn weigh(&mut self, typical: &Values, reach: f64, of_row: impl Fn(usize) -> RowWeights) {
        let (mut plain, mut gained) = (self.direct.clone(), self.direct.clone());
        let mut crossed = self.direct.clone();
        let mut from_evidence = vec![0.0; self.direct.len()];
        for &(row, level, weight) in &self.rows {
            let (
                RowWeights {
                    precision,
                    gain,
                    evidence,
                    ..
                },
                square,
            ) = (of_row(row), weight * weight);
            from_evidence[level] += square * evidence;
            plain[level] += square * precision;
            crossed[level] += square * precision * gain;
            gained[level] += square * precision * gain * gain;
        }
        self.evidence = self.by_variable(from_evidence);
        if self.is_finer.contains(&false) && self.by_level && self.skew.is_none() {
            self.set_contrasts_apart((typical, reach), &of_row, [&plain, &crossed], &mut gained);
        }
        self.group_evidence.resize(self.group_count, 0.0);
        self.groups.total(&self.evidence, &mut self.group_evidence);
        let (plain, gained) = (self.by_variable(plain), self.by_variable(gained));
        self.count_variance = plain.iter().map(|x| 1.0 / x).collect();
        for (competitor, shares) in &self.nested {
            add_scaled(
                &mut self.count_variance,
                SLACK * competitor.variance(&typical.parameters.hyperparameters),
                shares,
            );
        }
        self.gain = plain
            .iter()
            .zip(gained)
            .map(|(&x, y)| if x > 0.0 { y / x } else { 0.0 })
            .collect();
        self.fit_skew(typical, reach, &plain);
    }

    pub fn nested(&self) -> impl Iterator<Item = Competitor> {
        self.nested.iter().map(|&(competitor, _)| competitor)
    }

    /// Whether the Gaussian depends on the hyperparameters.
    pub fn varies(&self) -> bool {
        !(self.nested.is_empty() && self.enclosing.is_empty())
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
        for (competitors, variance) in [
            (&self.nested, &mut *precision),
            (&self.enclosing, &mut *group_precision),
        ] {
            for (competitor, shares) in competitors {
                add_scaled(variance, competitor.variance(hyperparameters), shares);
            }
            variance.iter_mut().for_each(|x| *x = 1.0 / *x);
        }
        let factors = self.gain.iter().zip(&self.correction).zip(&self.evidence);
        for (precision, ((gain, correction), evidence)) in precision.iter_mut().zip(factors) {
            *precision = (*precision * gain + evidence) * correction;
        }
        add_scaled(
            &mut group_precision[..self.group_evidence.len()],
            1.0,
            &self.group_evidence,
        );
        gaussian.observe(&self.groups, &self.observation);
    }

    pub fn adapt(&mut self, seen: impl Fn(usize) -> Seen) {
        for j in 0..self.correction.len() {
            let Seen { parts, stretch } = seen(j);
            let Parts {
                shared,
                explained,
                residual,
                variance,
                ..
            } = parts;
            let added = |variance: f64| (1.0 / variance - 1.0).max(0.0) + SLIGHT;
            let change = added(variance * stretch * stretch) / added(variance);
            // The counts are all that a level can learn from, whatever wild gradients suggest.
            let change = if self.by_level {
                change.min(2.0 / self.correction[j])
            } else {
                change
            };
            let mut individual = explained + residual * (variance / change + 1.0 - variance);
            if let Some(skew) = &mut self.skew {
                individual *= skew.adapt(j, &parts, 1.0 - variance);
            }
            if (shared + individual).is_finite() && change.is_normal() {
                self.observation[j] = shared + individual;
                self.correction[j] *= change;
            }
        }
    }
}
