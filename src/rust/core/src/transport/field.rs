//! A Gaussian Markov random field: the joint prior of some terms' effects, and the Cholesky factor
//! of its precision once the data's information has been added.

use std::sync::Arc;

use crate::Result;
use crate::linear::{Factor, Links, Pattern, Processor, dot};
use crate::model::{Block, Combination, Spread};

/// The variables of some blocks, which are laid end to end and then put in a fill-reducing order.
#[derive(Debug)]
pub(super) struct Field {
    pub blocks: Vec<Block>,
    pub pattern: Pattern,
    /// Where each block's variables begin, before they are put in that order.
    first: Vec<usize>,
    /// For each block, where its precision's entries lie in the matrix that is factorised.
    entries: Vec<Vec<u32>>,
    /// For each block, where the same entries lie in a frame's [`Unit`].
    places: Vec<Vec<Place>>,
    links: Arc<Links>,
    /// For each block, how its effects follow from the variables.
    pub levels: Vec<Levels>,
}

/// How a block's effects follow from the variables. The arrays are flat because every draw reads them.
#[derive(Debug, Clone)]
pub(super) enum Levels {
    /// Each level is a variable, at this position.
    Plain(Vec<u32>),
    /// Each level is a weighted sum of variables. The first list holds all their positions and
    /// weights, and the second says where each level's share of it ends.
    Combined(Combination, Vec<usize>),
}

impl Levels {
    pub fn new(block: &Block, position: impl Fn(usize) -> usize) -> Self {
        let terms = block.basis.iter().flatten().map(|&(j, x)| (position(j), x));
        if block
            .basis
            .iter()
            .all(|terms| matches!(terms[..], [(_, 1.0)]))
        {
            return Self::Plain(terms.map(|(j, _)| j as u32).collect());
        }
        let ends = block.basis.iter().scan(0, |end, terms| {
            *end += terms.len();
            Some(*end)
        });
        Self::Combined(terms.collect(), ends.collect())
    }

    /// The effect of each level, times `factor`.
    pub fn effects(&self, variables: &[f64], factor: f64) -> Vec<f64> {
        let mut start = 0;
        match self {
            Self::Plain(positions) => positions
                .iter()
                .map(|&j| factor * variables[j as usize])
                .collect(),
            Self::Combined(terms, ends) => Vec::from_iter(ends.iter().map(|&end| {
                let terms = terms[std::mem::replace(&mut start, end)..end].iter();
                factor * terms.map(|&(j, x)| x * variables[j]).sum::<f64>()
            })),
        }
    }
}

/// A field at one value of the hyperparameters.
#[derive(Debug, Clone)]
pub(super) struct FieldFrame {
    pub factor: Factor,
    unit: Unit,
    /// For each variable, the inverse variance of its block.
    precision: Vec<f64>,
    /// The part of the prior's log normalising constant that depends on hyperparameters.
    log_normaliser: f64,
    processor: Processor,
}

/// The prior's precision when every scale is one. Only an autoregression changes it once it is set.
#[derive(Debug, Clone)]
struct Unit {
    /// What [`Block::precision`] gives for each block: its entries and half its log determinant.
    blocks: Vec<(Vec<f64>, f64)>,
    diagonal: Vec<f64>,
    links: Arc<Links>,
    link_values: Vec<f64>,
}

/// Where an entry lies in a [`Unit`]: on its diagonal, or twice among its links.
#[derive(Debug, Clone, Copy)]
enum Place {
    Diagonal(usize),
    Link([usize; 2]),
}

/// Where each block's variables begin, and where the last one's end.
pub(super) fn block_starts(blocks: &[Block]) -> Vec<usize> {
    let mut starts = vec![0];
    for block in blocks {
        starts.push(starts[starts.len() - 1] + block.size);
    }
    starts
}

