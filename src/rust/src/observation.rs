//! Reads the counts, and how they were observed.

use undercount_core::Result;
use undercount_core::model::censoring::Censoring;
use undercount_core::model::{
    FalseReports, Mechanism, Observations, Regression, Thinning, Threshold, Zero, Zeros,
};

use crate::value::Value;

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
        "thinning" => Ok(Mechanism::Thinning(thinning(value)?)),
        "direct" => Ok(Mechanism::Direct),
        "threshold" => Ok(Mechanism::Threshold(Threshold {
            rank: value.get("rank")?.indices()?,
            log_prior: value.get("log_prior")?.vector()?,
        })),
        "random_censoring" => Ok(Mechanism::RandomCensoring),
        _ => Err(kind.wrong("a kind of mechanism")),
    }
}

fn thinning(value: &Value) -> Result<Thinning> {
    let complete = value.get("complete")?.flags()?;
    let rows = complete.len();
    let weights = value.get("false_weight")?.matrix(rows)?;
    let shares = value.get("false_share")?.indices_or_missing()?;
    let cause = |(j, share)| FalseReports {
        weight: weights.iter().skip(j * rows).take(rows).copied().collect(),
        share,
    };
    let zeros = |kind: &Value| {
        let kind = match kind.text()? {
            "silent" => Zero::Silent,
            "empty" => Zero::Empty,
            _ => return Err(kind.wrong("a kind of zero")),
        };
        let logit = prefixed_regression(value, "zeros_")?;
        Ok(Zeros { kind, logit })
    };
    Ok(Thinning {
        complete,
        false_reports: shares.into_iter().enumerate().map(cause).collect(),
        zeros: value.get("zeros_kind")?.optional(zeros)?,
    })
}

pub fn regression(value: &Value) -> Result<Regression> {
    prefixed_regression(value, "")
}

fn prefixed_regression(value: &Value, prefix: &str) -> Result<Regression> {
    let field = |name: &str| value.get(&format!("{prefix}{name}"));
    let offset = field("offset")?.vector()?;
    let design = field("design")?.matrix(offset.len())?;
    Regression::new(&offset, &design, &field("coefficients")?.indices()?)
}
