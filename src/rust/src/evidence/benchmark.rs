//! Reads benchmarks, and the levels of reporting that are held.

use undercount_core::Result;
use undercount_core::model::{Basis, Benchmark, Figure, Held, Levels, Quantity, Total};
use undercount_core::prediction::StatedTotal;

use crate::prior::coefficient_prior;
use crate::value::Value;

pub fn benchmark(value: &Value) -> Result<Benchmark> {
    let figures = value.get("figures")?.each(figure)?;
    Ok(Benchmark::new(figures, value.get("correlation")?.number()?))
}

fn figure(value: &Value) -> Result<Figure> {
    let (kind, number) = (value.get("kind")?, |name| value.get(name)?.number());
    let total = || -> Result<Total> {
        Ok(Total {
            mean: number("mean")?,
            sd: number("sd")?,
            jacobian: number("jacobian")?,
        })
    };
    let quantity = match kind.text()? {
        "share" => Quantity::Share(coefficient_prior(&value.get("prior")?)?),
        "expected" => Quantity::Expected(total()?),
        "occurred" => Quantity::Occurred {
            total: total()?,
            known: value.get("known")?.vector()?,
            size: value.get("size")?.optional(Value::index)?,
        },
        _ => return Err(kind.wrong("a kind of benchmark")),
    };
    let rows = value.get("rows")?.indices()?;
    Ok(Figure { rows, quantity })
}

pub fn held(value: &Value) -> Result<Held> {
    let levels = match value.get("columns")?.optional(Value::indices)? {
        Some(columns) => {
            let priors = value.get("priors")?.each(coefficient_prior)?;
            Levels::Coefficients(columns.into_iter().zip(priors).collect())
        }
        None => Levels::Figures(value.get("benchmarks")?.each(benchmark)?),
    };
    let name = value.get("basis")?;
    let basis = match name.text()? {
        "stated" => Basis::Stated,
        "guessed" => Basis::Guessed,
        "unknown" => Basis::Unknown,
        "measured" => Basis::Measured,
        _ => return Err(name.wrong("a basis for the levels")),
    };
    Ok(Held { levels, basis })
}

pub fn stated_total(value: &Value) -> Result<StatedTotal> {
    let number = |name| value.get(name)?.number();
    Ok(StatedTotal {
        rows: value.get("rows")?.indices()?,
        mean: number("mean")?,
        sd: number("sd")?,
        slack: number("slack")?,
    })
}
