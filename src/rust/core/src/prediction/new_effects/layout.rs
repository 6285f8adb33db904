//! How the free effects, the rows and the priors are linked, which is the same in every draw.
//!
//! Free effects are numbered in the order of the sparse factor, and that number is a position.

use std::collections::BTreeMap;

use crate::Result;
use crate::error::require;
use crate::linear::Pattern;
use crate::model::{Constraint, Precision, Share};
use crate::prediction::{Draws, Rows};

/// Effects with one Gaussian prior, of which some are to be drawn given the others.
#[derive(Debug, Clone)]
pub struct EffectBlock {
    /// For each level of the precision, its effect.
    pub effect: Vec<usize>,
    /// For each level, whether it is to be drawn. The draws must hold zero for such an effect.
    pub free: Vec<bool>,
    /// The parameter that is the scale. The other hyperparameters are parameters too.
    pub scale: usize,
    pub share: Share,
    /// Every level of a constraint must be free.
    pub precision: Precision,
}

/// Positions, each with a coefficient.
pub(super) type Combination = Vec<(usize, f64)>;

/// A free effect in one of a row's predictors.
#[derive(Clone, Copy)]
pub(super) struct Loading {
    pub position: usize,
    /// Zero for the log of the expected count, and one for the logit.
    pub part: usize,
    pub weight: f64,
}

/// A line along which the effects can move without breaking a constraint.
pub(super) struct Line {
    pub direction: Combination,
    /// The rows that it moves, and how far it moves each of their predictors.
    pub rows: Vec<(usize, [f64; 2])>,
}

pub(super) struct Layout {
    pub pattern: Pattern,
    /// For each block, the position of each level that is free.
    pub positions: Vec<Vec<Option<usize>>>,
    /// For each row, its free effects.
    pub loadings: Vec<Vec<Loading>>,
    pub lines: Vec<Line>,
    /// Thinned rows that have an effect to themselves in both parts, and those two effects.
    pub ridges: Vec<(usize, [Loading; 2])>,
}

/// The combinations of free effects that must be zero.
fn constraints(blocks: &[EffectBlock], positions: &[Vec<Option<usize>>]) -> Vec<Combination> {
    let mut all = Vec::new();
    for (block, positions) in blocks.iter().zip(positions) {
        for Constraint { levels, trend } in block.constraints() {
            let members = || levels.iter().filter_map(|&level| positions[level]);
            all.push(members().map(|member| (member, 1.0)).collect());
            if !trend.is_empty() {
                all.push(members().zip(trend.iter().copied()).collect());
            }
        }
    }
    all
}

impl Layout {
    pub fn new(rows: &Rows, draws: &Draws, blocks: &[EffectBlock]) -> Result<Self> {
        let mut index = BTreeMap::new();
        let mut positions = Vec::new();
        for block in blocks {
            block.validate(draws)?;
            let mut levels = vec![None; block.free.len()];
            for level in (0..levels.len()).filter(|&level| block.free[level]) {
                levels[level] = Some(index.len());
                let is_new = index.insert(block.effect[level], index.len()).is_none();
                require(is_new, "a free effect must be in one block, once")?;
            }
            positions.push(levels);
        }
        require(!index.is_empty(), "some effect must be free")?;
        let mut loadings: Vec<_> = (0..rows.len())
            .map(|row| loadings(rows, row, &index))
            .collect();
        let pairs = linked_pairs(blocks, &positions, &loadings);
        let pattern = Pattern::new(index.len(), &pairs, &constraints(blocks, &positions))?;
        let numbers = positions.iter_mut().flatten().flatten();
        for number in numbers.chain(loadings.iter_mut().flatten().map(|x| &mut x.position)) {
            *number = pattern.position[*number];
        }
        let mut layout = Self {
            pattern,
            positions,
            loadings,
            lines: Vec::new(),
            ridges: Vec::new(),
        };
        layout.find_moves(blocks, rows.observations.mechanism.thins());
        Ok(layout)
    }

    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    fn find_moves(&mut self, blocks: &[EffectBlock], thinned: bool) {
        let mut directions = Vec::new();
        let mut unconstrained = vec![true; self.size()];
        for (block, positions) in blocks.iter().zip(&self.positions) {
            for Constraint { levels, trend } in block.constraints() {
                let members: Vec<_> = levels
                    .iter()
                    .filter_map(|&level| positions[level])
                    .collect();
                members
                    .iter()
                    .for_each(|&member| unconstrained[member] = false);
                if trend.is_empty() {
                    directions.extend(
                        members
                            .windows(2)
                            .map(|two| vec![(two[0], 1.0), (two[1], -1.0)]),
                    );
                    continue;
                }
                directions.extend(members.windows(3).zip(trend.windows(3)).map(|(three, t)| {
                    vec![
                        (three[0], t[2] - t[1]),
                        (three[1], t[0] - t[2]),
                        (three[2], t[1] - t[0]),
                    ]
                }));
            }
        }
        let alone = (0..self.size()).filter(|&position| unconstrained[position]);
        directions.extend(alone.map(|position| vec![(position, 1.0)]));
        let mut users = vec![Vec::new(); self.size()];
        for (row, loadings) in self.loadings.iter().enumerate() {
            loadings
                .iter()
                .for_each(|&loading| users[loading.position].push((row, loading)));
        }
        self.lines = directions
            .into_iter()
            .map(|direction| Line::new(direction, &users))
            .collect();
        let is_own =
            |x: &&Loading| thinned && users[x.position].len() == 1 && unconstrained[x.position];
        for (row, loadings) in self.loadings.iter().enumerate() {
            let own = |part| loadings.iter().filter(is_own).find(|x| x.part == part);
            if let (Some(&process), Some(&reporting)) = (own(0), own(1)) {
                self.ridges.push((row, [process, reporting]));
            }
        }
    }
}

