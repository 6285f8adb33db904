//! The entry points that work from stored draws.

use extendr_api::Robj;
use undercount_core::Result;
use undercount_core::model::Precision;
use undercount_core::model::observation::Listed;
use undercount_core::prediction::{
    self, Adjustments, Draws, EffectBlock, Integrate, OwnEffects, Quantity, Request, RowPredictor,
    RowTerm, Rows, StoredChain, Workers,
};

use crate::description::{precision, share};
use crate::evidence::benchmark::stated_total;
use crate::evidence::evidence;
use crate::host::Host;
use crate::observation::observations;
use crate::value::Value;

pub fn effects(arguments: &Value, host: &Host) -> Result<Robj> {
    let draws = draws(arguments)?;
    let columns = arguments.get("columns")?.indices()?;
    host.matrix((draws.len(), columns.len()), |result| {
        draws.copy_effects(&columns, result)
    })
}

pub fn predict(arguments: &Value, host: &Host) -> Result<Robj> {
    let (rows, draws) = (rows(&arguments.get("rows")?)?, draws(arguments)?);
    let mut request = request(arguments)?;
    let cores = arguments.get("cores")?.count()?;
    if matches!(
        request.quantity,
        Quantity::True | Quantity::Unreported | Quantity::Observed | Quantity::Changed
    ) {
        let meet = |totals: &Value| adjustments(totals, &draws, &request, cores, host);
        let found = arguments.get("rows")?.get("totals")?.optional(meet)?;
        request.adjustments = found.unwrap_or_default();
    }
    host.matrix(request.shape(&rows, &draws)?, |result| {
        host.watch(|monitor| {
            prediction::predict(&rows, &draws, &request, Workers { cores, monitor }, result)
        })
    })
}

/// `value` holds the fitted `rows`, and the totals that are `stated` for them.
fn adjustments(
    value: &Value,
    draws: &Draws,
    request: &Request,
    cores: usize,
    host: &Host,
) -> Result<Adjustments> {
    let (fitted, totals) = (
        rows(&value.get("rows")?)?,
        value.get("stated")?.each(stated_total)?,
    );
    let request = Request {
        stream: value.get("rows")?.get("stream")?.keys()?,
        ..request.clone()
    };
    host.watch(|monitor| {
        prediction::meet_totals(
            &fitted,
            draws,
            &request,
            &totals,
            Workers { cores, monitor },
        )
    })
}

pub fn ranks(arguments: &Value, host: &Host) -> Result<Robj> {
    let (rows, draws) = (rows(&arguments.get("rows")?)?, draws(arguments)?);
    let (request, places) = (request(arguments)?, arguments.get("places")?.indices()?);
    let cores = arguments.get("cores")?.count()?;
    host.matrix((places.len(), request.shape(&rows, &draws)?.1), |result| {
        host.watch(|monitor| {
            let workers = Workers { cores, monitor };
            prediction::rank_quantiles(&rows, &draws, &request, &places, workers, result)
        })
    })
}

pub fn log_likelihood(arguments: &Value, host: &Host) -> Result<Robj> {
    let (rows, draws) = (rows(&arguments.get("rows")?)?, draws(arguments)?);
    let terms = |part| arguments.get("integrate")?.get(part)?.each(own_effects);
    let integrate = Integrate {
        process: terms("process")?,
        reporting: terms("reporting")?,
        shared: terms("shared")?,
    };
    let cores = arguments.get("cores")?.count()?;
    host.matrix((draws.len(), integrate.columns(&rows)), |result| {
        host.watch(|monitor| {
            let workers = Workers { cores, monitor };
            prediction::log_likelihood(&rows, &draws, &integrate, workers, result)
        })
    })
}

pub fn total_log_likelihood(arguments: &Value, host: &Host) -> Result<Robj> {
    let (rows, draws) = (rows(&arguments.get("rows")?)?, draws(arguments)?);
    let cores = arguments.get("cores")?.count()?;
    host.matrix((draws.len(), 1), |result| {
        host.watch(|monitor| {
            prediction::total_log_likelihood(&rows, &draws, Workers { cores, monitor }, result)
        })
    })
}

pub fn new_effects(arguments: &Value, host: &Host) -> Result<Robj> {
    let (rows, draws) = (rows(&arguments.get("rows")?)?, draws(arguments)?);
    let blocks = arguments.get("blocks")?.each(effect_block)?;
    let free = blocks
        .iter()
        .flat_map(|block| &block.free)
        .filter(|&&free| free);
    let streams = (
        arguments.get("seed")?.key()?,
        arguments.get("stream")?.key()?,
    );
    let cores = arguments.get("cores")?.count()?;
    host.matrix((draws.len(), free.count()), |result| {
        host.watch(|monitor| {
            let workers = Workers { cores, monitor };
            prediction::draw_new_effects(&rows, &draws, &blocks, streams, workers, result)
        })
    })
}