impl Field {
    /// Plans the factor. `pairs` are the variables that share a row of the data, numbered as by
    /// [`block_starts`].
    pub fn new(blocks: Vec<Block>, mut pairs: Vec<(usize, usize)>) -> Result<Self> {
        let first = block_starts(&blocks);
        let (mut terms, mut constraints) = (Vec::new(), Vec::new());
        for (block, &first) in blocks.iter().zip(&first) {
            pairs.extend(block.entries.iter().map(|(i, j, _)| (first + i, first + j)));
            let moved = |terms: &Combination| terms.iter().map(|&(j, x)| (first + j, x)).collect();
            constraints.extend(block.constraints.iter().map(moved));
            terms.push(first..first + block.size);
        }
        let pattern = Pattern::of_terms(&terms, &pairs, &constraints)?;
        let placed = |k: usize| {
            let position = &pattern.position[first[k]..];
            blocks[k]
                .entries
                .iter()
                .map(|&(i, j, _)| (position[i], position[j]))
        };
        let links = Links::new(pattern.size(), (0..blocks.len()).flat_map(placed));
        let entry = |(i, j)| pattern.entry(i, j) as u32;
        let place = |(i, j)| {
            if i == j {
                Place::Diagonal(i)
            } else {
                Place::Link(links.entries(i, j))
            }
        };
        let (entries, places) = (0..blocks.len())
            .map(|k| {
                (
                    placed(k).map(entry).collect(),
                    placed(k).map(place).collect(),
                )
            })
            .unzip();
        let levels = (blocks.iter().zip(&first))
            .map(|(block, first)| Levels::new(block, |j| pattern.position[first + j]))
            .collect();
        Ok(Self {
            blocks,
            pattern,
            first,
            entries,
            places,
            links: Arc::new(links),
            levels,
        })
    }

    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    /// Each block's spread, and the positions of its variables.
    pub fn spreads(&self) -> impl Iterator<Item = (Spread, &[usize])> {
        let blocks = self.blocks.iter().zip(&self.first);
        blocks.map(|(block, &first)| (block.spread, &self.pattern.position[first..][..block.size]))
    }

    /// Makes room for a factor of the field together with `dense` coefficients.
    pub fn new_frame(&self, dense: usize, processor: Processor) -> FieldFrame {
        FieldFrame {
            factor: Factor::new(&self.pattern, dense, processor),
            unit: Unit {
                blocks: vec![(Vec::new(), 0.0); self.blocks.len()],
                diagonal: vec![0.0; self.size()],
                links: Arc::clone(&self.links),
                link_values: vec![0.0; self.links.stored()],
            },
            precision: vec![0.0; self.size()],
            log_normaliser: 0.0,
            processor,
        }
    }

    /// Adds the prior's precision to what the frame's matrix holds, and factorises the sum.
    pub fn factorise(
        &self,
        hyperparameters: &[f64],
        sd: impl Fn(&Block) -> f64,
        frame: &mut FieldFrame,
    ) {
        frame.log_normaliser = 0.0;
        let matrix = &mut frame.factor.matrix.sparse;
        for (k, block) in self.blocks.iter().enumerate() {
            if frame.unit.blocks[k].0.is_empty() || block.varies() {
                self.set_unit(k, hyperparameters, &mut frame.unit);
            }
            let (sd, (values, half_log_determinant)) = (sd(block), &frame.unit.blocks[k]);
            let precision = 1.0 / (sd * sd);
            frame.log_normaliser += half_log_determinant - block.rank() as f64 * sd.ln();
            for (&entry, value) in self.entries[k].iter().zip(values) {
                matrix[entry as usize] += precision * value;
            }
            let position = &self.pattern.position[self.first[k]..][..block.size];
            position
                .iter()
                .for_each(|&j| frame.precision[j] = precision);
            for &(j, pin) in &block.pins {
                matrix[self.pattern.entry(position[j], position[j])] += precision * pin;
            }
        }
        frame.factor.factorise(&self.pattern);
    }

    fn set_unit(&self, block: usize, hyperparameters: &[f64], unit: &mut Unit) {
        let (values, half_log_determinant) = &mut unit.blocks[block];
        *half_log_determinant = self.blocks[block].precision(hyperparameters, values);
        for (&place, &value) in self.places[block].iter().zip(&*values) {
            match place {
                Place::Diagonal(j) => unit.diagonal[j] = value,
                Place::Link([a, b]) => (unit.link_values[a], unit.link_values[b]) = (value, value),
            }
        }
    }
}

impl FieldFrame {
    /// Returns the log prior of `x`, without powers of 2 pi, plus the factor's log Jacobian. It
    /// writes the gradient with respect to `x`.
    #[inline(always)]
    pub fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let unit = &self.unit;
        for ((gradient, diagonal), x) in gradient.iter_mut().zip(&unit.diagonal).zip(x) {
            *gradient = diagonal * x;
        }
        unit.links
            .add_product(self.processor, &unit.link_values, x, gradient);
        for (gradient, precision) in gradient.iter_mut().zip(&self.precision) {
            *gradient *= -precision;
        }
        0.5 * dot(x, gradient) + self.log_normaliser + self.factor.log_jacobian
    }
}
