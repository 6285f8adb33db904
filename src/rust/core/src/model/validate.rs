//! The rules that a description must meet before anything is indexed by it.

use super::evidence::{Evidence, Table};
use super::family::is_count;
use super::observation::Logit;
use super::{
    CoefficientPrior, Constraint, Description, Hyperparameter, Observations, Precision, Predictor,
    Term,
};
use crate::Result;
use crate::error::require;

/// Indices are stored in 32 bits, and no real table comes near this.
const MAX_LEVELS: usize = 20_000_000;

impl Description {
    pub(crate) fn validate(&self) -> Result<()> {
        let observations = &self.observations;
        let rows = observations.lower.len();
        observations.validate(self.hyperparameters.len())?;
        self.hyperparameters
            .iter()
            .try_for_each(Hyperparameter::validate)?;
        self.validate_predictor(&self.process, rows)?;
        let mut offsets = self.process.offset.iter().zip(&observations.lower);
        require(
            offsets.all(|(offset, count)| offset.is_finite() || count.is_nan()),
            "the offset of an observed row must be finite",
        )?;
        require(
            (observations.mechanism.model().logit() != Logit::Absent) == self.reporting.is_some(),
            "only thinning and random censoring have a reporting part, and both need one",
        )?;
        let thins = observations.mechanism.thins();
        if let Some(reporting) = &self.reporting {
            let further = self.evidence.iter().map(|x| x.source().further_rows());
            self.validate_predictor(reporting, rows + further.sum::<usize>())?;
            require(
                all_finite(&reporting.offset),
                "reporting offsets must be finite",
            )?;
        }
        require(
            thins || self.evidence.is_empty(),
            "evidence needs counts that are thinned",
        )?;
        for evidence in &self.evidence {
            evidence.source().validate(&self.table())?;
        }
        let lists = Evidence::lists(&self.evidence, |row| row);
        let mut matched = lists.entries.iter().filter(|x| x.seen.matched.is_some());
        require(
            matched.all(|entry| lists.of_row(entry.row)[0].list == entry.list),
            "a row's matched registers must be given together",
        )?;
        let causes = observations
            .mechanism
            .thinning()
            .map_or(&[][..], |x| &x.false_reports);
        require(
            causes
                .iter()
                .filter_map(|x| x.share)
                .all(|k| self.is_within(k, 0.0)),
            "a share of false reports must lie between 0 and 1",
        )?;
        self.validate_scales(thins)?;
        if let Some(size) = self.size {
            let is_scale = self.parts().flat_map(Predictor::scales).any(|k| k == size);
            require(
                self.is_positive(size) && !is_scale,
                "the size must be a positive hyperparameter of its own",
            )?;
        }
        Ok(())
    }

