//! The entry points that draw from a posterior and diagnose the draws.

use std::sync::mpsc::channel;

use extendr_api::{AsTypedSlice, List, Robj, list};
use undercount_core::Result;
use undercount_core::diagnostics::diagnose_columns;
use undercount_core::sampler::{self, ChainDraws, Fit, LevelProfile, Monitor, Settings};

use crate::description::description;
use crate::host::Host;
use crate::value::Value;

pub fn sample(arguments: &Value, host: &Host) -> Result<Robj> {
    let description = description(&arguments.get("description")?)?;
    let settings = settings(&arguments.get("settings")?)?;
    // R's allocation, with the garbage collection that it sets off, overlaps the warm-up.
    let mut effects = Vec::new();
    let (sender, receiver) = channel();
    let room = move || receiver.recv().unwrap_or_default();
    let work = |monitor: &Monitor| sampler::sample_into(&description, &settings, monitor, room);
    let (raws, chains) = (&mut effects, settings.chains);
    let length = settings.room_for(description.effects());
    let fit = host.watch_after(work, move || {
        if let Some(length) = length {
            *raws = (0..chains)
                .map(|_| host.raw(length))
                .collect::<Result<_>>()?;
        }
        // Work that has already failed takes nothing, and reports its own error.
        sender.send(raws.iter_mut().map(bytes).collect()).ok();
        Ok(())
    })?;
    export(fit, effects, description.effects(), host)
}

fn bytes(raw: &mut Robj) -> &mut [u8] {
    raw.as_typed_slice_mut().unwrap_or_default()
}

fn settings(value: &Value) -> Result<Settings> {
    let mut settings = Settings::default();
    for (name, value) in value.entries()? {
        value.optional(|value| set(&mut settings, name, value))?;
    }
    Ok(settings)
}

fn set(settings: &mut Settings, name: &str, value: &Value) -> Result<()> {
    match name {
        "seed" => settings.seed = value.key()?,
        "chains" => settings.chains = value.count()?,
        "cores" => settings.cores = value.count()?,
        "warmup" => settings.warmup = Some(value.count()?),
        "draws" => settings.draws = Some(value.count()?),
        "thin" => settings.thin = value.count()?,
        "max_iterations" => settings.max_iterations = value.count()?,
        "max_stored" => settings.max_stored = value.count()?,
        "target_rhat" => settings.target_rhat = value.number()?,
        "target_ess" => settings.target_ess = value.number()?,
        "target_acceptance" => settings.target_acceptance = value.number()?,
        "max_steps" => settings.max_steps = value.count()?,
        "simd" => settings.simd = value.flag()?,
        "annealing_runs" => settings.annealing_runs = value.count()?,
        "annealing_steps" => settings.annealing_steps = value.count()?,
        "without" => {
            for name in value.text()?.split('+') {
                settings.devices = settings.devices.without_named(name)?;
            }
        }
        _ => return Err(value.wrong("one of the sampler's settings")),
    }
    Ok(())
}

/// `effects` are those that the chains wrote straight into R, if they did.
fn export(fit: Fit, mut effects: Vec<Robj>, n_effects: usize, host: &Host) -> Result<Robj> {
    let by_chain = |get: fn(&ChainDraws) -> f64| fit.chains.iter().map(get).collect::<Vec<_>>();
    let divergences = by_chain(|chain| chain.divergences as f64);
    let gradients = by_chain(|chain| chain.gradients as f64);
    let acceptance = by_chain(|chain| chain.acceptance);
    let other_modes = fit
        .other_modes
        .iter()
        .map(|mode| list!(log_odds = mode.log_odds, parameters = &mode.parameters));
    let level = fit.held.as_ref().map(|held| {
        let profile = |x: &LevelProfile| {
            list!(
                centre = x.centre,
                logit = &x.logits,
                log_likelihood = &x.log_likelihood
            )
        };
        let profiles = List::from_values(held.profiles.iter().map(profile));
        list!(is_held = held.is_held, profiles = profiles)
    });
    let (mut parameters, are_written) = (Vec::new(), !effects.is_empty());
    // Each chain is freed as soon as R has it, so no more than one is ever held twice.
    for chain in fit.chains {
        parameters.push(by_column(&chain.parameters, fit.draws, host)?);
        if !are_written {
            let mut raw = host.raw(4 * chain.effects.len())?;
            sampler::write_effects(&chain.effects, bytes(&mut raw));
            effects.push(raw);
        }
    }
    Ok(list!(
        parameters = List::from_values(parameters),
        effects = List::from_values(effects),
        n_effects = n_effects as i32,
        draws = fit.draws as i32,
        thin = fit.thin as i32,
        warmup = fit.warmup as i32,
        step_size = fit.step_size,
        instructions = fit.instructions,
        log_evidence = fit.log_weights,
        divergences = divergences,
        gradients = gradients,
        acceptance = acceptance,
        other_modes = List::from_values(other_modes),
        level = level.map_or(Robj::from(()), Robj::from)
    )
    .into())
}

/// An R matrix from values that run row after row.
fn by_column(values: &[f64], rows: usize, host: &Host) -> Result<Robj> {
    let columns = values.len() / rows.max(1);
    host.matrix((rows, columns), |matrix| {
        for (index, value) in matrix.iter_mut().enumerate() {
            *value = values[index % rows * columns + index / rows];
        }
        Ok(())
    })
}

/// A matrix with R-hat, bulk ESS and tail ESS in a column for each parameter.
pub fn diagnostics(arguments: &Value, host: &Host) -> Result<Robj> {
    let value = arguments.get("chains")?;
    let shapes = value.each(Value::shape)?;
    let Some(&(draws, columns)) = shapes.first().filter(|&a| shapes.iter().all(|b| a == b)) else {
        return Err(value.wrong("one or more matrices of the same shape"));
    };
    let chains = value.each(Value::numbers)?;
    let chains: Vec<&[f64]> = chains.iter().map(AsRef::as_ref).collect();
    let found = host.watch(|monitor| diagnose_columns(&chains, (draws, columns), monitor))?;
    host.matrix((3, columns), |result| {
        for (found, result) in found.iter().zip(result.chunks_mut(3)) {
            result.copy_from_slice(&[found.rhat, found.ess_bulk, found.ess_tail]);
        }
        Ok(())
    })
}
