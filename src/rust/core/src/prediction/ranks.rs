//! Quantiles of the groups' ranks by reporting rate, without holding every draw of every group.
//!
//! Ranks are doubled, so that those of ties are whole. A quantile is found by radix selection: each
//! pass over the draws counts one digit of the ranks that agree with its digits so far.

use rayon::prelude::*;

use super::counts::RowSampler;
use super::groups::Groups;
use super::linear::Evaluator;
use super::memory::zeros;
use super::{Draws, Quantity, Request, Rows, Workers};
use crate::error::require;
use crate::{Result, threads};

/// The draws that are held at a time. A power of two would crowd a few sets of the cache.
const TILE: usize = 120;
const MOST_DIGIT_BITS: u32 = 8;

/// For each group in turn, writes the ranks that stand at these `places` among its sorted ranks.
/// Rank 1 is the lowest rate in a draw, and ties share their mean rank.
pub fn rank_quantiles(
    rows: &Rows,
    draws: &Draws,
    request: &Request,
    places: &[usize],
    workers: Workers,
    result: &mut [f64],
) -> Result<()> {
    let (height, count) = request.shape(rows, draws)?;
    let is_rate = [Quantity::ReportingRate, Quantity::ReportedShare].contains(&request.quantity);
    let placed = !places.is_empty() && places.iter().all(|&place| place < draws.len());
    require(
        is_rate && height == draws.len() && placed && (1..1 << 30).contains(&count),
        "ranks are of the draws of reporting rates, at places among those draws",
    )?;
    let fits = result.len() == places.len() * count;
    require(fits, "the result's size is wrong")?;
    let groups = Groups::new(request.group.as_deref(), count);
    let bits = (2 * count).ilog2() + 1;
    let passes = bits.div_ceil(MOST_DIGIT_BITS);
    let digit_bits = bits.div_ceil(passes);
    let mut searches: Vec<_> = (places.iter().cycle().take(result.len()))
        .map(|&place| Search::new(place, digit_bits))
        .collect();
    let (mut values, mut ranks) = (zeros(TILE * count)?, vec![0; TILE * count]);
    threads::in_pool(workers.cores, || {
        for shift in (0..passes).rev().map(|pass| pass * digit_bits) {
            for start in (0..draws.len()).step_by(TILE) {
                let tile = draws.take(start..draws.len().min(start + TILE));
                let size = tile.len() * count;
                let evaluator = Evaluator::new(rows, &tile, workers.monitor);
                let sampler = RowSampler::new(&evaluator, request)?;
                groups.fill(&sampler, request, tile.len(), &mut values[..size])?;
                let each = ranks[..size].par_chunks_mut(count).enumerate();
                each.for_each(|(draw, ranks)| {
                    rank(values[draw..size].iter().step_by(tile.len()), ranks)
                });
                let each = searches.par_chunks_mut(places.len()).enumerate();
                each.for_each(|(group, searches)| {
                    for search in searches {
                        search.count(ranks[group..size].iter().step_by(count), shift);
                    }
                });
            }
            searches.iter_mut().for_each(Search::settle_digit);
        }
        Ok(())
    })?;
    for (rank, search) in result.iter_mut().zip(searches) {
        *rank = 0.5 * f64::from(search.digits);
    }
    Ok(())
}

/// Writes twice the rank of each value, none being negative. Values that agree to 32 bits, or about
/// ten figures, are tied. That leaves room in a sort key for the value's position.
fn rank<'a>(values: impl Iterator<Item = &'a f64>, ranks: &mut [u32]) {
    let spare = (ranks.len().ilog2() + 1).max(20);
    let key = |(value, index): (&f64, u64)| {
        (value.abs().to_bits() + (1 << (spare - 1))) >> spare << spare | index
    };
    let mut keys: Vec<u64> = values.zip(0..).map(key).collect();
    keys.sort_unstable();
    let mut passed = 0;
    for ties in keys.chunk_by(|a, b| a >> spare == b >> spare) {
        for key in ties {
            ranks[(key & ((1 << spare) - 1)) as usize] = (2 * passed + ties.len() + 1) as u32;
        }
        passed += ties.len();
    }
}

/// The search for one order statistic of one group's ranks.
struct Search {
    /// Its leading digits, and its place among the ranks that have them.
    digits: u32,
    place: u32,
    /// How many of those ranks have each next digit.
    counts: Vec<u32>,
}

impl Search {
    fn new(place: usize, digit_bits: u32) -> Self {
        Self {
            digits: 0,
            place: place as u32,
            counts: vec![0; 1 << digit_bits],
        }
    }

    fn count<'a>(&mut self, ranks: impl Iterator<Item = &'a u32>, shift: u32) {
        let (radix, least) = (self.counts.len(), self.digits as usize * self.counts.len());
        for rank in ranks {
            let digit = ((rank >> shift) as usize).wrapping_sub(least);
            self.counts[digit & (radix - 1)] += u32::from(digit < radix);
        }
    }

    fn settle_digit(&mut self) {
        let mut digit = 0;
        while self.counts[digit] <= self.place {
            self.place -= self.counts[digit];
            digit += 1;
        }
        self.digits = self.digits * self.counts.len() as u32 + digit as u32;
        self.counts.fill(0);
    }
}
