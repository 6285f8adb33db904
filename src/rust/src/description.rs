//! Reads a model's description. The core checks that its parts agree.

use undercount_core::Result;
use undercount_core::model::{Constraint, Description, Precision, Predictor, Share, Term};

use crate::evidence::benchmark::held;
use crate::evidence::evidence;
use crate::observation::observations;
use crate::prior::{coefficient_prior, hyperparameter};
use crate::value::Value;

pub fn description(value: &Value) -> Result<Description> {
    Ok(Description {
        process: predictor(&value.get("process")?)?,
        reporting: value.get("reporting")?.optional(predictor)?,
        hyperparameters: value.get("hyperparameters")?.each(hyperparameter)?,
        size: value.get("size")?.optional(Value::index)?,
        observations: observations(&value.get("observations")?)?,
        evidence: value.get("evidence")?.each(evidence)?,
        first_level: value.get("first_level")?.optional(Value::number)?,
        held: value.get("held")?.optional(held)?,
    })
}

fn predictor(value: &Value) -> Result<Predictor> {
    let offset = value.get("offset")?.vector()?;
    Ok(Predictor {
        design: value.get("design")?.matrix(offset.len())?.into_owned(),
        priors: value.get("priors")?.each(coefficient_prior)?,
        intercept: value.get("intercept")?.optional(Value::index)?,
        terms: value.get("terms")?.each(term)?,
        offset,
    })
}

fn term(value: &Value) -> Result<Term> {
    Ok(Term {
        levels: value.get("levels")?.count()?,
        level: value.get("level")?.indices_or_missing()?,
        weight: value.get("weight")?.vector()?,
        scale: value.get("scale")?.index()?,
        share: share(value)?,
        precision: precision(&value.get("precision")?)?,
    })
}

pub fn share(term: &Value) -> Result<Share> {
    let share = term.get("share")?;
    match share.text()? {
        "whole" => Ok(Share::Whole),
        "proportion" => Ok(Share::Proportion(term.get("proportion")?.index()?)),
        "remainder" => Ok(Share::Remainder(term.get("proportion")?.index()?)),
        _ => Err(share.wrong("a kind of share")),
    }
}

pub fn precision(value: &Value) -> Result<Precision> {
    let kind = value.get("kind")?;
    match kind.text()? {
        "identity" => Ok(Precision::Identity),
        "sparse" => Ok(Precision::Sparse {
            entries: entries(value)?,
            constraints: value.get("constraints")?.each(constraint)?,
        }),
        "autoregressive" => Ok(Precision::Autoregressive {
            correlation: value.get("correlation")?.index()?,
            gap: value
                .get("gap")?
                .counts()?
                .iter()
                .map(|&gap| gap as u32)
                .collect(),
        }),
        _ => Err(kind.wrong("a kind of precision")),
    }
}

fn entries(precision: &Value) -> Result<Vec<(usize, usize, f64)>> {
    let row = precision.get("row")?.indices()?;
    let column = precision.get("column")?.indices()?;
    let value = precision.get("value")?.numbers()?;
    if row.len() != value.len() || column.len() != value.len() {
        return Err(precision.wrong("a row, a column and a value for each entry"));
    }
    Ok((0..row.len())
        .map(|i| (row[i], column[i], value[i]))
        .collect())
}

fn constraint(value: &Value) -> Result<Constraint> {
    Ok(Constraint {
        levels: value.get("levels")?.indices()?,
        trend: value.get("trend")?.vector()?,
    })
}
