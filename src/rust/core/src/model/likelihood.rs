//! The fast path of the log likelihood: the counts in vectorised batches, then each source of
//! evidence. [`Description::log_posterior`] states the same thing plainly.

use std::collections::BTreeMap;

use statrs::function::gamma::ln_gamma;

use super::censoring::Censoring;
use super::evidence::{Evidence, Source};
use super::family::Family;
use super::list::Lists;
use super::observation::{Counts, lists_constant};
use super::{Curvature, Description, Mechanism, Observations, Rows, in_layers};
use crate::linear::{Processor, sum};

/// Rows are taken this many at a time, so that what one pass leaves is still in the nearest cache.
const BATCH: usize = 512;

/// From this count up, three terms of Stirling's series are exact to twelve decimals.
const STIRLING: f64 = 20.0;

/// `ln(gamma(x)) + x` by Stirling's series, less a constant.
fn stirling(x: f64) -> f64 {
    let inverse = 1.0 / x;
    let square = inverse * inverse;
    (x - 0.5) * x.ln() + inverse * (1.0 / 12.0 - square * (1.0 / 360.0 - square * (1.0 / 1260.0)))
}

/// One distinct plain count.
#[derive(Debug)]
struct Tally {
    /// A row that has it, and how many do.
    row: usize,
    times: f64,
    /// [`stirling`] of the count plus one.
    of_factorial: f64,
}

/// The rows that have a count or that evidence uses. Those with a plain count come first, so that
/// one vector loop covers them.
#[derive(Debug)]
pub(crate) struct Likelihood {
    /// Which row of the description each is.
    pub rows: Vec<usize>,
    /// The same for the logits, which run on over the rows that only evidence has.
    pub logit_rows: Vec<usize>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// One for a row whose mean is multiplied by its reporting rate, else zero.
    pub thinned: Vec<f64>,
    all_thinned: bool,
    mechanism: Mechanism,
    censoring: Censoring,
    /// The log of each plain count, or of one for a zero. Masses are measured from there, which
    /// keeps the terms of the sum small when counts are huge.
    anchor: Vec<f64>,
    tally: Vec<Tally>,
    /// The evidence, with its rows renumbered as they are here.
    sources: Vec<Box<dyn Source>>,
    sources_constant: f64,
    pub lists: Lists,
    size: Option<usize>,
    pub processor: Processor,
}

impl Description {
    /// Whether each row has a count, or is read by evidence.
    pub(crate) fn used_rows(&self) -> Vec<bool> {
        let mut is_used: Vec<bool> = self
            .observations
            .lower
            .iter()
            .map(|x| !x.is_nan())
            .collect();
        for &row in self.evidence.iter().flat_map(|x| x.source().table_rows()) {
            is_used[row] = true;
        }
        is_used
    }
}

impl Likelihood {
    pub fn new(description: &Description, processor: Processor) -> Self {
        let Observations {
            lower,
            upper,
            mechanism,
            censoring,
        } = &description.observations;
        let is_used = description.used_rows();
        let (plain, others): (Vec<usize>, Vec<usize>) = (0..lower.len())
            .filter(|&i| is_used[i])
            .partition(|&i| mechanism.model().is_plain(lower[i], upper[i]));
        let mut rows = in_layers(&description.process, &plain);
        let anchor = rows.iter().map(|&i| lower[i].max(1.0).ln()).collect();
        let mut tally = BTreeMap::new();
        for (k, &i) in rows.iter().enumerate() {
            let first = || Tally {
                row: k,
                times: 0.0,
                of_factorial: stirling(lower[i] + 1.0),
            };
            tally.entry(lower[i] as u64).or_insert_with(first).times += 1.0;
        }
        rows.extend(others);
        let is_thinned = |i: usize| mechanism.thins() && !mechanism.model().is_complete(i);
        let logits = description.reporting.as_ref().map_or(0, |x| x.offset.len());
        let logit_rows: Vec<usize> = rows.iter().copied().chain(lower.len()..logits).collect();
        let mut place = vec![0; logits.max(lower.len())];
        (0..logit_rows.len()).for_each(|k| place[logit_rows[k]] = k);
        let evidence = description.evidence.iter();
        let (lower, upper) = description.observations.bounds_of(&rows);
        Self {
            sources_constant: evidence.clone().map(|x| x.source().constant()).sum(),
            sources: evidence.map(|x| x.source().renumbered(&place)).collect(),
            lists: Evidence::lists(&description.evidence, |row| place[row]),
            size: description.size,
            logit_rows,
            lower,
            upper,
            thinned: rows.iter().map(|&i| f64::from(is_thinned(i))).collect(),
            all_thinned: rows.iter().all(|&i| is_thinned(i)),
            tally: tally.into_values().collect(),
            rows,
            mechanism: mechanism.clone(),
            censoring: *censoring,
            anchor,
            processor,
        }
    }

    /// The counts of the first rows, which are known exactly and are not censored.
    pub fn plain_counts(&self) -> &[f64] {
        &self.lower[..self.anchor.len()]
    }

