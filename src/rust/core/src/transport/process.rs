//! The process part's coefficients and effects, as their approximate conditional mean plus
//! whitened noise.
//!
//! Each row's log likelihood is approximated by a quadratic in its log mean, one of [`Sites`]. With the
//! prior this gives a Gaussian of precision `L L^T = Q + A^T W A`, and
//!
//! ```text
//! x = L^-T P (noise + L^-1 b),    b = Q m + A^T W (t - log_rate)
//! ```
//!
//! So whatever the reporting part does to a row's mean, `x` takes up as far as its prior allows.

use super::field::{Field, FieldFrame, block_starts};
use super::sites::Sites;
use crate::Result;
use crate::linear::{Bordered, Index, Processor, add_scaled, columns_mut, dot};

use crate::model::{Block, Columns, Predictor, Rows, Slot, distinct_rows};

/// Products with `A` are taken over the distinct rows of the design, here called kinds.
#[derive(Debug)]
pub(super) struct Process {
    field: Field,
    columns: Columns,
    slots: Vec<Slot>,
    /// Two slots, and for each kind the entry of `A^T W A` that their product adds to.
    products: Vec<(usize, usize, Vec<u32>)>,
    kind: Index,
    kinds: usize,
    offset: Vec<f64>,
    processor: Processor,
}

#[derive(Debug, Clone)]
pub(super) struct ProcessFrame {
    field: FieldFrame,
    /// `W`, row by row.
    weight: Vec<f64>,
    /// `W t`, summed over each kind.
    pull: Vec<f64>,
    /// `A^T W A`, with the coefficients' prior precision.
    information: Bordered,
}

#[derive(Debug, Clone)]
pub(super) struct ProcessWork {
    /// The effects' free variables, then the coefficients.
    pub x: Vec<f64>,
    pull_back: Vec<f64>,
    by_kind: Vec<f64>,
    by_row: Vec<f64>,
}

impl Process {
    pub fn new(part: &Predictor, rows: &[usize], processor: Processor) -> Result<Self> {
        let (distinct, kind) = distinct_rows(part, rows);
        let blocks: Vec<Block> = part
            .terms
            .iter()
            .map(|term| {
                Block::new(term).in_order_of(distinct.iter().filter_map(|&row| term.level[row]))
            })
            .collect();
        let mut slots = Vec::new();
        for (term, (block, first)) in blocks.iter().zip(block_starts(&blocks)).enumerate() {
            let own = Slot::of_term(part, term, block, &distinct);
            slots.extend(own.into_iter().map(|slot| slot.renumbered(|j| first + j)));
        }
        let slot_pairs: Vec<_> = (0..slots.len())
            .flat_map(|a| (0..=a).map(move |b| (a, b)))
            .collect();
        let linked = |a: &Slot, b: &Slot, k: usize| {
            (a.weight[k] != 0.0 && b.weight[k] != 0.0)
                .then(|| (a.variable[k] as usize, b.variable[k] as usize))
        };
        let mut pairs = Vec::new();
        for &(a, b) in slot_pairs.iter().filter(|(a, b)| a != b) {
            pairs.extend((0..distinct.len()).filter_map(|k| linked(&slots[a], &slots[b], k)));
        }
        let field = Field::new(blocks, pairs)?;
        let pattern = &field.pattern;
        let slots: Vec<Slot> = slots
            .into_iter()
            .map(|slot| slot.renumbered(|j| pattern.position[j]))
            .collect();
        let product = |(a, b): (usize, usize)| {
            let entry =
                |k| linked(&slots[a], &slots[b], k).map_or(0, |(i, j)| pattern.entry(i, j) as u32);
            (a, b, (0..distinct.len()).map(entry).collect())
        };
        Ok(Self {
            products: slot_pairs.into_iter().map(product).collect(),
            columns: Columns::new(part, &distinct),
            kinds: distinct.len(),
            offset: rows.iter().map(|&row| part.offset[row]).collect(),
            field,
            slots,
            kind: Index::new(kind),
            processor,
        })
    }

    pub fn size(&self) -> usize {
        self.field.size() + self.columns.count()
    }

    /// Rough counts of the operations in a gradient, and in a new frame.
    pub fn costs(&self) -> (f64, f64) {
        let pattern = &self.field.pattern;
        let gradient = 4 * pattern.entries() + 12 * self.offset.len() + 8 * self.size();
        let frame = pattern.operations() / 2.0 + (10 * pattern.entries() + 30 * self.size()) as f64;
        (gradient as f64, frame)
    }

