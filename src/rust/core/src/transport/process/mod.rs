//! The process part's coefficients and effects, as their approximate conditional mean plus
//! whitened noise.
//!
//! Each row's log likelihood is approximated by a quadratic in its log mean, one of [`Quadratics`]. With the
//! prior this gives a Gaussian of precision `L L^T = Q + A^T W A`, and
//!
//! ```text
//! x = L^-T P (noise + L^-1 b),    b = Q m + A^T W (t - known)
//! ```
//!
//! What is `known` of a row's log mean is its offset, its log reporting rate and any monotone
//! effects. Whatever those do to the mean, `x` takes up as far as its prior allows. A [`bound`] may
//! then raise it.

mod bound;
mod diagonal;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use bound::{Bound, BoundFrame, Raisable, Raised};
use diagonal::{DiagonalEffect, DiagonalFrame};

use super::field::{Field, FieldFrame, block_starts};
use crate::linear::{Bordered, Index, Processor, add_scaled};
use crate::model::{
    Block, CoefficientPrior, Columns, Predictor, Rows, Slot, Spread, distinct_rows,
};
use crate::{Device, Devices, Result};

/// Products with `A` are taken over the distinct rows of the design, here called kinds.
#[derive(Debug, Clone)]
pub(super) struct Process {
    diagonal: Option<DiagonalEffect>,
    /// All the other effects.
    field: Arc<Field>,
    /// The columns whose coefficients are Gaussian, by kind.
    columns: Columns,
    /// The columns of monotone effects, by row. Their coefficients are global parameters.
    steps: Columns,
    is_step: Vec<bool>,
    slots: Vec<Slot>,
    /// The product of each two slots. Its variables are the entries of `A^T W A`.
    products: Vec<Slot>,
    kind: Index,
    kinds: usize,
    offset: Vec<f64>,
    pub bound: Option<Bound>,
    processor: Processor,
}

#[derive(Debug, Clone)]
pub(super) struct ProcessFrame {
    diagonal: DiagonalFrame,
    field: FieldFrame,
    bound: BoundFrame,
    /// `W`, row by row.
    weight: Vec<f64>,
    /// Where rows have [linked](super::linked) evidence, what `b` loses for each unit of their offsets.
    cross: Vec<f64>,
    /// `W t`, summed over each kind.
    linear: Vec<f64>,
    /// `W`, summed over each kind.
    kind_weight: Vec<f64>,
    /// The prior mean and sd of each Gaussian coefficient.
    moments: Vec<(f64, f64)>,
    /// `A^T W A`. It is `None` where a diagonal effect's scale
    /// changes it at each factorisation.
    information: Option<Bordered>,
}

#[derive(Debug, Clone)]
pub(super) struct ProcessWork {
    /// The diagonal effect, the other effects' free variables, then the coefficients.
    x: Vec<f64>,
    by_x: Vec<f64>,
    by_kind: Vec<f64>,
    by_row: Vec<f64>,
    spare: Vec<f64>,
    /// The monotone effects plus the inflation by false reports, row by row. It is empty if there are neither.
    monotone: Vec<f64>,
    raised: Vec<Raised>,
}

#[cfg(test)]
impl Process {
    /// The part of the noise that the constraints remove.
    pub fn idle(&self, frame: &ProcessFrame, noise: &[f64]) -> Vec<f64> {
        frame.field.idle(&noise[self.diagonal_size()..])
    }
}

