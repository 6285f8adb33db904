//! What the data say about each level of a reporting term, as one noisy observation of it.
//!
//! The observation is of the level's effect on the log mean, `reach * z`, where `reach` is the
//! term's sd times the share of cases missed. Its noise is that of the counts, plus the variance of
//! whatever else could explain the same rows. Some of that is the level's own, such as the negative
//! binomial's dispersion, and some is shared by a group, such as the rows of an area. So as those
//! scales trade against the term's, effects pass from one to the other without resistance.

mod competitors;
mod gaussian;
mod observed;
mod skew;
mod sums;

pub(super) use competitors::Competitor;
use competitors::Competitors;
pub(super) use gaussian::{Gaussian, GaussianWork};
use skew::Skew;
pub(super) use skew::{Place, SkewWork};
pub(super) use sums::EffectSums;

use super::audits::Audits;
use super::globals::Values;
use super::logits::Logits;
use crate::linear::{Index, Processor, add_scaled};
use crate::model::{Description, Likelihood, Precision, Term, distinct};
use crate::{Device, Devices};

/// Corrections to precisions are damped where the data add less than this to the prior's.
const SLIGHT: f64 = 0.02;

/// This share of a competitor's typical variance is never taken away. The observations are not exact,
/// and centring on them any more tightly would throw the noise far out.
const SLACK: f64 = 0.15;

/// The variance of a group that nothing shifts.
const UNSHIFTED: f64 = 1e-100;

#[derive(Debug, Clone)]
pub(super) struct Noncentring {
    /// For each thinned row with a level: its place in the likelihood, variable and weight.
    pub rows: Vec<(usize, usize, f64)>,
    /// The same for the rows of [`Audits`], if the variables are the levels.
    pub audited: Vec<(usize, usize, f64)>,
    /// The precision that each variable has from any other rows.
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
    sensitivity: Vec<f64>,
    /// The precision that each variable, and each group, has from evidence. No competitor dilutes it.
    evidence: Vec<f64>,
    group_evidence: Vec<f64>,
    /// A learnt factor on each precision.
    correction: Vec<f64>,
    observation: Vec<f64>,
    pub skew: Option<Skew>,
    /// Whether a process term can explain all that a level's rows share, but for their contrasts.
    has_contrasts: bool,
    pub logits: Option<Logits>,
    processor: Processor,
}

/// How much one row can say about an effect.
#[derive(Debug, Clone, Copy)]
pub(super) struct RowWeights {
    /// The Poisson precision of its log mean.
    pub precision: f64,
    /// Its share missed over the typical share.
    pub relative_miss: f64,
    /// The precision that evidence gives its logit times the typical share missed.
    pub evidence: f64,
    /// Its usual logit, and how far above its usual log mean its count would put that.
    pub logit: f64,
    pub residual: f64,
}

