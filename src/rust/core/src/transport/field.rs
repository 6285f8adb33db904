//! The joint Gaussian prior of some blocks, and its factor once data are added to it.

use crate::Result;
use crate::linear::{Factor, Pattern, Processor, dot};
use crate::model::{Block, Combination};

/// Blocks laid end to end, then put in a fill-reducing order.
#[derive(Debug)]
pub(super) struct Field {
    pub blocks: Vec<Block>,
    pub pattern: Pattern,
    first: Vec<usize>,
    constraints: Vec<Combination>,
    /// For each block's entries: their two positions, and their place in the pattern.
    entries: Vec<Vec<[u32; 3]>>,
}

/// A field at one value of the hyperparameters.
#[derive(Debug, Clone)]
pub(super) struct FieldFrame {
    pub factor: Factor,
    diagonal: Vec<f64>,
    links: Vec<(u32, u32, f64)>,
    log_normaliser: f64,
    values: Vec<f64>,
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
    /// `pairs` are the variables that the data link, numbered by [`block_starts`].
    pub fn new(blocks: Vec<Block>, mut pairs: Vec<(usize, usize)>) -> Result<Self> {
        let first = block_starts(&blocks);
        for (block, first) in blocks.iter().zip(&first) {
            pairs.extend(block.entries.iter().map(|(i, j, _)| (first + i, first + j)));
        }
        let pattern = Pattern::new(first[blocks.len()], &pairs)?;
        let (mut constraints, mut entries) = (Vec::new(), Vec::new());
        for (block, &first) in blocks.iter().zip(&first) {
            let position = &pattern.position[first..];
            let moved =
                |terms: &Combination| terms.iter().map(|&(j, x)| (position[j], x)).collect();
            constraints.extend(block.constraints.iter().map(moved));
            let place = |&(i, j, _): &(usize, usize, f64)| {
                [
                    position[i],
                    position[j],
                    pattern.entry(position[i], position[j]),
                ]
                .map(|k| k as u32)
            };
            entries.push(block.entries.iter().map(place).collect());
        }
        Ok(Self {
            blocks,
            pattern,
            first,
            constraints,
            entries,
        })
    }

    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    pub fn positions_with_scale(&self, scale: usize) -> impl Iterator<Item = usize> {
        let blocks = self
            .blocks
            .iter()
            .zip(&self.first)
            .filter(move |(block, _)| block.spread.scale == scale);
        blocks.flat_map(|(block, &first)| {
            self.pattern.position[first..][..block.size].iter().copied()
        })
    }

    pub fn new_frame(&self, dense: usize, processor: Processor) -> FieldFrame {
        FieldFrame {
            factor: Factor::new(&self.pattern, dense, processor),
            diagonal: vec![0.0; self.size()],
            links: Vec::new(),
            log_normaliser: 0.0,
            values: Vec::new(),
        }
    }

    /// Adds the prior's precision to what the frame's matrix holds, and factorises the sum.
    pub fn factorise(
        &self,
        hyperparameters: &[f64],
        sd: impl Fn(&Block) -> f64,
        frame: &mut FieldFrame,
    ) {
        let FieldFrame {
            factor,
            diagonal,
            links,
            log_normaliser,
            values,
        } = frame;
        *log_normaliser = 0.0;
        links.clear();
        for ((block, entries), first) in self.blocks.iter().zip(&self.entries).zip(&self.first) {
            let sd = sd(block);
            let precision = 1.0 / (sd * sd);
            *log_normaliser +=
                block.precision(hyperparameters, values) - block.rank() as f64 * sd.ln();
            for (&[i, j, entry], value) in entries.iter().zip(&*values) {
                factor.matrix.sparse[entry as usize] += precision * value;
                if i == j {
                    diagonal[i as usize] = precision * value;
                } else {
                    links.push((i, j, precision * value));
                }
            }
            for &(variable, pin) in &block.pins {
                let position = self.pattern.position[first + variable];
                factor.matrix.sparse[self.pattern.entry(position, position)] += precision * pin;
            }
        }
        factor.factorise(&self.pattern, &self.constraints);
    }

    /// Appends the effect of each level of each block.
    pub fn push_effects(&self, variables: &[f64], factor: f64, effects: &mut Vec<f32>) {
        for (block, &first) in self.blocks.iter().zip(&self.first) {
            let position = &self.pattern.position[first..];
            let effect = |terms: &Combination| {
                (factor
                    * terms
                        .iter()
                        .map(|&(j, x)| x * variables[position[j]])
                        .sum::<f64>()) as f32
            };
            effects.extend(block.basis.iter().map(effect));
        }
    }
}

impl FieldFrame {
    /// The log prior of `x`, without powers of 2 pi, plus the factor's log Jacobian. Writes the
    /// gradient in `x`.
    #[inline(always)]
    pub fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        for ((gradient, diagonal), x) in gradient.iter_mut().zip(&self.diagonal).zip(x) {
            *gradient = -diagonal * x;
        }
        for &(i, j, value) in &self.links {
            gradient[i as usize] -= value * x[j as usize];
            gradient[j as usize] -= value * x[i as usize];
        }
        0.5 * dot(x, gradient) + self.log_normaliser + self.factor.log_jacobian
    }
}
