//! The log likelihood and its slopes, as a function of each row's log mean and logit.

use std::collections::BTreeMap;

use statrs::function::gamma::ln_gamma;

use super::family::Family;
use super::{Description, Mechanism, Observations, censoring, in_layers};
use crate::linear::{Processor, sum};

/// The observed rows, those with a plain count first so that one vector loop covers them.
#[derive(Debug)]
pub(crate) struct Likelihood {
    /// Which row of the description each is.
    pub rows: Vec<usize>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// One for a row whose mean is multiplied by its reporting rate, else zero.
    pub thinned: Vec<f64>,
    /// The mechanism, with a threshold's ranks in the order of `rows`.
    pub mechanism: Mechanism,
    /// The log of each plain count, or of one for a zero. Masses are measured from there, which
    /// keeps the terms of the sum small when counts are huge.
    anchor: Vec<f64>,
    /// A row for each distinct plain count, and how often that count occurs.
    tally: Vec<(usize, f64)>,
    processor: Processor,
}

/// The likelihood's arguments and results, row by row. Logits run on over the validation rows.
#[derive(Debug, Clone)]
pub(crate) struct Rows {
    pub logit: Vec<f64>,
    /// The log of the reporting rate where it thins the count, else zero.
    pub log_rate: Vec<f64>,
    /// The slope of `log_rate` in the logit.
    pub miss: Vec<f64>,
    /// The log mean of the observed count, thinning included.
    pub log_mean: Vec<f64>,
    pub mean_slope: Vec<f64>,
    /// The slope in the logit, other than through `log_mean`.
    pub logit_slope: Vec<f64>,
    terms: Vec<f64>,
    shifted: Vec<f64>,
}

impl Likelihood {
    pub fn new(description: &Description, processor: Processor) -> Self {
        let Observations {
            lower,
            upper,
            mechanism,
        } = &description.observations;
        let summed_out = matches!(
            mechanism,
            Mechanism::Threshold { .. } | Mechanism::RandomCensoring
        );
        let (plain, others): (Vec<usize>, Vec<usize>) = (0..lower.len())
            .filter(|&i| !lower[i].is_nan())
            .partition(|&i| lower[i] == upper[i] && !summed_out);
        let mut rows = in_layers(&description.process, &plain);
        let anchor = rows.iter().map(|&i| lower[i].max(1.0).ln()).collect();
        let mut tally = BTreeMap::new();
        for (k, &i) in rows.iter().enumerate() {
            tally.entry(lower[i] as u64).or_insert((k, 0.0)).1 += 1.0;
        }
        rows.extend(others);
        let mut mechanism = mechanism.clone();
        if let Mechanism::Threshold { rank, .. } = &mut mechanism {
            *rank = rows.iter().map(|&i| rank[i]).collect();
        }
        let is_thinned =
            |i: usize| matches!(&mechanism, Mechanism::Thinning { complete, .. } if !complete[i]);
        Self {
            lower: rows.iter().map(|&i| lower[i]).collect(),
            upper: rows.iter().map(|&i| upper[i]).collect(),
            thinned: rows.iter().map(|&i| f64::from(is_thinned(i))).collect(),
            tally: tally.into_values().collect(),
            rows,
            mechanism,
            anchor,
            processor,
        }
    }

    pub fn thins(&self) -> bool {
        matches!(self.mechanism, Mechanism::Thinning { .. })
    }

    pub fn validation(&self) -> &[(f64, f64)] {
        match &self.mechanism {
            Mechanism::Thinning { validation, .. } => validation,
            _ => &[],
        }
    }

    /// Roughly the precision that each row gives its logit, other than by thinning a count. It is
    /// `None` for a thinned row, and is for the logit times the share missed where there is one.
    pub fn logit_precisions(&self) -> Vec<Option<f64>> {
        let unthinned = if self.thins() { 0.0 } else { 0.1 };
        let observed = self
            .thinned
            .iter()
            .map(|&thinned| (thinned == 0.0).then_some(unthinned));
        observed
            .chain(self.validation().iter().map(|&(_, cases)| Some(cases)))
            .collect()
    }

    pub fn new_rows(&self) -> Rows {
        let observed = vec![0.0; self.rows.len()];
        let all = vec![0.0; self.rows.len() + self.validation().len()];
        Rows {
            logit: all.clone(),
            log_rate: all.clone(),
            miss: all.clone(),
            logit_slope: all,
            log_mean: observed.clone(),
            mean_slope: observed.clone(),
            terms: observed.clone(),
            shifted: observed,
        }
    }

