//! A cheap search for places where other modes may be.
//!
//! With the effects' noise at zero, the transported density is close to the marginal posterior of
//! the few global parameters. That is climbed from mirror images of the present mode.

use nalgebra::DVector;

use super::chain::Chain;
use super::climb::{Peak, Surface};
use super::reference::fill_normal;
use crate::linear::add_scaled;
use crate::transport::{Transport, Work};
use crate::{Monitor, Result};

/// Peaks are the same unless the density dips this far below the lower one between them.
const VALLEY: f64 = 1.0;

/// A peak this far below the present one, before the slow hyperparameters move, is given up.
const HOPELESS: f64 = 100.0;

/// The same, after they have moved.
const UNLIKELY: f64 = 12.0;

/// The chains reach a peak by themselves unless it is this many sds away in some direction.
const REMOTE: f64 = 3.5;

/// The most places that are suggested.
const MOST_CANDIDATES: usize = 3;

/// The effects' noise is zero on this surface, between calls.
impl Surface<'_> {
    fn are_apart(&mut self, a: &Peak, b: &Peak) -> bool {
        let floor = a.height.min(b.height) - VALLEY;
        (1..4).any(|k| self.height(&a.noise.lerp(&b.noise, 0.25 * f64::from(k))) < floor)
    }

    /// The mean log density over one draw of the effects' noise and its reverse. Where the transport
    /// is too wide, the density at zero flatters a peak, but this does not.
    fn height_with_effects(&mut self, peak: &Peak, effects: &[f64]) -> f64 {
        let heights = [1.0, -1.0].map(|sign| {
            add_scaled(&mut self.state.point.noise[..effects.len()], sign, effects);
            let height = self.height(&peak.noise);
            self.state.point.noise.fill(0.0);
            height
        });
        0.5 * (heights[0] + heights[1])
    }

    fn work_at(&mut self, peak: &Peak) -> Work {
        self.height(&peak.noise);
        self.state.work.clone()
    }
}

/// What a search found.
#[derive(Debug, Default)]
pub(super) struct Candidates {
    /// The unknowns at each place from which chains should be tried.
    pub starts: Vec<Work>,
    /// Whether the chains seem to be in different modes. The first chain's is then among the starts.
    pub is_split: bool,
}

/// Searches from mirror images of the first chain's mode, and from where the other `chains` are.
pub(super) fn search(
    transport: &Transport,
    chains: &[Chain],
    monitor: &Monitor,
) -> Result<Candidates> {
    let first = DVector::from(chains[0].state.globals(transport));
    if transport.mirror_images(first.as_slice()).is_none() {
        return Ok(Candidates::default());
    }
    let state = &mut chains[0].state.clone();
    state.point.noise.fill(0.0);
    let mut surface = Surface {
        transport,
        monitor,
        state,
    };
    let slow = transport.layout.slow;
    let Some(home) = surface.climb(first, slow, |_| false)? else {
        return Ok(Candidates::default());
    };
    let gap = |a: &DVector<f64>, b: &DVector<f64>| (a - b).rows_range(slow..).amax();
    let positions = chains[1..]
        .iter()
        .map(|chain| (chain.state.globals(transport).into(), true));
    let images = transport
        .mirror_images(home.noise.as_slice())
        .into_iter()
        .flatten();
    let (mut peaks, mut is_split) = (vec![home], false);
    for (start, is_chain) in positions.chain(images.map(|image| (image.into(), false))) {
        let near = if is_chain { 1.0 } else { REMOTE };
        let is_known =
            |noise: &DVector<f64>| peaks.iter().any(|peak| gap(noise, &peak.noise) < near);
        let found = surface.climb(start, slow, is_known)?;
        let Some(peak) = found.filter(|peak| is_chain || peak.height > peaks[0].height - HOPELESS)
        else {
            continue;
        };
        if peaks.iter().all(|known| surface.are_apart(known, &peak)) {
            peaks.push(peak);
            is_split |= is_chain;
        }
    }
    if !is_split {
        peaks = promising(&mut surface, peaks)?;
    }
    peaks.sort_by(|a, b| b.height.total_cmp(&a.height));
    let starts = peaks
        .iter()
        .take(MOST_CANDIDATES)
        .map(|peak| surface.work_at(peak));
    Ok(Candidates {
        starts: starts.collect(),
        is_split,
    })
}

/// The peaks after the first that could compete with it, once the slow hyperparameters have moved too.
fn promising(surface: &mut Surface, mut peaks: Vec<Peak>) -> Result<Vec<Peak>> {
    if peaks.len() == 1 {
        return Ok(Vec::new());
    }
    let mut effects = vec![0.0; surface.transport.layout.globals.start];
    fill_normal(&mut surface.state.random, 1.0, &mut effects);
    // The transport is tuned to the first peak, so every other one loses something for each effect.
    let least =
        surface.height_with_effects(&peaks[0], &effects) - HOPELESS - 0.05 * effects.len() as f64;
    let home = peaks.remove(0);
    peaks.retain(|peak| surface.height_with_effects(peak, &effects) > least);
    let mut kept = Vec::new();
    for rough in peaks {
        let peak = surface
            .climb(rough.noise.clone(), 0, |_| false)?
            .unwrap_or(rough);
        if peak.height > home.height - UNLIKELY && surface.are_apart(&home, &peak) {
            kept.push(peak);
        }
    }
    Ok(kept)
}
