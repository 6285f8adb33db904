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
        "thinning" => Ok(Mechanism::Thinning(Thinning {
            complete: value.get("complete")?.flags()?,
            false_reports: value.get("false_reports")?.each(false_reports)?,
            zeros: value.get("zeros")?.optional(zeros)?,
        })),
        "direct" => Ok(Mechanism::Direct),
        "threshold" => Ok(Mechanism::Threshold(Threshold {
            rank: value.get("rank")?.indices()?,
            log_prior: value.get("log_prior")?.vector()?,
        })),
        "random_censoring" => Ok(Mechanism::RandomCensoring),
        _ => Err(kind.wrong("a kind of mechanism")),
    }
}

fn false_reports(value: &Value) -> Result<FalseReports> {
    Ok(FalseReports {
        weight: value.get("weight")?.vector()?,
        share: value.get("share")?.optional(Value::index)?,
    })
}

fn zeros(value: &Value) -> Result<Zeros> {
    let kind = value.get("kind")?;
    Ok(Zeros {
        kind: match kind.text()? {
            "silent" => Zero::Silent,
            "empty" => Zero::Empty,
            _ => return Err(kind.wrong("a kind of zero")),
        },
        logit: regression(value)?,
    })
}

pub fn regression(value: &Value) -> Result<Regression> {
    let offset = value.get("offset")?.vector()?;
    let design = value.get("design")?.matrix(offset.len())?;
    Regression::new(&offset, &design, &value.get("coefficients")?.indices()?)
}