    /// What [`Self::evaluate`] leaves out: the terms that depend on the family alone. Equal
    /// counts must have equal powers.
    pub fn constant(&self, family: Family, power: &[f64]) -> f64 {
        let at_anchor = |&(row, times): &(usize, f64)| {
            let count = self.lower[row];
            let mean = count.max(1.0);
            let kernel = match family {
                Family::Poisson => count - mean,
                Family::NegativeBinomial { size } => -(count + size) * (mean / size).ln_1p(),
            };
            times * power[row] * (family.log_mass(count, self.anchor[row]).0 - kernel)
        };
        let choose =
            |&(k, n): &(f64, f64)| ln_gamma(n + 1.0) - ln_gamma(k + 1.0) - ln_gamma(n - k + 1.0);
        self.tally
            .iter()
            .map(at_anchor)
            .chain(self.validation().iter().map(choose))
            .sum()
    }

    /// Fills `log_rate` and `miss` from the logits.
    #[inline(always)]
    pub fn thin(&self, rows: &mut Rows) {
        if self.thins() {
            self.processor
                .logistic(&rows.logit, &mut rows.log_rate, &mut rows.miss);
            for ((log_rate, miss), thinned) in rows
                .log_rate
                .iter_mut()
                .zip(&mut rows.miss)
                .zip(&self.thinned)
            {
                *log_rate *= thinned;
                *miss *= thinned;
            }
        }
    }

    /// The log likelihood, with each row's raised to its `power` (one, but in early warm-up).
    /// Fills the slopes.
    pub fn evaluate(&self, family: Family, power: &[f64], rows: &mut Rows) -> f64 {
        if let Mechanism::Threshold { rank, log_prior } = &self.mechanism {
            let slope = &mut rows.mean_slope;
            return censoring::threshold(
                family,
                &self.lower,
                rank,
                log_prior,
                &rows.log_mean,
                slope,
            );
        }
        let observed = self.rows.len();
        rows.logit_slope.fill(0.0);
        for (i, power) in power.iter().enumerate().skip(self.anchor.len()) {
            let (count, log_mean) = (self.lower[i], rows.log_mean[i]);
            if matches!(self.mechanism, Mechanism::RandomCensoring) {
                let (value, by_mean, by_logit) =
                    censoring::random_censoring(family, count, log_mean, rows.logit[i]);
                (rows.terms[i], rows.mean_slope[i]) = (value, by_mean);
                rows.logit_slope[i] = power * by_logit;
            } else {
                (rows.terms[i], rows.mean_slope[i]) =
                    family.log_between(count, self.upper[i], log_mean);
            }
        }
        let mut total = self.processor.run(
            #[inline(always)]
            || {
                match family {
                    Family::Poisson => self.poisson(rows),
                    Family::NegativeBinomial { size } => self.negative_binomial(size, rows),
                }
                for ((term, slope), power) in
                    rows.terms.iter_mut().zip(&mut rows.mean_slope).zip(power)
                {
                    *term *= power;
                    *slope *= power;
                }
                sum(&rows.terms)
            },
        );
        for (i, &(reported, cases)) in (observed..).zip(self.validation()) {
            total += cases * rows.log_rate[i] - (cases - reported) * rows.logit[i];
            rows.logit_slope[i] = cases * rows.miss[i] - (cases - reported);
        }
        total
    }

    #[inline(always)]
    fn poisson(&self, rows: &mut Rows) {
        let n = self.anchor.len();
        let (count, log_mean) = (&self.lower[..n], &rows.log_mean[..n]);
        let (terms, slope) = (&mut rows.terms[..n], &mut rows.mean_slope[..n]);
        self.processor.exp(log_mean, slope);
        for i in 0..n {
            slope[i] = count[i] - slope[i];
            terms[i] = count[i] * (log_mean[i] - self.anchor[i]) + slope[i];
        }
    }

    /// With `p = size / (size + mean)`, the mass is `mean^count * p^(count + size)` times a constant.
    #[inline(always)]
    fn negative_binomial(&self, size: f64, rows: &mut Rows) {
        let n = self.anchor.len();
        let (count, log_mean) = (&self.lower[..n], &rows.log_mean[..n]);
        let (terms, slope) = (&mut rows.terms[..n], &mut rows.mean_slope[..n]);
        let (logit, log_size) = (&mut rows.shifted[..n], size.ln());
        for i in 0..n {
            logit[i] = log_size - log_mean[i];
        }
        self.processor.logistic(logit, terms, slope);
        for i in 0..n {
            terms[i] = count[i] * (log_mean[i] - self.anchor[i]) + (count[i] + size) * terms[i];
            slope[i] = count[i] - (count[i] + size) * slope[i];
        }
    }
}
