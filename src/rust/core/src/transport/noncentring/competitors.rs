//! Which process effects can explain the same rows as a level of a reporting term.

use crate::model::{Description, Precision, Spread, Term};

/// A source of variance that competes with a reporting term.
#[derive(Debug, Clone, Copy)]
pub(in crate::transport) enum Competitor {
    Size(usize),
    Term(Spread),
    /// The process intercept, with its prior variance.
    Intercept(f64),
}

impl Competitor {
    pub fn hyperparameter(self) -> Option<usize> {
        match self {
            Self::Size(k) => Some(k),
            Self::Term(spread) => Some(spread.scale),
            Self::Intercept(_) => None,
        }
    }

    pub fn proportion(self) -> Option<usize> {
        match self {
            Self::Term(spread) => spread.share.proportion(),
            _ => None,
        }
    }

    /// Whether it takes more than one value within the levels of a `term` that it is nested in.
    pub fn is_finer(self, description: &Description, term: &Term) -> bool {
        let is_finer = |x: &Term| Some(x.scale) == self.hyperparameter() && x.levels > term.levels;
        matches!(self, Self::Size(_)) || description.process.terms.iter().any(is_finer)
    }

    pub fn variance(self, hyperparameters: &[f64]) -> f64 {
        match self {
            Self::Size(k) => 1.0 / hyperparameters[k],
            Self::Term(spread) => spread.sd(hyperparameters).powi(2),
            Self::Intercept(variance) => variance,
        }
    }
}

/// Competitors, each with how much of its variance reaches each level or group.
pub(super) type Competitors = Vec<(Competitor, Vec<f64>)>;

/// Each level's variance given the others, at unit scale.
fn conditional_variances(term: &Term) -> Vec<f64> {
    let Precision::Sparse { entries, .. } = &term.precision else {
        return vec![1.0; term.levels];
    };
    let mut diagonal = vec![0.0; term.levels];
    entries
        .iter()
        .filter(|(i, j, _)| i == j)
        .for_each(|&(i, _, value)| diagonal[i] += value);
    diagonal
        .into_iter()
        .map(|x| if x > 0.0 { 1.0 / x } else { 0.0 })
        .collect()
}

/// For each level of `inner`, the level of `outer` that holds all its rows, if there is one.
fn homes(inner: &Term, outer: &Term, rows: &[usize]) -> Vec<Option<usize>> {
    let mut homes: Vec<Option<Option<usize>>> = vec![None; inner.levels];
    for &row in rows {
        if let Some(level) = inner.level[row] {
            let agrees = homes[level].is_none_or(|home| home == outer.level[row]);
            homes[level] = Some(outer.level[row].filter(|_| agrees));
        }
    }
    homes.into_iter().map(Option::flatten).collect()
}

/// The competitors that lie within single levels of `term`, over the `thinned` rows.
pub(super) fn within(description: &Description, term: &Term, thinned: &[usize]) -> Competitors {
    let mut inverse = vec![0.0; term.levels];
    for &row in thinned {
        term.level[row].inspect(|&level| inverse[level] += term.weight[row].powi(2));
    }
    inverse
        .iter_mut()
        .filter(|x| **x > 0.0)
        .for_each(|x| *x = 1.0 / *x);
    let nested = |competitor: &Term| {
        let mut overlap = vec![0.0; competitor.levels];
        for &row in thinned {
            competitor.level[row]
                .inspect(|&level| overlap[level] += term.weight[row] * competitor.weight[row]);
        }
        let mut shares = vec![0.0; term.levels];
        let levels = homes(competitor, term, thinned)
            .into_iter()
            .zip(conditional_variances(competitor));
        for ((home, variance), overlap) in levels.zip(overlap) {
            home.inspect(|&home| shares[home] += variance * (overlap * inverse[home]).powi(2));
        }
        (Competitor::Term(competitor.spread()), shares)
    };
    let size = description
        .size
        .map(|k| (Competitor::Size(k), inverse.clone()));
    let all = size
        .into_iter()
        .chain(description.process.terms.iter().map(nested));
    all.filter(|(_, shares)| shares.iter().any(|&share| share > 0.0))
        .collect()
}

/// Groups of levels that one process effect shifts together: the group of each level, and the
/// competitors of each group. They are those of the finest process term whose levels each hold several
/// of this term's, or else the one group that the intercept shifts. An effect that a `complete`
/// row pins down shifts nothing.
pub(super) fn around(
    description: &Description,
    term: &Term,
    thinned: &[usize],
    complete: &[usize],
) -> (Vec<usize>, Competitors) {
    let process = &description.process;
    let is_plain = |term: &Term| thinned.iter().all(|&row| term.weight[row] == 1.0);
    let lies_in = |inner: &Term, outer: &Term| {
        let homes = homes(inner, outer, thinned);
        thinned
            .iter()
            .all(|&row| inner.level[row].is_none_or(|level| homes[level].is_some()))
    };
    let parents: Vec<&Term> = (process.terms.iter())
        .filter(|competitor| {
            is_plain(term)
                && is_plain(competitor)
                && lies_in(term, competitor)
                && !lies_in(competitor, term)
        })
        .collect();
    let Some(&finest) = parents.iter().max_by_key(|parent| parent.levels) else {
        let intercept = process
            .intercept
            .filter(|_| complete.is_empty() && is_plain(term));
        let competitor = intercept.map(|j| {
            (
                Competitor::Intercept(process.priors[j].moments(&[]).1.powi(2)),
                vec![1.0],
            )
        });
        return (vec![0; term.levels], Vec::from_iter(competitor));
    };
    let competitor = |parent: &&Term| {
        let variances = conditional_variances(parent);
        let homes = homes(finest, parent, thinned).into_iter();
        let mut shares: Vec<f64> = homes
            .map(|home| home.map_or(0.0, |level| variances[level]))
            .collect();
        complete
            .iter()
            .filter_map(|&row| finest.level[row])
            .for_each(|level| shares[level] = 0.0);
        (Competitor::Term(parent.spread()), shares)
    };
    let groups = homes(term, finest, thinned)
        .into_iter()
        .map(|home| home.unwrap_or(0))
        .collect();
    (
        groups,
        parents
            .iter()
            .filter(|parent| lies_in(parent, finest))
            .map(competitor)
            .collect(),
    )
}
