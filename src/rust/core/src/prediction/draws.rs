//! Stored draws, read where the caller keeps them.

use std::borrow::Cow;
use std::ops::Range;

use crate::Result;
use crate::error::require;
use crate::linear::AsArrays;

/// One chain's draws.
#[derive(Debug, Clone)]
pub struct StoredChain<'a> {
    pub draws: usize,
    /// Draws by parameters, column after column.
    pub parameters: Cow<'a, [f64]>,
    /// Little-endian `f32`, draw after draw.
    pub effects: &'a [u8],
}

/// The draws that are in use, in the order of their use.
#[derive(Debug)]
pub struct Draws<'a> {
    /// For each parameter, its value in each draw.
    parameters: Vec<Vec<f64>>,
    /// For each draw, its stored effects.
    stored: Vec<&'a [[u8; 4]]>,
    stored_effects: usize,
    extra: Cow<'a, [f64]>,
    /// For each draw, its place among all `total` draws.
    position: Vec<usize>,
    total: usize,
}

impl<'a> Draws<'a> {
    /// `extra` holds all draws of further effects, column after column, which are numbered after
    /// the `stored_effects`. `keep` picks draws, counting chain after chain.
    pub fn new(
        chains: &[StoredChain<'a>],
        stored_effects: usize,
        extra: Cow<'a, [f64]>,
        keep: Option<Vec<usize>>,
    ) -> Result<Self> {
        let columns = validate_chains(chains, stored_effects)?;
        let places = |chain: usize| (0..chains[chain].draws).map(move |draw| (chain, draw));
        let places: Vec<(usize, usize)> = (0..chains.len()).flat_map(places).collect();
        let total = places.len();
        require(
            extra.len().checked_rem(total).unwrap_or(extra.len()) == 0,
            "extra effects need every draw",
        )?;
        let position = keep.unwrap_or_else(|| (0..total).collect());
        require(
            !position.is_empty() && position.iter().all(|&draw| draw < total),
            "the draws to keep must be some of those stored",
        )?;
        let kept = || {
            position
                .iter()
                .map(|&i| (&chains[places[i].0], places[i].1))
        };
        let parameter = |column: usize| {
            let values = kept().map(|(chain, draw)| chain.parameters[column * chain.draws + draw]);
            values.collect()
        };
        let stored = kept().map(|(chain, draw)| {
            let effects: &'a [u8] = chain.effects;
            &effects.as_arrays().0[draw * stored_effects..][..stored_effects]
        });
        Ok(Self {
            parameters: (0..columns).map(parameter).collect(),
            stored: stored.collect(),
            stored_effects,
            extra,
            position,
            total,
        })
    }

    /// The draws in use; never zero.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.position.len()
    }

    /// Fills `result` with the draws of each of these effects in turn.
    pub fn copy_effects(&self, effects: &[usize], result: &mut [f64]) -> Result<()> {
        let known = effects.iter().all(|&effect| effect < self.effects());
        require(known, "an effect is beyond those stored")?;
        let fits = result.len() == effects.len() * self.len();
        require(fits, "the result's size is wrong")?;
        result.fill(0.0);
        for start in (0..self.len()).step_by(Self::TILE) {
            let end = self.len().min(start + Self::TILE);
            for (&effect, column) in effects.iter().zip(result.chunks_mut(self.len())) {
                self.add_effect(effect, 1.0, start, &mut column[start..end]);
            }
        }
        Ok(())
    }

    /// A run of the draws in use.
    pub(super) fn take(&self, run: Range<usize>) -> Draws<'_> {
        let parameters = self.parameters.iter();
        Draws {
            parameters: parameters.map(|x| x[run.clone()].to_vec()).collect(),
            stored: self.stored[run.clone()].to_vec(),
            extra: Cow::Borrowed(&self.extra),
            position: self.position[run].to_vec(),
            ..*self
        }
    }

    /// Draws lie far apart in memory. The pages of this many stay within the processor's reach.
    pub(super) const TILE: usize = 32;

    pub(super) fn parameters(&self) -> usize {
        self.parameters.len()
    }

    pub(super) fn effects(&self) -> usize {
        self.stored_effects + self.extra.len() / self.total
    }

    pub(super) fn parameter(&self, column: usize) -> &[f64] {
        &self.parameters[column]
    }

    /// Adds `weight` times an effect to `sums`, which stand for the draws from `start`.
    #[inline]
    pub(super) fn add_effect(&self, effect: usize, weight: f64, start: usize, sums: &mut [f64]) {
        if let Some(column) = effect.checked_sub(self.stored_effects) {
            let values = &self.extra[column * self.total..];
            for (sum, &draw) in sums.iter_mut().zip(&self.position[start..]) {
                *sum += weight * values[draw];
            }
        } else {
            for (sum, draw) in sums.iter_mut().zip(&self.stored[start..]) {
                *sum += weight * f64::from(f32::from_le_bytes(draw[effect]));
            }
        }
    }
}

/// Returns how many parameters there are.
fn validate_chains(chains: &[StoredChain], stored_effects: usize) -> Result<usize> {
    let filled = !chains.is_empty() && chains.iter().all(|chain| chain.draws > 0);
    require(filled, "there must be chains, each with draws")?;
    let columns = chains[0].parameters.len() / chains[0].draws;
    for chain in chains {
        require(
            chain.draws.checked_mul(columns) == Some(chain.parameters.len()),
            "every chain must have the same parameters",
        )?;
        require(
            chain.draws.saturating_mul(stored_effects).checked_mul(4) == Some(chain.effects.len()),
            "the stored effects do not match the draws",
        )?;
    }
    Ok(columns)
}
