//! Choosing and ordering the stages for a model.

use std::borrow::Cow;
use std::sync::Arc;

use super::audits::Audits;
use super::globals::{Globals, Values};
use super::level::Hold;
use super::linked::Linked;
use super::overdispersion::Overdispersion;
use super::process::Process;
use super::quadratics::Quadratics;
use super::recording::Recording;
use super::regression::Regression;
use super::reporting::Reporting;
use super::row_effect::RowEffect;
use super::{Layout, Origin, Transport};
use crate::linear::Processor;
use crate::model::family::Family;
use crate::model::{Description, Hyperparameter, Likelihood};
use crate::{Device, Devices, Result};

/// The mean logit of reporting at [`Origin::LowLevel`].
const LOW_LEVEL: f64 = -2.0;

/// The sd at which the row effect starts at [`Origin::Wide`].
const WIDE_SD: f64 = 3.0;

impl Transport {
    pub fn new(
        description: &Description,
        processor: Processor,
        origin: Origin,
        devices: Devices,
    ) -> Result<Self> {
        description.validate()?;
        // A wide effect resists any move of the level or its scale that does not carry it along.
        let devices = if origin == Origin::Wide {
            devices.without(Device::Drag).without(Device::Linked)
        } else {
            devices
        };
        let likelihood = Likelihood::new(description, processor);
        let row_effect = RowEffect::find(description, &likelihood, devices);
        let row_scale = row_effect.as_ref().map(|effect| effect.scale);
        let (is_last, other_order) = choose_order(description, &likelihood, origin, devices);
        let mut row_effect = row_effect.filter(|_| is_last);
        let left_out = row_effect.as_ref().map(|effect| effect.term);
        let reporting = Reporting::new(description, &likelihood, left_out, devices)?;
        let first_level = (origin == Origin::LowLevel).then_some(LOW_LEVEL);
        let first_level = first_level.or(description.first_level);
        let mut globals = Globals::new(
            description,
            &likelihood,
            row_scale.filter(|_| is_last && origin != Origin::Wide),
            first_level,
        );

        let mut typical = globals.typical();
        if let Some(effect) = row_effect.as_mut().filter(|_| origin == Origin::Wide) {
            (
                effect.wide,
                typical.parameters.hyperparameters[effect.scale],
            ) = (Some(Vec::new()), WIDE_SD);
            globals.centre_on(&typical);
        }
        let quadratics = Quadratics::new(&likelihood, description.size.is_some(), processor);
        let mut linked = Linked::new(&likelihood, &typical, &quadratics.count)
            .filter(|_| devices.has(Device::Linked));
        let is_effect =
            |x: &Hyperparameter| matches!(x, Hyperparameter::Coefficient(x) if x.scale().is_some());
        let has_effects =
            description.hyperparameters.iter().any(is_effect) && devices.has(Device::Recording);
        if let Some(linked) = linked.as_mut().filter(|_| has_effects) {
            linked.recording = Some(Recording {
                miss: typical.log_miss.exp(),
                rows: likelihood.rows.len(),
            });
        }
        // Linked evidence sees a process effect too, so that stays with the rest of the process.
        let overdispersion =
            Overdispersion::find(&description.process, &likelihood.rows, processor)
                .filter(|_| linked.is_none() && devices.has(Device::Overdispersion));
        let row_spread = overdispersion.as_ref().map(|x| x.spread);
        let overdispersion = overdispersion.filter(|_| row_effect.is_some());
        let mut part = Cow::Borrowed(&description.process);
        if let Some(effect) = &overdispersion {
            part.to_mut().terms.remove(effect.term);
        }
        let mut process = Process::new(&part, &likelihood.rows, processor, devices)?;
        if row_effect.is_some() && devices.has(Device::Bound) {
            process.add_bound(&part, &likelihood.rows);
        }

        let is_reweighed = description.size.is_some() || row_effect.is_some();
        let (gradient, frame) = process.costs(is_reweighed);
        let mut end = 0;
        let mut next = |size: usize| {
            end += size;
            end - size..end
        };
        let last = row_effect.as_ref().map_or(0, |x| x.size);
        let after = overdispersion.as_ref().map_or(0, |x| x.size);
        let effects = (last + after + reporting.size()) as f64;
        let layout = Layout {
            slow: globals.slow,
            hyperparameters: description.hyperparameters.len(),
            process: next(process.size()),
            row_effect: next(last),
            overdispersion: next(after),
            reporting: next(reporting.size()),
            globals: next(globals.size() - globals.slow),
            frame_cost: 0.6 + frame / (gradient + 3000.0 + 20.0 * effects),
        };
        let rows = likelihood.rows.len();
        Ok(Self {
            processor,
            layout,
            could_start_lower: row_scale.is_some()
                && origin != Origin::Wide
                && devices.has(Device::LowLevel)
                && typical.level > LOW_LEVEL + 1.0,
            other_order: other_order.filter(|_| row_scale.is_some()),
            row_spread,
            row_scale: row_scale.filter(|_| origin != Origin::Wide && devices.has(Device::Wide)),
            devices,
            globals,
            reporting,
            process,
            row_effect,
            overdispersion,
            regression: Regression::default(),
            size_index: description.size,
            quadratics,
            relative_miss: vec![1.0; rows],
            logit: vec![0.0; rows],
            linked,
            audits: first_audits(&likelihood, &typical, devices),
            revision: 0,
            is_reweighed,
            hold: Hold::new(description, &likelihood),
            likelihood: Arc::new(likelihood),
        })
    }
}

/// Whether a row effect in reporting is placed last, and the origin of the other order if that could serve.
fn choose_order(
    description: &Description,
    likelihood: &Likelihood,
    origin: Origin,
    devices: Devices,
) -> (bool, Option<Origin>) {
    match origin {
        _ if !devices.has(Device::RowEffectLast) => (false, None),
        _ if !devices.has(Device::RowEffectFirst) => (true, None),
        Origin::RowEffectFirst => (false, None),
        Origin::RowEffectLast | Origin::LowLevel | Origin::Wide => (true, None),
        Origin::Prior if RowEffect::is_better_last(description, likelihood) => {
            let may_be_first = RowEffect::has_competitor(description, likelihood);
            (true, may_be_first.then_some(Origin::RowEffectFirst))
        }
        Origin::Prior => (false, Some(Origin::RowEffectLast)),
    }
}

fn first_audits(likelihood: &Likelihood, typical: &Values, devices: Devices) -> Audits {
    let (first, mut rows) = (likelihood.rows.len(), likelihood.new_rows());
    if rows.logit.len() == first || !devices.has(Device::Audits) {
        return Audits::default();
    }
    likelihood.thin(&mut rows);
    let at = &typical.parameters.hyperparameters;
    likelihood.evaluate(Family::Poisson, at, &mut rows, &mut at.clone());
    let cases = likelihood.logit_precisions().into_iter().skip(first);
    Audits::new(first, cases.flatten().collect(), &rows.by_logit)
}