    pub fn new_frame(&self) -> ProcessFrame {
        ProcessFrame {
            field: self.field.new_frame(self.columns.count(), self.processor),
            weight: vec![0.0; self.offset.len()],
            pull: vec![0.0; self.kinds],
            information: Bordered::zeros(&self.field.pattern, self.columns.count()),
        }
    }

    pub fn new_work(&self) -> ProcessWork {
        let x = vec![0.0; self.size()];
        ProcessWork {
            pull_back: x.clone(),
            x,
            by_kind: vec![0.0; self.kinds],
            by_row: vec![0.0; self.offset.len()],
        }
    }

    /// Sets the frame's weights from the sites, carried over to a dispersion.
    pub fn weigh(&self, sites: &Sites, power: &[f64], dispersion: f64, frame: &mut ProcessFrame) {
        let (mut pull, mut by_kind) = (vec![0.0; power.len()], vec![0.0; self.kinds]);
        self.processor.run(
            #[inline(always)]
            || {
                sites.carry(dispersion, power, &mut frame.weight, &mut pull);
                for ((pull, weight), offset) in pull.iter_mut().zip(&frame.weight).zip(&self.offset)
                {
                    *pull -= weight * offset;
                }
                self.kind.total(&pull, &mut frame.pull);
                self.kind.collect(&frame.weight, &mut by_kind);
                self.inform(&by_kind, &mut frame.information);
            },
        );
    }

    #[inline(always)]
    fn inform(
        &self,
        weight: &[f64],
        Bordered {
            sparse,
            border,
            corner,
        }: &mut Bordered,
    ) {
        sparse.fill(0.0);
        for (a, b, entries) in &self.products {
            let (left, right) = (&self.slots[*a].weight, &self.slots[*b].weight);
            for (k, &entry) in entries.iter().enumerate() {
                sparse[entry as usize] += weight[k] * left[k] * right[k];
            }
        }
        border.fill(0.0);
        corner.fill(0.0);
        let p = self.columns.count();
        let mut borders = columns_mut(border, self.field.size());
        let mut weighted = vec![0.0; self.kinds];
        for (i, column) in self.columns.iter().enumerate() {
            for ((weighted, value), weight) in weighted.iter_mut().zip(column).zip(weight) {
                *weighted = value * weight;
            }
            if let Some(border) = borders.next() {
                self.slots
                    .iter()
                    .for_each(|slot| slot.add_to_variables(&weighted, border));
            }
            for (j, other) in self.columns.iter().enumerate().take(i + 1) {
                corner[i * p + j] = dot(&weighted, other);
            }
            corner[i * p + i] += self.columns.prior_sd[i].powi(-2);
        }
    }

    pub fn factorise(&self, hyperparameters: &[f64], frame: &mut ProcessFrame) {
        let (matrix, information) = (&mut frame.field.factor.matrix, &frame.information);
        matrix.sparse.copy_from_slice(&information.sparse);
        matrix.border.copy_from_slice(&information.border);
        matrix.corner.copy_from_slice(&information.corner);
        self.field.factorise(
            hyperparameters,
            |block| block.spread.sd(hyperparameters),
            &mut frame.field,
        );
    }

    /// `by_kind = A x`
    #[inline(always)]
    fn multiply(&self, x: &[f64], by_kind: &mut [f64]) {
        by_kind.fill(0.0);
        self.columns.add_to_rows(&x[self.field.size()..], by_kind);
        for slot in &self.slots {
            slot.add_to_rows(1.0, x, by_kind);
        }
    }

    /// `x += A^T by_kind`
    #[inline(always)]
    fn add_transposed(&self, by_kind: &[f64], x: &mut [f64]) {
        self.columns
            .add_to_coefficients(by_kind, &mut x[self.field.size()..]);
        for slot in &self.slots {
            slot.add_to_variables(by_kind, x);
        }
    }

    /// `shift = L^-1 b`
    #[inline(always)]
    fn shift(
        &self,
        frame: &ProcessFrame,
        rows: &Rows,
        by_row: &mut [f64],
        by_kind: &mut [f64],
        shift: &mut [f64],
    ) {
        for ((by_row, weight), log_rate) in by_row.iter_mut().zip(&frame.weight).zip(&rows.log_rate)
        {
            *by_row = -weight * log_rate;
        }
        by_kind.copy_from_slice(&frame.pull);
        self.kind.collect(by_row, by_kind);
        let (sparse, dense) = shift.split_at_mut(self.field.size());
        sparse.fill(0.0);
        for ((b, mean), sd) in dense
            .iter_mut()
            .zip(&self.columns.prior_mean)
            .zip(&self.columns.prior_sd)
        {
            *b = mean / (sd * sd);
        }
        self.add_transposed(by_kind, shift);
        frame.field.factor.solve(&self.field.pattern, shift);
    }

