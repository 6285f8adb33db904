//! Reads a model's description. The core checks that its parts agree.

use undercount_core::Result;
use undercount_core::model::censoring::Censoring;
use undercount_core::model::{
    CoefficientPrior, Constraint, Description, Hyperparameter, Mechanism, Observations,
    PositivePrior, Precision, Predictor, Share, Term, Thinning, Threshold, UnitPrior,
};

use crate::evidence::evidence;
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

pub fn coefficient_prior(value: &Value) -> Result<CoefficientPrior> {
    let number = |name| value.get(name)?.number();
    let kind = value.get("kind")?;
    Ok(match kind.text()? {
        "normal" => CoefficientPrior::Normal {
            mean: number("mean")?,
            sd: number("sd")?,
        },
        "scaled" => CoefficientPrior::Scaled {
            scale: value.get("scale")?.index()?,
            factor: number("factor")?,
        },
        "regularised" => CoefficientPrior::Regularised {
            scale: value.get("scale")?.index()?,
            factor: number("factor")?,
            cap: number("cap")?,
        },
        "monotone" => CoefficientPrior::Monotone {
            scale: value.get("scale")?.index()?,
            factor: number("factor")?,
        },
        "beta" => CoefficientPrior::Beta {
            shape1: number("shape1")?,
            shape2: number("shape2")?,
        },
        "flat" => CoefficientPrior::Flat {
            guess: number("guess")?,
        },
        _ => return Err(kind.wrong("a kind of prior for a coefficient")),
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

fn hyperparameter(value: &Value) -> Result<Hyperparameter> {
    let number = |name| value.get(name)?.number();
    let positive = |prior| {
        if value.get("relative")?.optional(Value::flag)? == Some(true) {
            return Ok(Hyperparameter::Relative { prior });
        }
        let power = number("power")?;
        Ok(Hyperparameter::Positive { prior, power })
    };
    let bounded = |prior| {
        Ok(Hyperparameter::Bounded {
            prior,
            lower: number("lower")?,
            upper: number("upper")?,
        })
    };
    let kind = value.get("kind")?;
    match kind.text()? {
        "half_normal" => positive(PositivePrior::HalfNormal { sd: number("sd")? }),
        "half_t" => positive(PositivePrior::HalfT {
            df: number("df")?,
            scale: number("scale")?,
        }),
        "gamma" => positive(PositivePrior::Gamma {
            shape: number("shape")?,
            rate: number("rate")?,
        }),
        "beta" => bounded(UnitPrior::Beta {
            shape1: number("shape1")?,
            shape2: number("shape2")?,
        }),
        "logit_normal" => bounded(UnitPrior::LogitNormal {
            mean: number("mean")?,
            sd: number("sd")?,
        }),
        "coefficient" => coefficient_prior(&value.get("prior")?).map(Hyperparameter::Coefficient),
        "table" => bounded(UnitPrior::Table {
            knots: value.get("knots")?.vector()?,
            probability: value.get("probability")?.vector()?,
        }),
        _ => Err(kind.wrong("a kind of prior")),
    }
}

pub fn observations(value: &Value) -> Result<Observations> {
    Ok(Observations {
        lower: value.get("lower")?.vector()?,
        upper: value.get("upper")?.vector()?,
        mechanism: mechanism(&value.get("mechanism")?)?,
        censoring: censoring(&value.get("mechanism")?.get("likelihood")?)?,
    })
}

fn censoring(value: &Value) -> Result<Censoring> {
    let named = value.optional(|value| match value.text()? {
        "bound" => Ok(Censoring::Bound),
        "uniform" => Ok(Censoring::Uniform),
        _ => Err(value.wrong("a likelihood of censored counts")),
    });
    Ok(named?.unwrap_or_default())
}

fn mechanism(value: &Value) -> Result<Mechanism> {
    let kind = value.get("kind")?;
    match kind.text()? {
        "thinning" => Ok(Mechanism::Thinning(Thinning::new(
            value.get("complete")?.flags()?,
        ))),
        "direct" => Ok(Mechanism::Direct),
        "threshold" => Ok(Mechanism::Threshold(Threshold {
            rank: value.get("rank")?.indices()?,
            log_prior: value.get("log_prior")?.vector()?,
        })),
        "random_censoring" => Ok(Mechanism::RandomCensoring),
        _ => Err(kind.wrong("a kind of mechanism")),
    }
}