impl Process {
    pub fn new(
        part: &Predictor,
        rows: &[usize],
        processor: Processor,
        devices: Devices,
    ) -> Result<Self> {
        let (distinct, kind) = distinct_rows(part, rows);
        let (mut diagonal, mut blocks, mut slots) = (None, Vec::new(), Vec::new());
        for (index, term) in part.terms.iter().enumerate() {
            let block =
                Block::new(term).in_order_of(distinct.iter().filter_map(|&row| term.level[row]));
            let of_term = Slot::of_term(part, index, &block, &distinct, processor);
            if diagonal.is_none() && devices.has(Device::Diagonal) {
                diagonal = DiagonalEffect::new(index, &block, &of_term);
                if diagonal.is_some() {
                    continue;
                }
            }
            let first = block_starts(&blocks)[blocks.len()];
            slots.extend(
                of_term
                    .into_iter()
                    .map(|slot| slot.renumbered(|j| first + j)),
            );
            blocks.push(block);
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
        let field = Arc::new(Field::new(blocks, pairs)?);
        let pattern = &field.pattern;
        let slots: Vec<Slot> = slots
            .into_iter()
            .map(|slot| slot.renumbered(|j| pattern.position[j]))
            .collect();
        let product = |(a, b): (usize, usize)| {
            let entry =
                |k| linked(&slots[a], &slots[b], k).map_or(0, |(i, j)| pattern.entry(i, j) as u32);
            let weights = slots[a].weight.iter().zip(&slots[b].weight);
            let weights = weights.map(|(left, right)| left * right).collect();
            Slot::new((0..distinct.len()).map(entry).collect(), weights, processor)
        };
        Ok(Self {
            products: slot_pairs.into_iter().map(product).collect(),
            columns: Columns::new(part, &distinct, |prior| !prior.is_monotone(), processor),
            steps: Columns::new(part, rows, CoefficientPrior::is_monotone, processor),
            is_step: part
                .priors
                .iter()
                .map(|prior| prior.is_monotone())
                .collect(),
            kinds: distinct.len(),
            offset: rows.iter().map(|&row| part.offset[row]).collect(),
            diagonal,
            field,
            slots,
            kind: Index::new(kind, processor),
            bound: None,
            processor,
        })
    }

    /// Adds a [`Bound`] if the terms allow one. The arguments are those of [`Self::new`].
    pub fn add_bound(&mut self, part: &Predictor, rows: &[usize]) {
        let first = self.diagonal_size();
        let intercept = part.intercept.map(|j| {
            let earlier = self.is_step[..j].iter().filter(|&&is_step| !is_step);
            first + self.field.size() + earlier.count()
        });
        let blocks = self.field.blocks.iter().zip(&self.field.levels);
        let raisable = |(block, levels)| Raisable::new(block, levels, first, intercept.is_some());
        let mut terms: Vec<_> = blocks.map(raisable).collect();
        if let Some(effect) = &self.diagonal {
            let block = Block::new(&part.terms[effect.term]);
            terms.insert(effect.term, Raisable::new(&block, &effect.levels, 0, false));
        }
        self.bound = Bound::new(part, rows, terms, intercept.unwrap_or(0), self.processor);
    }

    fn bound_in_use(&self) -> Option<&Bound> {
        self.bound.as_ref().filter(|bound| bound.is_needed)
    }

    pub fn size(&self) -> usize {
        self.diagonal_size() + self.field.size() + self.columns.count()
    }

    fn diagonal_size(&self) -> usize {
        self.diagonal.as_ref().map_or(0, |diagonal| diagonal.size)
    }

    /// The rough costs of its part in a gradient and in a new frame, in nanoseconds. The frame
    /// costs more if its rows are `reweighed`.
    pub fn costs(&self, reweighed: bool) -> (f64, f64) {
        let (pattern, rows) = (&self.field.pattern, self.offset.len());
        let gradient = 3 * pattern.entries() / 2 + 14 * rows;
        let weighing = usize::from(reweighed) * (8 * rows + 20 * self.kinds);
        let frame = 4 * pattern.entries() + 25 * self.size() + weighing;
        (gradient as f64, 0.15 * pattern.operations() + frame as f64)
    }

    pub fn new_frame(&self) -> ProcessFrame {
        ProcessFrame {
            field: self.field.new_frame(self.columns.count(), self.processor),
            weight: vec![0.0; self.offset.len()],
            bound: BoundFrame::default(),
            cross: Vec::new(),
            linear: vec![0.0; self.kinds],
            diagonal: DiagonalFrame::default(),
            kind_weight: vec![0.0; self.kinds],
            moments: Vec::new(),
            information: self.diagonal.is_none().then(|| {
                Bordered::zeros(&self.field.pattern, self.columns.count(), self.processor)
            }),
        }
    }

    pub fn new_work(&self) -> ProcessWork {
        let x = vec![0.0; self.size()];
        ProcessWork {
            by_x: x.clone(),
            x,
            by_kind: vec![0.0; self.kinds],
            by_row: vec![0.0; self.offset.len()],
            spare: Vec::new(),
            monotone: Vec::new(),
            raised: Vec::new(),
        }
    }

    /// Sets the frame's weights. `quadratics` writes each row's weight, linear coefficient and any
    /// cross term.
    pub fn weigh(
        &self,
        frame: &mut ProcessFrame,
        quadratics: impl FnOnce(&mut [f64], &mut [f64], &mut Vec<f64>),
    ) {
        let mut linear = vec![0.0; self.offset.len()];
        self.processor.run(
            #[inline(always)]
            || {
                quadratics(&mut frame.weight, &mut linear, &mut frame.cross);
                for ((linear, weight), offset) in
                    linear.iter_mut().zip(&frame.weight).zip(&self.offset)
                {
                    *linear -= weight * offset;
                }
                self.kind.total(&linear, &mut frame.linear);
                self.kind.total(&frame.weight, &mut frame.kind_weight);
                if let Some(information) = &mut frame.information {
                    self.inform(&frame.kind_weight, information);
                }
            },
        );
    }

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
        for product in &self.products {
            product.add_to_variables(weight, sparse);
        }
        corner.fill(0.0);
        let p = self.columns.count();
        let mut weighted = vec![0.0; self.kinds];
        for (i, column) in self.columns.iter().enumerate() {
            for ((weighted, value), weight) in weighted.iter_mut().zip(column).zip(weight) {
                *weighted = value * weight;
            }
            let border = border.column_mut(i);
            border.fill(0.0);
            for slot in &self.slots {
                slot.add_to_variables(&weighted, border);
            }
            self.columns
                .values
                .add_transposed_product(1.0, &weighted, &mut corner[i * p..][..=i]);
        }
    }