    pub fn thins(&self) -> bool {
        self.mechanism.thins()
    }

    /// Roughly the precision that each row gives its logit, other than by thinning a count. It is
    /// `None` for a thinned row, and is for the logit times the share missed where there is one.
    pub fn logit_precisions(&self) -> Vec<Option<f64>> {
        let unthinned = if self.thins() { 0.0 } else { 0.1 };
        let mut precisions = vec![unthinned; self.logit_rows.len()];
        for source in &self.sources {
            source.add_logit_precisions(&mut precisions);
        }
        let is_direct = |i: usize| self.thinned.get(i).is_none_or(|&thinned| thinned == 0.0);
        let all = precisions.into_iter().enumerate();
        all.map(|(i, x)| is_direct(i).then_some(x)).collect()
    }

    /// Roughly the curvature that lists give each row. This affects only speed.
    pub fn curvatures(&self, hyperparameters: &[f64], rows: &Rows) -> Vec<Curvature> {
        let counts = self.counts(Family::of(self.size, hyperparameters), hyperparameters);
        match self.mechanism.thinning() {
            Some(thinning) => thinning.curvatures(&self.lists, &counts, rows),
            None => vec![Curvature::default(); self.rows.len()],
        }
    }

    /// The counts, as the lists see them: with no loop for the plain ones.
    fn counts<'a>(&'a self, family: Family, hyperparameters: &'a [f64]) -> Counts<'a> {
        Counts {
            rows: &self.rows,
            lower: &self.lower,
            upper: &self.upper,
            plain: 0,
            of_plain: &|_| 0.0,
            censoring: self.censoring,
            family,
            hyperparameters,
        }
    }

    pub fn has_false_reports(&self) -> bool {
        self.mechanism
            .thinning()
            .is_some_and(|x| !x.false_reports.is_empty())
    }

    /// What false reports add to each row's log mean; nothing if there are none.
    pub fn inflations(&self, hyperparameters: &[f64]) -> Vec<f64> {
        let thinning = self.mechanism.thinning();
        thinning.map_or_else(Vec::new, |x| x.inflations(&self.rows, hyperparameters))
    }

    /// Passes a gradient in those on to the hyperparameters.
    pub fn inflation_backward(
        &self,
        by_inflations: &[f64],
        hyperparameters: &[f64],
        by_hyperparameters: &mut [f64],
    ) {
        if let Some(thinning) = self.mechanism.thinning() {
            thinning.inflation_backward(
                &self.rows,
                by_inflations,
                hyperparameters,
                by_hyperparameters,
            );
        }
    }

    pub fn find_expected(&self, hyperparameters: &[f64], rows: &mut Rows) {
        rows.find_expected(&self.inflations(hyperparameters), self.processor);
    }

    pub fn new_rows(&self) -> Rows {
        Rows::zeros(self.rows.len(), self.logit_rows.len())
    }

    /// What [`Self::evaluate`] leaves out: the terms that depend at most on the family.
    pub fn constant(&self, family: Family) -> f64 {
        // Every frame of a negative binomial needs this, for perhaps thousands of distinct counts.
        // The direct formula is fast, and exact enough unless huge terms cancel in it.
        let largest = self.tally.last().map_or(0.0, |x| self.lower[x.row]);
        let of_size = (family.size().max(largest) < 1e7).then(|| -ln_gamma(family.size()));
        let log_size = family.size().ln();
        let at_anchor = |&Tally {
                             row,
                             times,
                             of_factorial,
                         }: &Tally| {
            let count = self.lower[row];
            if let (Some(of_size), true) = (of_size, count >= STIRLING) {
                let size = family.size();
                let ratio = stirling(count + size) - of_factorial - (size - 1.0);
                return times * (ratio + of_size + count * (self.anchor[row] - log_size));
            }
            let mean = count.max(1.0);
            let kernel = match family {
                Family::Poisson => count - mean,
                Family::NegativeBinomial { size } => -(count + size) * (mean / size).ln_1p(),
            };
            times * (family.log_mass(count, self.anchor[row]).0 - kernel)
        };
        self.sources_constant
            + lists_constant(&self.lists, family, &self.lower, &self.upper)
            + self.tally.iter().map(at_anchor).sum::<f64>()
    }