    /// Finds `x` and the rows' log means. Returns the log prior and Jacobian, and leaves what
    /// [`Self::backward`] needs in `work` and `gradient`.
    pub fn forward(
        &self,
        frame: &ProcessFrame,
        noise: &[f64],
        rows: &mut Rows,
        work: &mut ProcessWork,
        gradient: &mut [f64],
    ) -> f64 {
        let ProcessWork {
            x,
            pull_back,
            by_kind,
            by_row,
        } = work;
        let (factor, n) = (&frame.field.factor, self.field.size());
        self.processor.run(
            #[inline(always)]
            || {
                self.shift(frame, rows, by_row, by_kind, x);
                add_scaled(x, 1.0, noise);
                factor.project(x);
                factor.solve_transposed(&self.field.pattern, x);
                self.multiply(x, by_kind);
                self.kind.spread(by_kind, &mut rows.log_mean);
                for ((log_mean, offset), log_rate) in rows
                    .log_mean
                    .iter_mut()
                    .zip(&self.offset)
                    .zip(&rows.log_rate)
                {
                    *log_mean += offset + log_rate;
                }
                gradient.fill(0.0);
                pull_back[n..].fill(0.0);
                factor.idle_density(noise, gradient)
                    + frame.field.log_density(&x[..n], &mut pull_back[..n])
                    + self.columns.log_prior(&x[n..], &mut pull_back[n..])
            },
        )
    }

    /// Completes the gradient in the noise. If the counts are thinned, also adds to each logit's
    /// slope what passes through its log rate, directly and by way of `x`.
    pub fn backward(
        &self,
        frame: &ProcessFrame,
        thinned: bool,
        rows: &mut Rows,
        work: &mut ProcessWork,
        gradient: &mut [f64],
    ) {
        let ProcessWork {
            pull_back,
            by_kind,
            by_row,
            ..
        } = work;
        let factor = &frame.field.factor;
        self.processor.run(
            #[inline(always)]
            || {
                self.kind.total(&rows.mean_slope, by_kind);
                self.add_transposed(by_kind, pull_back);
                factor.solve(&self.field.pattern, pull_back);
                factor.project(pull_back);
                add_scaled(gradient, 1.0, pull_back);
                if !thinned {
                    return;
                }
                factor.solve_transposed(&self.field.pattern, pull_back);
                self.multiply(pull_back, by_kind);
                self.kind.spread(by_kind, by_row);
                let n = by_row.len();
                let (miss, slope, weight) =
                    (&rows.miss[..n], &rows.mean_slope[..n], &frame.weight[..n]);
                for (i, logit_slope) in rows.logit_slope[..n].iter_mut().enumerate() {
                    *logit_slope += miss[i] * (slope[i] - weight[i] * by_row[i]);
                }
            },
        );
    }

    /// Changes `noise` so that it gives `work.x` under this frame. Its idle directions stay.
    pub fn whiten(
        &self,
        frame: &ProcessFrame,
        rows: &Rows,
        work: &mut ProcessWork,
        noise: &mut [f64],
    ) {
        let ProcessWork {
            x,
            pull_back: shift,
            by_kind,
            by_row,
        } = work;
        self.shift(frame, rows, by_row, by_kind, shift);
        let mut change = x.clone();
        frame
            .field
            .factor
            .multiply_transposed(&self.field.pattern, &mut change);
        add_scaled(&mut change, -1.0, shift);
        add_scaled(&mut change, -1.0, noise);
        frame.field.factor.project(&mut change);
        add_scaled(noise, 1.0, &change);
    }

    /// Multiplies the effects that have this scale by `ratio`, and updates the log means.
    pub fn rescale(&self, scale: usize, ratio: f64, work: &mut ProcessWork, rows: &mut Rows) {
        let ProcessWork {
            x,
            pull_back: change,
            by_kind,
            by_row,
        } = work;
        change.fill(0.0);
        for position in self.field.positions_with_scale(scale) {
            change[position] = (ratio - 1.0) * x[position];
            x[position] *= ratio;
        }
        self.multiply(change, by_kind);
        self.kind.spread(by_kind, by_row);
        add_scaled(&mut rows.log_mean, 1.0, by_row);
    }

    pub fn coefficients<'a>(&self, work: &'a ProcessWork) -> &'a [f64] {
        &work.x[self.field.size()..]
    }

    pub fn push_effects(&self, work: &ProcessWork, effects: &mut Vec<f32>) {
        self.field.push_effects(&work.x, 1.0, effects);
    }
}