    pub fn factorise(&self, hyperparameters: &[f64], frame: &mut ProcessFrame) {
        let matrix = &mut frame.field.factor.matrix;
        if let Some(information) = &frame.information {
            matrix.copy_from(information);
        }
        if let Some(diagonal) = &self.diagonal {
            let (sd, mut left) = (diagonal.spread.sd(hyperparameters), vec![0.0; self.kinds]);
            self.processor.run(
                #[inline(always)]
                || {
                    diagonal.eliminate(sd, &frame.kind_weight, &mut left, &mut frame.diagonal);
                    self.inform(&left, matrix);
                },
            );
        }
        frame.moments.clear();
        for (j, prior) in self.columns.priors.iter().enumerate() {
            let (mean, sd) = prior.moments(hyperparameters);
            matrix.corner[j * self.columns.count() + j] += sd.powi(-2);
            frame.moments.push((mean, sd));
        }
        self.field.factorise(
            hyperparameters,
            |block| block.spread.sd(hyperparameters),
            &mut frame.field,
        );
        if let Some(bound) = self.bound_in_use() {
            bound.prepare(hyperparameters, &frame.weight, &mut frame.bound);
        }
    }

    /// `by_kind = A x`, without the diagonal effect or its variables.
    #[inline(always)]
    fn multiply(&self, x: &[f64], by_kind: &mut [f64]) {
        by_kind.fill(0.0);
        self.columns.add_to_rows(&x[self.field.size()..], by_kind);
        for slot in &self.slots {
            slot.add_to_rows(1.0, x, by_kind);
        }
    }