    pub(super) fn table(&self) -> Table<'_> {
        Table {
            offset: &self.process.offset,
            lower: &self.observations.lower,
            upper: &self.observations.upper,
            logits: self.reporting.as_ref().map_or(0, |x| x.offset.len()),
            hyperparameters: &self.hyperparameters,
            size: self.size,
        }
    }

    /// The transport moves each scale in the way that suits its one use.
    fn validate_scales(&self, thins: bool) -> Result<()> {
        let of_evidence = self.hyperparameters.iter().filter_map(|x| match x {
            Hyperparameter::Coefficient(prior) => prior.scale(),
            _ => None,
        });
        let mut uses = vec![of_evidence.collect::<Vec<_>>()];
        for part in self.parts() {
            let scales = |is_monotone| {
                let priors = part
                    .priors
                    .iter()
                    .filter(|x| x.is_monotone() == is_monotone);
                priors.filter_map(|prior| prior.scale()).collect()
            };
            let of_terms = part.terms.iter().map(|term| term.scale).collect();
            uses.extend([scales(false), scales(true), of_terms]);
        }
        let mut user = vec![None; self.hyperparameters.len()];
        for (kind, scales) in uses.iter().enumerate() {
            for &k in scales {
                require(
                    self.is_positive(k),
                    "a scale must be a positive hyperparameter",
                )?;
                require(
                    *user[k].get_or_insert(kind) == kind,
                    "parts, terms and coefficients cannot share a scale with each other",
                )?;
            }
        }
        let reporting = self.reporting.as_ref();
        let centred = reporting.filter(|part| thins && part.intercept.is_some());
        require(
            self.hyperparameters.iter().enumerate().all(|(k, prior)| {
                !matches!(prior, Hyperparameter::Relative { .. })
                    || centred.is_some_and(|part| part.scales().any(|scale| scale == k))
            }),
            "a relative scale must belong to a reporting part that has an intercept",
        )?;
        require(
            !self.process.priors.iter().any(|prior| {
                matches!(
                    prior,
                    CoefficientPrior::Regularised { .. }
                        | CoefficientPrior::Beta { .. }
                        | CoefficientPrior::Flat { .. }
                )
            }),
            "a process coefficient's prior must be normal or monotone",
        )
    }

    fn is_positive(&self, index: usize) -> bool {
        matches!(
            self.hyperparameters.get(index),
            Some(Hyperparameter::Positive { .. } | Hyperparameter::Relative { .. })
        )
    }

    fn is_within(&self, index: usize, least: f64) -> bool {
        self.hyperparameters
            .get(index)
            .is_some_and(|x| x.is_within(least))
    }

    fn validate_predictor(&self, part: &Predictor, rows: usize) -> Result<()> {
        let columns = part.priors.len();
        require(
            part.offset.len() == rows && Some(part.design.len()) == rows.checked_mul(columns),
            "a design, its offset and its priors must agree in size with the rows",
        )?;
        require(all_finite(&part.design), "a design must be finite")?;
        require(
            part.priors.iter().all(|prior| prior.is_valid()),
            "a coefficient's prior must be finite, with a positive sd",
        )?;
        let is_fixed = |j: usize| part.priors.get(j).is_some_and(|x| x.scale().is_none());
        require(
            part.intercept.is_none_or(is_fixed),
            "the intercept must be a column, with no learnt scale",
        )?;
        part.terms
            .iter()
            .try_for_each(|term| self.validate_term(term, rows))
    }

    fn validate_term(&self, term: &Term, rows: usize) -> Result<()> {
        require(
            (1..=MAX_LEVELS).contains(&term.levels),
            "a term needs 1 to 20 million levels",
        )?;
        require(
            term.level.len() == rows && term.weight.len() == rows && all_finite(&term.weight),
            "a term needs a level and a finite weight for each row",
        )?;
        require(
            term.level
                .iter()
                .flatten()
                .all(|&level| level < term.levels),
            "a row's level must be one of its term's",
        )?;
        if let Some(index) = term.share.proportion() {
            require(
                self.is_within(index, 0.0),
                "a proportion must lie between 0 and 1",
            )?;
        }
        match &term.precision {
            Precision::Identity => Ok(()),
            Precision::Sparse {
                entries,
                constraints,
            } => {
                validate_entries(entries, term.levels)?;
                validate_constraints(constraints, term.levels)
            }
            Precision::Autoregressive { correlation, gap } => require(
                self.is_within(*correlation, -1.0) && gap.len() == term.levels && gap[0] == 0,
                "an autoregression needs a correlation and a gap for each level, the first zero",
            ),
        }
    }
}

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

fn validate_entries(entries: &[(usize, usize, f64)], levels: usize) -> Result<()> {
    let mut diagonal = vec![0.0; levels];
    for &(row, column, value) in entries {
        require(
            column <= row && row < levels && value.is_finite(),
            "a precision's entries must be finite and in its lower triangle",
        )?;
        if row == column {
            diagonal[row] += value;
        }
    }
    require(
        diagonal.iter().all(|&value| value >= 0.0),
        "a precision's diagonal cannot be negative",
    )
}

fn validate_constraints(constraints: &[Constraint], levels: usize) -> Result<()> {
    let mut taken = vec![false; levels];
    for Constraint {
        levels: members,
        trend,
    } in constraints
    {
        let mut claim =
            |&level: &usize| level < levels && !std::mem::replace(&mut taken[level], true);
        require(
            !members.is_empty() && members.iter().all(&mut claim),
            "constraints must cover levels of their term, each at most once",
        )?;
        let rising = all_finite(trend) && trend.windows(2).all(|pair| pair[0] < pair[1]);
        require(
            trend.is_empty() || (trend.len() == members.len() && trend.len() > 1 && rising),
            "a constraint's trend must rise over two or more levels",
        )?;
    }
    Ok(())
}

impl Observations {
    fn validate(&self, hyperparameters: usize) -> Result<()> {
        let rows = self.lower.len();
        require(self.upper.len() == rows, "each row needs both bounds")?;
        let bounds = || {
            let pairs = self.lower.iter().zip(&self.upper);
            pairs.filter(|(lower, upper)| !(lower.is_nan() && upper.is_nan()))
        };
        require(
            bounds().all(|(&lower, &upper)| {
                is_count(lower) && (is_count(upper) || upper == f64::INFINITY) && lower <= upper
            }),
            "bounds must be counts, the lower not above the upper",
        )?;
        let model = self.mechanism.model();
        require(
            !model.needs_exact_counts() || bounds().all(|(lower, upper)| lower == upper),
            "estimated censoring needs exact counts",
        )?;
        model.validate(rows, hyperparameters)
    }
}