impl Line {
    /// `users` lists the rows that each position is in.
    fn new(direction: Combination, users: &[Vec<(usize, Loading)>]) -> Self {
        let mut rows = BTreeMap::<usize, [f64; 2]>::new();
        for &(position, coefficient) in &direction {
            for &(row, loading) in &users[position] {
                rows.entry(row).or_default()[loading.part] += coefficient * loading.weight;
            }
        }
        Self {
            direction,
            rows: rows.into_iter().collect(),
        }
    }
}

fn loadings(rows: &Rows, row: usize, index: &BTreeMap<usize, usize>) -> Vec<Loading> {
    let mut found = Vec::new();
    for (part, predictor) in std::iter::once(&rows.process)
        .chain(&rows.reporting)
        .enumerate()
    {
        for term in predictor
            .terms
            .iter()
            .filter(|term| term.weight[row] != 0.0)
        {
            if let Some(&position) = term.effect[row].and_then(|effect| index.get(&effect)) {
                found.push(Loading {
                    position,
                    part,
                    weight: term.weight[row],
                });
            }
        }
    }
    found
}

/// The pairs of free effects that share a row or are neighbours in a prior.
fn linked_pairs(
    blocks: &[EffectBlock],
    numbers: &[Vec<Option<usize>>],
    loadings: &[Vec<Loading>],
) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    for (block, numbers) in blocks.iter().zip(numbers) {
        block.for_each_entry(0.5, |row, column, _| {
            pairs.extend(numbers[row].zip(numbers[column]))
        });
    }
    for row in loadings {
        for (i, first) in row.iter().enumerate() {
            pairs.extend(
                row[..i]
                    .iter()
                    .map(|second| (first.position, second.position)),
            );
        }
    }
    pairs.retain(|pair| pair.0 != pair.1);
    pairs
}

impl EffectBlock {
    fn constraints(&self) -> &[Constraint] {
        match &self.precision {
            Precision::Sparse { constraints, .. } => constraints,
            _ => &[],
        }
    }

    /// Visits the lower triangle of the precision at unit scale. Repeated entries add up.
    pub(super) fn for_each_entry(
        &self,
        correlation: f64,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        match &self.precision {
            Precision::Identity => (0..self.free.len()).for_each(|level| visit(level, level, 1.0)),
            Precision::Sparse { entries, .. } => {
                entries
                    .iter()
                    .for_each(|&(row, column, value)| visit(row, column, value));
            }
            Precision::Autoregressive { gap, .. } => {
                for (level, &steps) in gap.iter().enumerate() {
                    if steps == 0 || level == 0 {
                        visit(level, level, 1.0);
                        continue;
                    }
                    let link = correlation.powf(steps.into());
                    let innovation = (1.0 - link * link).max(f64::EPSILON);
                    visit(level, level, 1.0 / innovation);
                    visit(level, level - 1, -link / innovation);
                    visit(level - 1, level - 1, link * link / innovation);
                }
            }
        }
    }

    fn validate(&self, draws: &Draws) -> Result<()> {
        let levels = self.free.len();
        let stored = self.effect.iter().all(|&effect| effect < draws.effects());
        require(
            stored && self.effect.len() == levels,
            "each level of a block needs a stored effect and a flag",
        )?;
        let is_parameter = |column: usize| column < draws.parameters();
        let has_share = self.share.proportion().is_none_or(is_parameter);
        require(
            has_share && is_parameter(self.scale),
            "a hyperparameter is beyond the parameters",
        )?;
        let is_free = |&level: &usize| self.free.get(level) == Some(&true);
        let sound = match &self.precision {
            Precision::Identity => true,
            Precision::Sparse {
                entries,
                constraints,
            } => {
                entries.iter().all(|entry| entry.0.max(entry.1) < levels)
                    && constraints.iter().all(|x| {
                        x.levels.iter().all(is_free) && [0, x.levels.len()].contains(&x.trend.len())
                    })
            }
            Precision::Autoregressive { correlation, gap } => {
                is_parameter(*correlation) && gap.len() == levels
            }
        };
        require(sound, "a block's precision does not match its levels")
    }
}