    /// `x = L^-1 (x + A^T by_kind)`. Overwrites `by_kind`.
    #[inline(always)]
    fn solve(&self, frame: &ProcessFrame, x: &mut [f64], by_kind: &mut [f64]) {
        let (first, rest) = x.split_at_mut(self.diagonal_size());
        if let Some(diagonal) = &self.diagonal {
            diagonal.solve(&frame.diagonal, first, by_kind);
        }
        self.columns
            .add_to_coefficients(by_kind, &mut rest[self.field.size()..]);
        for slot in &self.slots {
            slot.add_to_variables(by_kind, rest);
        }
        frame.field.factor.solve(&self.field.pattern, rest);
    }

    /// `x = L^-T x`, and then `by_kind = A x`.
    #[inline(always)]
    fn solve_transposed(&self, frame: &ProcessFrame, x: &mut [f64], by_kind: &mut [f64]) {
        let (first, rest) = x.split_at_mut(self.diagonal_size());
        frame
            .field
            .factor
            .solve_transposed(&self.field.pattern, rest);
        self.multiply(rest, by_kind);
        if let Some(diagonal) = &self.diagonal {
            diagonal.solve_transposed(&frame.diagonal, first, by_kind);
        }
    }

    /// `x = P x`. No constraint has a part along the diagonal effect.
    #[inline(always)]
    fn project(&self, frame: &ProcessFrame, x: &mut [f64]) {
        frame.field.factor.project(&mut x[self.diagonal_size()..]);
    }

    /// The log prior of `x` and the log Jacobian. Writes the gradient.
    #[inline(always)]
    fn log_prior(&self, frame: &ProcessFrame, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (m, n) = (
            self.diagonal_size(),
            self.diagonal_size() + self.field.size(),
        );
        let mut total = frame.diagonal.log_density(&x[..m], &mut gradient[..m])
            + frame.field.log_density(&x[m..n], &mut gradient[m..n]);
        for ((gradient, x), (mean, sd)) in gradient[n..].iter_mut().zip(&x[n..]).zip(&frame.moments)
        {
            let standard = (x - mean) / sd;
            *gradient = -standard / sd;
            total -= 0.5 * standard * standard + sd.ln();
        }
        total
    }

    /// `shift = L^-1 b`
    #[inline(always)]
    fn shift(
        &self,
        frame: &ProcessFrame,
        rows: &Rows,
        [monotone, offsets]: [&[f64]; 2],
        (by_kind, spare): (&mut [f64], &mut Vec<f64>),
        shift: &mut [f64],
    ) {
        by_kind.copy_from_slice(&frame.linear);
        let (weight, log_rate) = (&frame.weight, &rows.log_rate[..]);
        for (weight, known) in [
            (weight, log_rate),
            (weight, monotone),
            (&frame.cross, offsets),
        ] {
            if !known.is_empty() {
                self.kind.visit(
                    [],
                    [by_kind],
                    spare,
                    #[inline(always)]
                    |range, [], [sums]| {
                        let products = weight[range.clone()].iter().zip(&known[range]);
                        for (sum, (weight, known)) in sums.iter_mut().zip(products) {
                            *sum -= weight * known;
                        }
                    },
                );
            }
        }
        let (sparse, dense) = shift.split_at_mut(self.diagonal_size() + self.field.size());
        sparse.fill(0.0);
        for (b, (mean, sd)) in dense.iter_mut().zip(&frame.moments) {
            *b = mean / (sd * sd);
        }
        self.solve(frame, shift, by_kind);
    }

    #[inline(always)]
    fn find_log_means(&self, by_kind: &[f64], spare: &mut Vec<f64>, rows: &mut Rows) {
        self.kind.visit(
            [by_kind],
            [],
            spare,
            #[inline(always)]
            |range, [linear], []| {
                let known = self.offset[range.clone()]
                    .iter()
                    .zip(&rows.log_rate[range.clone()]);
                let all = rows.log_mean[range].iter_mut().zip(linear).zip(known);
                for ((log_mean, linear), (offset, log_rate)) in all {
                    *log_mean = linear + (offset + log_rate);
                }
            },
        );
    }

