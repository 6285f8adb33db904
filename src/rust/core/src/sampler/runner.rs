//! One chain of a run: its part in each stratum, and where its draws go.

use std::mem::take;

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::chain::{Chain, Parked};
use super::interface::{ChainDraws, write_effects};
use super::kernel::Context;
use super::level::keep;
use crate::model::Unknowns;
use crate::transport::Transport;
use crate::{Error, Result};

/// How many iterations a chain makes before it gives way to another.
const TURN: usize = 50;

pub(super) struct Runner<'a> {
    /// The chain in the middle stratum, and in each other.
    pub middle: &'a mut Chain,
    pub others: Vec<&'a mut Parked>,
    pub store: ChainDraws,
    /// If present, where the effects go in place of the store.
    pub room: Option<&'a mut [u8]>,
    /// The draws to come, each with its stratum and its place in the store. The next is last.
    planned: Vec<(usize, usize)>,
    iterations: usize,
}

impl<'a> Runner<'a> {
    pub fn new(middle: &'a mut Chain) -> Self {
        Self {
            store: ChainDraws {
                gradients: take(&mut middle.state.gradients),
                ..ChainDraws::default()
            },
            middle,
            others: Vec::new(),
            room: None,
            planned: Vec::new(),
            iterations: 0,
        }
    }

    /// Makes room for the draws at these `places`, and chooses the stratum of each by their `weights`.
    /// `widths` are the numbers of parameters, effects and levels in a draw.
    pub fn plan(
        &mut self,
        places: std::ops::Range<usize>,
        widths: [usize; 3],
        weights: &[f64],
    ) -> Result<()> {
        fn grow<T: Clone + Default>(values: &mut Vec<T>, length: usize) -> Result<()> {
            let reserved = values.try_reserve_exact(length - values.len());
            reserved.map_err(|_| Error::Resources("the draws do not fit in memory".to_owned()))?;
            values.resize(length, T::default());
            Ok(())
        }
        let [parameters, effects, levels] = widths.map(|x| x.saturating_mul(places.end));
        grow(
            &mut self.store.effects,
            self.room.as_ref().map_or(effects, |_| 0),
        )?;
        grow(&mut self.store.parameters, parameters)?;
        grow(&mut self.store.levels, levels)?;
        let strata = WeightedIndex::new(weights)
            .ok()
            .filter(|_| weights.len() > 1);
        let mut choose = || {
            strata
                .as_ref()
                .map_or(0, |x| self.middle.state.random.sample(x))
        };
        self.planned = places.map(|place| (choose(), place)).collect();
        self.planned.sort_by(|a, b| b.cmp(a));
        Ok(())
    }

    /// Makes some of the planned draws, all in one stratum. Says whether they were the last.
    pub fn take_turn(&mut self, contexts: &[Context<Transport>], thin: usize) -> Result<bool> {
        let Some(&(stratum, _)) = self.planned.last() else {
            return Ok(true);
        };
        let context = &contexts[stratum];
        let mut resumed = (stratum > 0).then(|| self.others[stratum - 1].resume(context.target));
        let (chain, store) = (resumed.as_mut().unwrap_or(self.middle), &mut self.store);
        let mut unknowns = Unknowns::default();
        let next = self.planned.iter().rev().take(TURN.div_ceil(thin));
        let count = next.filter(|x| x.0 == stratum).count();
        for (_, place) in self.planned.drain(self.planned.len() - count..).rev() {
            for _ in 0..thin {
                let trajectory = chain.iterate(context)?;
                self.iterations += 1;
                store.divergences += usize::from(trajectory.has_diverged());
                store.acceptance +=
                    (trajectory.acceptance() - store.acceptance) / self.iterations as f64;
            }
            context.target.read(&chain.state.work, &mut unknowns);
            let effects: Vec<f32> = unknowns.effects.iter().map(|&x| x as f32).collect();
            put(
                &mut store.parameters,
                place,
                &unknowns.parameters.iter().collect::<Vec<_>>(),
            );
            put(
                &mut store.levels,
                place,
                &context.target.measure_levels(&chain.state.work).0,
            );
            match &mut self.room {
                Some(room) => write_effects(&effects, &mut room[place * 4 * effects.len()..]),
                None => put(&mut store.effects, place, &effects),
            }
        }
        store.gradients += take(&mut chain.state.gradients);
        if let Some(chain) = resumed {
            *self.others[stratum - 1] = chain.park(&mut self.middle.state.random);
        }
        Ok(self.planned.is_empty())
    }

    /// Of so many `draws`, keeps these.
    pub fn keep(&mut self, draws: usize, kept: &[usize]) {
        fn shorten<T: Copy>(values: &mut Vec<T>, draws: usize, kept: &[usize]) {
            keep(values, draws, kept);
            values.truncate(values.len() / draws * kept.len());
        }
        shorten(&mut self.store.parameters, draws, kept);
        shorten(&mut self.store.effects, draws, kept);
        shorten(&mut self.store.levels, draws, kept);
        if let Some(room) = &mut self.room {
            keep(room, draws, kept);
        }
    }
}

fn put<T: Copy>(all: &mut [T], place: usize, draw: &[T]) {
    all[place * draw.len()..][..draw.len()].copy_from_slice(draw);
}