    /// Fills `log_rate` and `miss` from the logits.
    #[inline(always)]
    pub fn thin(&self, rows: &mut Rows) {
        if self.thins() {
            self.processor
                .logistic(&rows.logit, &mut rows.log_rate, &mut rows.miss);
        }
        if self.thins() && !self.all_thinned {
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

    /// The log likelihood of all the data. Writes the gradient in the rows, and adds that in the parameters
    /// of the evidence.
    pub fn evaluate(
        &self,
        family: Family,
        hyperparameters: &[f64],
        rows: &mut Rows,
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let mut total = self.of_counts(family, hyperparameters, rows, by_hyperparameters);
        if self.sources.iter().any(|x| !x.table_rows().is_empty()) {
            self.find_expected(hyperparameters, rows);
        }
        for source in &self.sources {
            total += source.log_likelihood(hyperparameters, rows, by_hyperparameters);
        }
        if let Some(thinning) = self
            .mechanism
            .thinning()
            .filter(|_| !self.lists.entries.is_empty())
        {
            let counts = self.counts(family, hyperparameters);
            total += thinning.of_lists(&self.lists, &counts, rows, by_hyperparameters);
        }
        total
    }

    /// As [`Self::evaluate`], without the evidence.
    pub fn of_counts(
        &self,
        family: Family,
        hyperparameters: &[f64],
        rows: &mut Rows,
        by_hyperparameters: &mut [f64],
    ) -> f64 {
        let counts = Counts {
            plain: self.anchor.len(),
            of_plain: &|rows| self.of_plain(family, rows),
            ..self.counts(family, hyperparameters)
        };
        rows.by_logit.fill(0.0);
        (self.mechanism.model()).of_table(&counts, rows, by_hyperparameters)
    }

    fn of_plain(&self, family: Family, rows: &mut Rows) -> f64 {
        self.processor.run(
            #[inline(always)]
            || {
                let (mut total, mut spare) = (0.0, [[0.0; BATCH]; 2]);
                for first in (0..self.anchor.len()).step_by(BATCH) {
                    let batch = self.batch(first, rows, &mut spare);
                    total += match family {
                        Family::Poisson => batch.poisson(self.processor),
                        Family::NegativeBinomial { size } => {
                            batch.negative_binomial(size, self.processor)
                        }
                    };
                }
                total
            },
        )
    }

    #[inline(always)]
    fn batch<'a>(
        &'a self,
        first: usize,
        rows: &'a mut Rows,
        [terms, logit]: &'a mut [[f64; BATCH]; 2],
    ) -> Batch<'a> {
        let n = BATCH.min(self.anchor.len() - first);
        Batch {
            count: &self.lower[first..][..n],
            anchor: &self.anchor[first..][..n],
            log_mean: &rows.log_mean[first..][..n],
            gradient: &mut rows.by_log_mean[first..][..n],
            terms: &mut terms[..n],
            logit: &mut logit[..n],
        }
    }
}

/// Some rows with plain counts. One length for all lets the compiler vectorise.
struct Batch<'a> {
    count: &'a [f64],
    anchor: &'a [f64],
    log_mean: &'a [f64],
    gradient: &'a mut [f64],
    terms: &'a mut [f64],
    logit: &'a mut [f64],
}

impl Batch<'_> {
    #[inline(always)]
    fn poisson(self, processor: Processor) -> f64 {
        let Self {
            count,
            anchor,
            log_mean,
            gradient,
            terms,
            ..
        } = self;
        processor.exp(log_mean, terms);
        for i in 0..count.len() {
            gradient[i] = count[i] - terms[i];
            terms[i] = count[i] * (log_mean[i] - anchor[i]) + gradient[i];
        }
        sum(terms)
    }

    /// With `p = size / (size + mean)`, the mass is `mean^count * p^(count + size)` times a constant.
    #[inline(always)]
    fn negative_binomial(self, size: f64, processor: Processor) -> f64 {
        let log_size = size.ln();
        for (logit, log_mean) in self.logit.iter_mut().zip(self.log_mean) {
            *logit = log_size - log_mean;
        }
        processor.logistic(self.logit, self.terms, self.gradient);
        let Self {
            count,
            anchor,
            log_mean,
            gradient,
            terms,
            ..
        } = self;
        for i in 0..count.len() {
            terms[i] = count[i] * (log_mean[i] - anchor[i]) + (count[i] + size) * terms[i];
            gradient[i] = count[i] - (count[i] + size) * gradient[i];
        }
        sum(terms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Predictor;

    #[test]
    fn batches_match_the_family_row_by_row() {
        let n = 2 * BATCH + 37;
        let counts: Vec<f64> = (0..n).map(|i| (i * i % 73) as f64).collect();
        let description = Description {
            first_level: None,
            held: None,
            process: Predictor {
                offset: vec![0.0; n],
                ..Predictor::default()
            },
            reporting: None,
            hyperparameters: Vec::new(),
            size: None,
            evidence: Vec::new(),
            observations: Observations {
                lower: counts.clone(),
                upper: counts,
                mechanism: Mechanism::Direct,
                censoring: Censoring::Bound,
            },
        };
        let likelihood = Likelihood::new(&description, Processor::new(true));
        let mut rows = likelihood.new_rows();
        rows.log_mean = (0..n).map(|i| 2.0 + (i as f64).sin()).collect();
        for family in [Family::Poisson, Family::NegativeBinomial { size: 3.5 }] {
            let got =
                likelihood.evaluate(family, &[], &mut rows, &mut []) + likelihood.constant(family);
            let mut wanted = 0.0;
            for i in 0..n {
                let (mass, gradient) = family.log_mass(likelihood.lower[i], rows.log_mean[i]);
                wanted += mass;
                assert!((rows.by_log_mean[i] - gradient).abs() < 1e-12);
            }
            assert!((got - wanted).abs() < 1e-9, "{got} {wanted}");
        }
    }
}