    /// `by_kind` times a row's weight is the part of its gradient that `x` takes up.
    #[inline(always)]
    fn find_logit_gradients(
        &self,
        frame: &ProcessFrame,
        by_kind: &[f64],
        spare: &mut Vec<f64>,
        rows: &mut Rows,
    ) {
        self.kind.visit(
            [by_kind],
            [],
            spare,
            #[inline(always)]
            |range, [taken], []| {
                let taken = frame.weight[range.clone()].iter().zip(taken);
                let direct = rows.miss[range.clone()]
                    .iter()
                    .zip(&rows.by_log_mean[range.clone()]);
                let all = rows.by_logit[range].iter_mut().zip(direct).zip(taken);
                for ((by_logit, (miss, gradient)), (weight, taken)) in all {
                    *by_logit += miss * (gradient - weight * taken);
                }
            },
        );
    }

    /// Finds `x` and the rows' log means, given the coefficients of the monotone `steps`, any `inflations`, and the `offsets`
    /// of any linked evidence. Returns the log prior and Jacobian, and leaves what [`Self::backward`]
    /// needs in `work` and `gradient`.
    pub fn forward(
        &self,
        frame: &ProcessFrame,
        [steps, inflations, offsets]: [&[f64]; 3],
        noise: &[f64],
        rows: &mut Rows,
        work: &mut ProcessWork,
        gradient: &mut [f64],
    ) -> f64 {
        let ProcessWork {
            x,
            by_x,
            by_kind,
            spare,
            monotone,
            raised,
            ..
        } = work;
        let (factor, m) = (&frame.field.factor, self.diagonal_size());
        self.processor.run(
            #[inline(always)]
            || {
                monotone.clear();
                monotone.extend(inflations);
                if !steps.is_empty() {
                    monotone.resize(self.offset.len(), 0.0);
                    self.steps.add_to_rows(steps, monotone);
                }
                self.shift(frame, rows, [monotone, offsets], (by_kind, spare), x);
                add_scaled(x, 1.0, noise);
                self.project(frame, x);
                self.solve_transposed(frame, x, by_kind);
                self.find_log_means(by_kind, spare, rows);
                add_scaled(&mut rows.log_mean[..monotone.len()], 1.0, monotone);
                let raise = |bound: &Bound| bound.forward(&frame.bound, rows, x, raised);
                gradient.fill(0.0);
                self.bound_in_use().map_or(0.0, raise)
                    + factor.idle_density(&noise[m..], &mut gradient[m..])
                    + self.log_prior(frame, x, by_x)
            },
        )
    }

    /// Completes the gradient in the noise, and adds to that in the steps, inflations and offsets. If the counts
    /// are thinned, it also adds to each logit's gradient what passes through its log rate,
    /// directly and by way of `x`.
    pub fn backward(
        &self,
        frame: &ProcessFrame,
        thinned: bool,
        rows: &mut Rows,
        work: &mut ProcessWork,
        gradient: &mut [f64],
        [by_steps, by_inflations, by_offsets]: [&mut [f64]; 3],
    ) {
        let ProcessWork {
            by_x,
            by_kind,
            by_row,
            spare,
            raised,
            ..
        } = work;
        let of_bound = |bound: &Bound| bound.backward(&frame.bound, rows, by_x, raised);
        let by_margins = self.bound_in_use().map(of_bound).unwrap_or_default();
        // A margin rises with its row's log mean and falls with its log rate.
        for &(row, by_margin) in &by_margins {
            rows.by_log_mean[row] += by_margin;
            rows.by_logit[row] -= by_margin * rows.miss[row];
        }
        self.processor.run(
            #[inline(always)]
            || {
                self.kind.total(&rows.by_log_mean, by_kind);
                self.solve(frame, by_x, by_kind);
                self.project(frame, by_x);
                add_scaled(gradient, 1.0, by_x);
                if thinned || !by_steps.is_empty() {
                    self.solve_transposed(frame, by_x, by_kind);
                }
                if thinned {
                    self.find_logit_gradients(frame, by_kind, spare, rows);
                }
                if !(by_steps.is_empty() && by_inflations.is_empty()) {
                    self.kind.spread(by_kind, by_row);
                    for ((left, direct), weight) in
                        by_row.iter_mut().zip(&rows.by_log_mean).zip(&frame.weight)
                    {
                        *left = direct - weight * *left;
                    }
                    self.steps.add_to_coefficients(by_row, by_steps);
                    add_scaled(by_inflations, 1.0, &by_row[..by_inflations.len()]);
                }
            },
        );
        for (row, by_margin) in by_margins {
            rows.by_log_mean[row] -= by_margin;
        }
        if !by_offsets.is_empty() {
            self.kind.spread(by_kind, by_row);
            for ((by_offset, cross), taken) in by_offsets.iter_mut().zip(&frame.cross).zip(by_row) {
                *by_offset -= cross * *taken;
            }
        }
    }