impl Noncentring {
    /// `variable` is the place of each of the term's free variables.
    pub fn new(
        description: &Description,
        likelihood: &Likelihood,
        term: &Term,
        variable: &[usize],
        devices: Devices,
    ) -> Self {
        let (direct, processor) = (likelihood.logit_precisions(), likelihood.processor);
        let (size, by_level) = (
            variable.len(),
            matches!(term.precision, Precision::Identity),
        );
        let place = |level: usize| if by_level { variable[level] } else { level };
        let mut noncentring = Self {
            rows: Vec::new(),
            audited: Vec::new(),
            direct: vec![0.0; term.levels],
            by_level,
            groups: Index::new(vec![0; size], processor),
            group_count: 1,
            nested: Vec::new(),
            is_finer: Vec::new(),
            enclosing: Vec::new(),
            count_variance: vec![f64::INFINITY; size],
            sensitivity: vec![1.0; size],
            evidence: vec![0.0; size],
            group_evidence: Vec::new(),
            correction: vec![1.0; size],
            observation: vec![0.0; size],
            skew: None,
            has_contrasts: false,
            logits: None,
            processor,
        };
        let (mut thinned, mut complete) = (Vec::new(), Vec::new());
        let takes_audits = by_level && devices.has(Device::Audits);
        for (i, &row) in likelihood.logit_rows.iter().enumerate() {
            let entry = term.level[row].map(|level| (i, place(level), term.weight[row]));
            let Some(precision) = direct[i] else {
                noncentring.rows.extend(entry);
                thinned.push(row);
                continue;
            };
            let is_of_table = i < likelihood.rows.len();
            complete.extend(is_of_table.then_some(row));
            if takes_audits && !is_of_table {
                noncentring.audited.extend(entry);
            } else if let Some((_, j, weight)) = entry {
                noncentring.direct[j] += weight * weight * precision;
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
        let is_skewed = noncentring.suits_skew(description, term) && devices.has(Device::Skew);
        noncentring.skew = is_skewed.then(|| Skew::new(size));
        noncentring.has_contrasts = by_level
            && !is_skewed
            && noncentring.is_finer.contains(&false)
            && devices.has(Device::Contrasts);
        noncentring
    }

    /// Whether the levels are independent and add straight to the logits of thinned counts. A term
    /// is left straight if a process term can stand in for most of its levels: their means then
    /// range too widely for a skew about one place to help.
    fn suits_skew(&self, description: &Description, term: &Term) -> bool {
        let has_level = description.reporting.iter().any(|x| x.intercept.is_some());
        let mut weights = term.level.iter().zip(&term.weight);
        let is_plain = weights.all(|(level, &weight)| level.is_none() || weight == 1.0);
        let is_contested = self.nested.iter().any(|(competitor, shares)| {
            let contested = shares.iter().filter(|&&share| share > 0.0).count();
            matches!(competitor, Competitor::Term(_)) && 2 * contested > shares.len()
        });
        self.by_level && has_level && is_plain && !is_contested && !self.rows.is_empty()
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

    /// Takes typical values, with the term's sd there. See [`Self::observe_logits`] for `audits`.
    pub fn weigh(
        &mut self,
        typical: &Values,
        sd: f64,
        of_row: &dyn Fn(usize) -> RowWeights,
        audits: (&Audits, &[f64]),
    ) {
        let [mut plain, mut crossed, mut squared] = [(); 3].map(|()| self.direct.clone());
        let mut from_evidence = vec![0.0; self.direct.len()];
        for &(row, level, weight) in &self.rows {
            let (row, square) = (of_row(row), weight * weight);
            from_evidence[level] += square * row.evidence;
            plain[level] += square * row.precision;
            crossed[level] += square * row.precision * row.relative_miss;
            squared[level] += square * row.precision * row.relative_miss.powi(2);
        }
        self.evidence = self.by_variable(from_evidence);
        if self.has_contrasts || !self.audited.is_empty() {
            self.observe_logits(
                (typical, sd),
                of_row,
                audits,
                [&mut plain, &mut crossed, &mut squared],
            );
        }
        self.group_evidence.resize(self.group_count, 0.0);
        self.groups.total(&self.evidence, &mut self.group_evidence);
        let (plain, squared) = (self.by_variable(plain), self.by_variable(squared));
        let hyperparameters = &typical.parameters.hyperparameters;
        self.count_variance = plain.iter().map(|x| 1.0 / x).collect();
        for (competitor, shares) in &self.nested {
            let least = SLACK * competitor.variance(hyperparameters);
            add_scaled(&mut self.count_variance, least, shares);
        }
        let ratio = |(&x, y): (&f64, f64)| if x > 0.0 { y / x } else { 0.0 };
        self.sensitivity = plain.iter().zip(squared).map(ratio).collect();
        if let Some(mut skew) = self.skew.take() {
            let (miss, mut gaussian) = (typical.log_miss.exp(), Gaussian::default());
            skew.set_rates(miss, &mut self.sensitivity);
            self.prepare(hyperparameters, &mut gaussian);
            skew.fit(&gaussian, &self.groups, sd * miss, self.new_work());
            self.skew = Some(skew);
        }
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
        let factors = self
            .sensitivity
            .iter()
            .zip(&self.correction)
            .zip(&self.evidence);
        for (precision, ((sensitivity, correction), evidence)) in precision.iter_mut().zip(factors)
        {
            *precision = (*precision * sensitivity + evidence) * correction;
        }
        add_scaled(
            &mut group_precision[..self.group_evidence.len()],
            1.0,
            &self.group_evidence,
        );
        gaussian.observe(&self.groups, &self.observation);
    }

    pub fn adapt(&mut self, sums: &EffectSums, settled: bool) {
        for (j, [shared, explained, residual, variance]) in sums.parts.means().enumerate() {
            let stretch = sums.stretch(j, settled);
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
                individual *= skew.adapt(j, sums.skew.mean(j), 1.0 - variance);
            }
            if (shared + individual).is_finite() && change.is_normal() {
                self.observation[j] = shared + individual;
                self.correction[j] *= change;
            }
        }
    }
}
