//! Reads the items of evidence in a model's description.

pub mod benchmark;

use benchmark::benchmark;
use undercount_core::Result;
use undercount_core::model::{Cell, Chance, Evidence, LinkedCounts, Registers, Validation};

use crate::observation::regression;
use crate::value::Value;

pub fn evidence(value: &Value) -> Result<Evidence> {
    let (kind, rows) = (value.get("kind")?, || value.get("rows")?.indices());
    let vector = |x| value.get(x)?.vector();
    Ok(match kind.text()? {
        "validation" => Evidence::Validation(Validation {
            rows: rows()?,
            reported: vector("reported")?,
            total: vector("total")?,
        }),
        "benchmark" => Evidence::Benchmark(benchmark(value)?),
        "linked_counts" => Evidence::LinkedCounts(Box::new(LinkedCounts {
            rows: rows()?,
            count: vector("count")?,
            exposure: vector("exposure")?,
            if_reported: chance(&value.get("if_reported")?)?,
            if_missed: chance(&value.get("if_missed")?)?,
            recorded: chance(&value.get("recorded")?)?,
            is_independent: value.get("independent")?.flag()?,
        })),
        "registers" => Evidence::Registers(Box::new(Registers::new(
            rows()?,
            &cells(&value.get("cells")?)?,
            value.get("recorded")?.each(regression)?,
            regression(&value.get("dependence")?)?,
            value.get("factor")?.number()?,
        )?)),
        _ => return Err(kind.wrong("a kind of evidence")),
    })
}

fn chance(value: &Value) -> Result<Chance> {
    let kind = value.get("kind")?;
    Ok(match kind.text()? {
        "known" => Chance::Known(value.get("values")?.vector()?),
        "unknown" => Chance::Unknown(value.get("hyperparameter")?.index()?),
        "regression" => Chance::Regression(regression(value)?),
        _ => return Err(kind.wrong("a kind of chance")),
    })
}

fn cells(value: &Value) -> Result<Vec<Cell>> {
    let (rows, patterns) = (
        value.get("row")?.indices()?,
        value.get("pattern")?.counts()?,
    );
    let counts = value.get("count")?.vector()?;
    if rows.len() != counts.len() || patterns.len() != counts.len() {
        return Err(value.wrong("a row, a pattern and a count for each cell"));
    }
    let all = rows.into_iter().zip(patterns).zip(counts);
    Ok(all
        .map(|((row, pattern), count)| Cell {
            row,
            pattern,
            count,
        })
        .collect())
}