    /// Changes `noise` so that it gives `work.x` under this frame. Its idle directions stay.
    pub fn invert(
        &self,
        frame: &ProcessFrame,
        offsets: &[f64],
        rows: &Rows,
        work: &mut ProcessWork,
        noise: &mut [f64],
    ) {
        let ProcessWork {
            x,
            by_x: shift,
            by_kind,
            spare,
            monotone,
            ..
        } = work;
        self.shift(frame, rows, [monotone, offsets], (by_kind, spare), shift);
        let mut change = x.clone();
        if let Some(bound) = self.bound_in_use() {
            bound.invert(&frame.bound, rows, &mut change);
        }
        let (first, rest) = change.split_at_mut(self.diagonal_size());
        self.multiply(rest, by_kind);
        frame.diagonal.multiply_transposed(first, by_kind);
        frame
            .field
            .factor
            .multiply_transposed(&self.field.pattern, rest);
        add_scaled(&mut change, -1.0, shift);
        add_scaled(&mut change, -1.0, noise);
        self.project(frame, &mut change);
        add_scaled(noise, 1.0, &change);
    }

    /// Multiplies each term's effects by the `ratio` of its spread, and updates the log means.
    pub fn rescale(&self, ratio: impl Fn(Spread) -> f64, work: &mut ProcessWork, rows: &mut Rows) {
        let ProcessWork {
            x,
            by_x: change,
            by_kind,
            by_row,
            ..
        } = work;
        change.fill(0.0);
        let m = self.diagonal_size();
        let mut multiply = |position: usize, ratio: f64| {
            change[position] = (ratio - 1.0) * x[position];
            x[position] *= ratio;
        };
        if let Some(ratio) = self.diagonal.as_ref().map(|x| ratio(x.spread)) {
            (0..m).for_each(|j| multiply(j, ratio));
        }
        for (spread, positions) in self.field.spreads() {
            let ratio = ratio(spread);
            positions.iter().for_each(|j| multiply(m + j, ratio));
        }
        self.multiply(&change[m..], by_kind);
        if let Some(diagonal) = &self.diagonal {
            diagonal.add_to_kinds(change, by_kind);
        }
        self.kind.spread(by_kind, by_row);
        add_scaled(&mut rows.log_mean, 1.0, by_row);
    }

    /// All the coefficients, given those of the monotone `steps`.
    pub fn coefficients(&self, work: &ProcessWork, steps: &[f64]) -> Vec<f64> {
        let gaussian = &work.x[self.diagonal_size() + self.field.size()..];
        let mut sources = [gaussian.iter(), steps.iter()];
        let next = |&is_step: &bool| sources[usize::from(is_step)].next().copied();
        self.is_step.iter().filter_map(next).collect()
    }

    /// The effects of each term's levels.
    pub fn effects(&self, work: &ProcessWork) -> Vec<Vec<f64>> {
        let (first, rest) = work.x.split_at(self.diagonal_size());
        let mut terms: Vec<_> = self
            .field
            .levels
            .iter()
            .map(|x| x.effects(rest, 1.0))
            .collect();
        if let Some(diagonal) = &self.diagonal {
            terms.insert(diagonal.term, diagonal.levels.effects(first, 1.0));
        }
        terms
    }
}
