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

mod own;
#[cfg(test)]
mod tests;

use own::{OwnEffect, OwnFrame};

use super::field::{Field, FieldFrame, block_starts};
use super::sites::Sites;
use crate::Result;
use crate::linear::{Bordered, Index, Processor, add_scaled};
use crate::model::{Block, Columns, Predictor, Rows, Slot, distinct_rows};

/// Products with `A` are taken over the distinct rows of the design, here called kinds.
#[derive(Debug)]
pub(super) struct Process {
    own: Option<OwnEffect>,
    /// All the other effects.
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
    own: OwnFrame,
    field: FieldFrame,
    /// `W`, row by row.
    weight: Vec<f64>,
    /// `W t`, summed over each kind.
    pull: Vec<f64>,
    /// `W`, summed over each kind.
    kind_weight: Vec<f64>,
    /// `A^T W A`, with the coefficients' prior precision. `None` where an own effect's scale
    /// changes it at each factorisation.
    information: Option<Bordered>,
}

#[derive(Debug, Clone)]
pub(super) struct ProcessWork {
    /// The own effect, the other effects' free variables, then the coefficients.
    pub x: Vec<f64>,
    pull_back: Vec<f64>,
    by_kind: Vec<f64>,
    by_row: Vec<f64>,
}

impl Process {
    pub fn new(part: &Predictor, rows: &[usize], processor: Processor) -> Result<Self> {
        let (distinct, kind) = distinct_rows(part, rows);
        let (mut own, mut blocks, mut slots) = (None, Vec::new(), Vec::new());
        for (index, term) in part.terms.iter().enumerate() {
            let block =
                Block::new(term).in_order_of(distinct.iter().filter_map(|&row| term.level[row]));
            let of_term = Slot::of_term(part, index, &block, &distinct);
            if own.is_none() {
                own = OwnEffect::new(index, &block, &of_term);
                if own.is_some() {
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
            own,
            field,
            slots,
            kind: Index::new(kind),
            processor,
        })
    }

    pub fn size(&self) -> usize {
        self.own_size() + self.field.size() + self.columns.count()
    }

    fn own_size(&self) -> usize {
        self.own.as_ref().map_or(0, |own| own.size)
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
            own: OwnFrame::default(),
            kind_weight: vec![0.0; self.kinds],
            information: self
                .own
                .is_none()
                .then(|| Bordered::zeros(&self.field.pattern, self.columns.count())),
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
        let mut pull = vec![0.0; power.len()];
        self.processor.run(
            #[inline(always)]
            || {
                sites.carry(dispersion, power, &mut frame.weight, &mut pull);
                for ((pull, weight), offset) in pull.iter_mut().zip(&frame.weight).zip(&self.offset)
                {
                    *pull -= weight * offset;
                }
                self.kind.total(&pull, &mut frame.pull);
                self.kind.total(&frame.weight, &mut frame.kind_weight);
                if let Some(information) = &mut frame.information {
                    self.inform(&frame.kind_weight, information);
                }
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
            corner[i * p + i] += self.columns.prior_sd[i].powi(-2);
        }
    }

    pub fn factorise(&self, hyperparameters: &[f64], frame: &mut ProcessFrame) {
        let matrix = &mut frame.field.factor.matrix;
        if let Some(information) = &frame.information {
            matrix.copy_from(information);
        }
        if let Some(own) = &self.own {
            let (sd, mut left) = (own.spread.sd(hyperparameters), vec![0.0; self.kinds]);
            self.processor.run(
                #[inline(always)]
                || {
                    own.eliminate(sd, &frame.kind_weight, &mut left, &mut frame.own);
                    self.inform(&left, matrix);
                },
            );
        }
        self.field.factorise(
            hyperparameters,
            |block| block.spread.sd(hyperparameters),
            &mut frame.field,
        );
    }

    /// `by_kind = A x`, without the own effect or its variables.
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
        let (first, rest) = x.split_at_mut(self.own_size());
        if let Some(own) = &self.own {
            own.solve(&frame.own, first, by_kind);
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
        let (first, rest) = x.split_at_mut(self.own_size());
        frame
            .field
            .factor
            .solve_transposed(&self.field.pattern, rest);
        self.multiply(rest, by_kind);
        if let Some(own) = &self.own {
            own.solve_transposed(&frame.own, first, by_kind);
        }
    }

    /// `x = P x`. No constraint has a part along the own effect.
    #[inline(always)]
    fn project(&self, frame: &ProcessFrame, x: &mut [f64]) {
        frame.field.factor.project(&mut x[self.own_size()..]);
    }

    /// The log prior of `x` and the log Jacobian. Writes the gradient.
    #[inline(always)]
    fn log_prior(&self, frame: &ProcessFrame, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (m, n) = (self.own_size(), self.own_size() + self.field.size());
        gradient[n..].fill(0.0);
        frame.own.log_density(&x[..m], &mut gradient[..m])
            + frame.field.log_density(&x[m..n], &mut gradient[m..n])
            + self.columns.log_prior(&x[n..], &mut gradient[n..])
    }

    /// `shift = L^-1 b`
    #[inline(always)]
    fn shift(&self, frame: &ProcessFrame, rows: &Rows, by_kind: &mut [f64], shift: &mut [f64]) {
        by_kind.copy_from_slice(&frame.pull);
        self.kind
            .subtract_products(&frame.weight, &rows.log_rate, by_kind);
        let (sparse, dense) = shift.split_at_mut(self.own_size() + self.field.size());
        sparse.fill(0.0);
        for ((b, mean), sd) in dense
            .iter_mut()
            .zip(&self.columns.prior_mean)
            .zip(&self.columns.prior_sd)
        {
            *b = mean / (sd * sd);
        }
        self.solve(frame, shift, by_kind);
    }

    #[inline(always)]
    fn find_log_means(&self, by_kind: &[f64], spare: &mut [f64], rows: &mut Rows) {
        self.kind.visit(
            by_kind,
            spare,
            #[inline(always)]
            |range, linear| {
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

    /// `by_kind` times a row's weight is the part of its slope that `x` takes up.
    #[inline(always)]
    fn find_logit_slopes(
        &self,
        frame: &ProcessFrame,
        by_kind: &[f64],
        spare: &mut [f64],
        rows: &mut Rows,
    ) {
        self.kind.visit(
            by_kind,
            spare,
            #[inline(always)]
            |range, taken| {
                let taken = frame.weight[range.clone()].iter().zip(taken);
                let direct = rows.miss[range.clone()]
                    .iter()
                    .zip(&rows.mean_slope[range.clone()]);
                let all = rows.logit_slope[range].iter_mut().zip(direct).zip(taken);
                for ((logit_slope, (miss, slope)), (weight, taken)) in all {
                    *logit_slope += miss * (slope - weight * taken);
                }
            },
        );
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
        let (factor, m) = (&frame.field.factor, self.own_size());
        self.processor.run(
            #[inline(always)]
            || {
                self.shift(frame, rows, by_kind, x);
                add_scaled(x, 1.0, noise);
                self.project(frame, x);
                self.solve_transposed(frame, x, by_kind);
                self.find_log_means(by_kind, by_row, rows);
                gradient.fill(0.0);
                factor.idle_density(&noise[m..], &mut gradient[m..])
                    + self.log_prior(frame, x, pull_back)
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
        self.processor.run(
            #[inline(always)]
            || {
                self.kind.total(&rows.mean_slope, by_kind);
                self.solve(frame, pull_back, by_kind);
                self.project(frame, pull_back);
                add_scaled(gradient, 1.0, pull_back);
                if !thinned {
                    return;
                }
                self.solve_transposed(frame, pull_back, by_kind);
                self.find_logit_slopes(frame, by_kind, by_row, rows);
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
            ..
        } = work;
        self.shift(frame, rows, by_kind, shift);
        let mut change = x.clone();
        let (first, rest) = change.split_at_mut(self.own_size());
        self.multiply(rest, by_kind);
        frame.own.multiply_transposed(first, by_kind);
        frame
            .field
            .factor
            .multiply_transposed(&self.field.pattern, rest);
        add_scaled(&mut change, -1.0, shift);
        add_scaled(&mut change, -1.0, noise);
        self.project(frame, &mut change);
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
        let m = self.own_size();
        let own = self.own.iter().filter(|own| own.spread.scale == scale);
        let others = self.field.positions_with_scale(scale).map(|j| m + j);
        for position in own.flat_map(|own| 0..own.size).chain(others) {
            change[position] = (ratio - 1.0) * x[position];
            x[position] *= ratio;
        }
        self.multiply(&change[m..], by_kind);
        if let Some(own) = &self.own {
            own.add_to_kinds(change, by_kind);
        }
        self.kind.spread(by_kind, by_row);
        add_scaled(&mut rows.log_mean, 1.0, by_row);
    }

    pub fn coefficients<'a>(&self, work: &'a ProcessWork) -> &'a [f64] {
        &work.x[self.own_size() + self.field.size()..]
    }

    pub fn push_effects(&self, work: &ProcessWork, effects: &mut Vec<f32>) {
        let (first, rest) = work.x.split_at(self.own_size());
        let mut terms: Vec<_> = self
            .field
            .levels
            .iter()
            .map(|levels| (levels, rest))
            .collect();
        if let Some(own) = &self.own {
            terms.insert(own.term, (&own.levels, first));
        }
        for (levels, variables) in terms {
            levels.push(variables, 1.0, effects);
        }
    }
}
