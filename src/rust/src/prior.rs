//! Reads the priors of coefficients and hyperparameters.

use undercount_core::Result;
use undercount_core::model::{CoefficientPrior, Hyperparameter, PositivePrior, UnitPrior};

use crate::value::Value;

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

pub fn hyperparameter(value: &Value) -> Result<Hyperparameter> {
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