fn effect_block(value: &Value) -> Result<EffectBlock> {
    Ok(EffectBlock {
        effect: value.get("effect")?.indices()?,
        free: value.get("free")?.flags()?,
        scale: value.get("scale")?.index()?,
        share: share(value)?,
        precision: precision(&value.get("precision")?)?,
    })
}

fn own_effects(value: &Value) -> Result<OwnEffects> {
    let precision = precision(&value.get("precision")?)?;
    let first = match precision {
        Precision::Identity => 0,
        _ => value.get("first")?.index()?,
    };
    Ok(OwnEffects {
        term: value.get("term")?.index()?,
        first,
        scale: value.get("scale")?.index()?,
        share: share(value)?,
        precision,
        rows: value.get("rows")?.optional(Value::flags)?,
    })
}

fn request(arguments: &Value) -> Result<Request> {
    let rows = arguments.get("rows")?;
    Ok(Request {
        quantity: quantity(arguments)?,
        group: arguments.get("group")?.optional(Value::indices)?,
        weight: rows.get("weight")?.optional(Value::vector)?,
        probabilities: arguments.get("probs")?.optional(Value::vector)?,
        stream: rows.get("stream")?.keys()?,
        seed: arguments.get("seed")?.key()?,
        adjustments: Adjustments::default(),
    })
}

fn quantity(arguments: &Value) -> Result<Quantity> {
    let value = arguments.get("type")?;
    let listed = |wanted| Ok(Quantity::Listed(arguments.get("source")?.index()?, wanted));
    Ok(match value.text()? {
        "true" => Quantity::True,
        "unreported" => Quantity::Unreported,
        "reported" => Quantity::Reported,
        "observed" => Quantity::Observed,
        "reporting_rate" => Quantity::ReportingRate,
        "reported_share" => Quantity::ReportedShare,
        "expected" => Quantity::Expected,
        "expected_unreported" => Quantity::ExpectedUnreported,
        "changed" => Quantity::Changed,
        "censored" => Quantity::Censored,
        "false" => Quantity::False,
        "mean" => Quantity::Mean,
        "structural_zero" => Quantity::StructuralZero,
        "listed" => listed(Listed::Count)?,
        "listed_mean" => listed(Listed::Mean)?,
        "matched" => listed(Listed::Matched)?,
        "cut" => Quantity::Cut,
        _ => return Err(value.wrong("a type of prediction")),
    })
}

fn draws<'a>(arguments: &Value<'a>) -> Result<Draws<'a>> {
    let value = arguments.get("draws")?;
    let mut chains = value.get("parameters")?.each(|matrix| {
        Ok(StoredChain {
            draws: matrix.shape()?.0,
            parameters: matrix.numbers()?,
            effects: &[],
        })
    })?;
    let effects = value.get("effects")?.each(Value::bytes)?;
    if !effects.is_empty() && effects.len() != chains.len() {
        return Err(value.wrong("given effects for each chain"));
    }
    for (chain, effects) in chains.iter_mut().zip(effects) {
        chain.effects = effects;
    }
    let total = chains.iter().map(|chain| chain.draws).sum();
    Draws::new(
        &chains,
        value.get("n_effects")?.count()?,
        value.get("extra")?.matrix(total)?,
        arguments.get("keep")?.optional(Value::indices)?,
    )
}

fn rows<'a>(value: &Value<'a>) -> Result<Rows<'a>> {
    Ok(Rows {
        evidence: value.get("evidence")?.optional(rows_alone)?.map(Box::new),
        ..rows_alone(value)?
    })
}

fn rows_alone<'a>(value: &Value<'a>) -> Result<Rows<'a>> {
    Ok(Rows {
        process: predictor(&value.get("process")?)?,
        reporting: value.get("reporting")?.optional(predictor)?,
        change: value.get("change")?.optional(predictor)?,
        size: value.get("size")?.optional(Value::index)?,
        hyperparameters: value.get("hyperparameters")?.indices()?,
        observations: observations(value)?,
        censored: value.get("mechanism")?.get("censored")?.flags()?,
        sources: value.get("sources")?.each(evidence)?,
        fitted: value.get("fitted")?.indices_or_missing()?,
        evidence: None,
    })
}

fn predictor<'a>(value: &Value<'a>) -> Result<RowPredictor<'a>> {
    let offset = value.get("offset")?.vector()?;
    Ok(RowPredictor {
        design: value.get("design")?.matrix(offset.len())?,
        coefficients: value.get("coefficients")?.indices()?,
        terms: value.get("terms")?.each(|term| {
            Ok(RowTerm {
                effect: term.get("effect")?.indices_or_missing()?,
                weight: term.get("weight")?.vector()?,
            })
        })?,
        offset,
    })
}
