//! Block elimination for a precision that falls into independent components once a few variables,
//! the separator, are taken out. With the components first, such a matrix looks like an arrowhead.
//!
//! ```text
//! [ A    B ]        [ L1             0  ]
//! [ B^T  D ]    L = [ B^T L1^-T P1   L2 ]    L1 L1^T = A,  L2 L2^T = D - B^T L1^-T P1 L1^-1 B
//! ```
//!
//! `A` is block diagonal, with a block for each component, such as the spatial field of one month.
//! This gains on a general sparse factor in three ways.
//!
//! - `P1` meets each component's constraints before the separator is reached. A constraint then
//!   costs as much as its own component, and not as much as the whole matrix.
//! - The lower left block of `L`, which is nearly dense, is never stored. Multiplying by it takes a
//!   product with `B` and a solve with `L1`, both of which are sparse.
//! - Components of one size share each vector instruction, as a [`Batch`].

mod batch;
mod complement;
mod cost;
mod split;

use batch::{Batch, Factored};
use pulp::{Simd, WithSimd};
pub(super) use split::Graph;

use super::lanes::{Lanes, WIDTH, ZERO, across, add, add_multiple, add_product, subtract};
use super::supernodal::Symbolic;
use super::{AsArrays, Bordered, PIVOT_FLOOR, Processor};

#[derive(Debug)]
pub(super) struct Arrowhead {
    batches: Vec<Batch>,
    /// How many variables the components have between them.
    leading: usize,
    /// For each position in the separator, the one before it that is coupled to exactly the same
    /// variables, if there is one. The two effects that a BYM term has for an area are such twins.
    twin: Vec<Option<usize>>,
    /// The positions in the separator that some component links, and where their entry is stored.
    fill: Vec<[u32; 3]>,
    /// Where the batches' values begin in a matrix, after those of the separator.
    offset: usize,
}

/// The components' part in an operation on a vector. The supernodal factor does the separator's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Step {
    Project,
    /// This goes before the separator's part.
    Solve,
    /// This goes after the separator's part.
    SolveTransposed,
    /// This goes before the separator's part.
    MultiplyTransposed,
}

impl Arrowhead {
    /// An arrowhead with no batches or twins yet. `fill` is in terms of the separator's variables.
    fn new(leading: usize, separator: &Symbolic, fill: &[(usize, usize)]) -> Self {
        let placed = |&(i, j): &(usize, usize)| {
            let (i, j) = (separator.position[i], separator.position[j]);
            [i, j, separator.entry(i, j)].map(|index| index as u32)
        };
        let mut fill: Vec<_> = fill.iter().map(placed).collect();
        fill.sort_by_key(|&[.., entry]| entry);
        Self {
            batches: Vec::new(),
            leading,
            twin: vec![None; separator.size()],
            fill,
            offset: separator.stored(),
        }
    }

    /// How many values the batches take.
    pub fn stored(&self) -> usize {
        WIDTH * self.batches.last().map_or(0, |batch| batch.vectors().end)
    }

    /// Where an entry lies among those values, if its `column` is in a component and its `row` is
    /// no earlier.
    pub fn entry(&self, row: usize, column: usize) -> usize {
        let batch = &self.batches[self.batches.partition_point(|batch| batch.first <= column) - 1];
        let local = |position: usize| (position - batch.first) / batch.lanes;
        let vector = if row == column {
            local(column)
        } else if row < self.leading {
            batch.size() + batch.below.vector(local(row), local(column))
        } else {
            let neighbour = batch.neighbour(row - self.leading);
            batch.size() + batch.below.row.len() + batch.coupling.vector(local(column), neighbour)
        };
        (batch.offset + vector) * WIDTH + (column - batch.first) % batch.lanes
    }

    /// Factorises the components in `matrix`, and writes the Schur complement that they leave to
    /// the separator and the dense variables. Returns the components' part of the log Jacobian.
    pub fn factorise(
        &self,
        processor: Processor,
        matrix: &mut Bordered,
        complement: &mut Bordered,
    ) -> f64 {
        let (separator, values) = matrix.sparse.split_at_mut(self.offset);
        let values = values.as_arrays_mut().0;
        let log_jacobian = processor.run_in_lanes(Factorise(&self.batches, values));
        complement.sparse.copy_from_slice(separator);
        self.subtract_components(processor, values, &mut complement.sparse);

        // A dense variable's column of the complement is what a solve leaves of its own column.
        let dense = matrix.corner.len().isqrt();
        for j in 0..dense {
            let corner = &matrix.corner[j * dense..][..dense];
            let mut column = [matrix.border.column(j), corner].concat();
            self.apply(processor, matrix, Step::Solve, &mut column);
            let (border, rest) = column[self.leading..].split_at_mut(self.twin.len());
            rest[j] = rest[j].max(PIVOT_FLOOR * corner[j]);
            complement.border.column_mut(j).copy_from_slice(border);
            complement.corner[j * dense..][..=j].copy_from_slice(&rest[..=j]);
        }
        log_jacobian
    }

    /// Takes a step on `x`, which need hold only the components' variables for a projection.
    pub fn apply(&self, processor: Processor, matrix: &Bordered, step: Step, x: &mut [f64]) {
        let (x, rest) = x.split_at_mut(self.leading);
        let (separator, dense) = rest.split_at_mut(self.twin.len().min(rest.len()));
        let has_border = step != Step::Project && !dense.is_empty();
        let mut exchanged = vec![0.0; usize::from(has_border) * (x.len() + separator.len())];
        if has_border && step != Step::Solve {
            matrix.border.add_product(1.0, dense, &mut exchanged);
        }
        processor.run_in_lanes(Apply {
            batches: &self.batches,
            values: matrix.sparse[self.offset..].as_arrays().0,
            step,
            x,
            separator,
            exchanged: &mut exchanged,
        });
        if has_border && step == Step::Solve {
            matrix
                .border
                .add_transposed_product(-1.0, &exchanged, dense);
        }
    }
}

struct Factorise<'a>(&'a [Batch], &'a mut [Lanes]);

impl WithSimd for Factorise<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut log_jacobian = 0.0;
        for batch in self.0 {
            log_jacobian += batch.factorise(simd, self.1);
        }
        log_jacobian
    }
}

struct Apply<'a> {
    batches: &'a [Batch],
    values: &'a [Lanes],
    step: Step,
    /// The components' variables.
    x: &'a mut [f64],
    separator: &'a mut [f64],
    /// What the components pass to the dense variables, or receive from them. It is empty if there
    /// are no dense variables.
    exchanged: &'a mut [f64],
}

impl WithSimd for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let longest = self.batches.last().map_or(0, Batch::size);
        let mut room = vec![ZERO; 2 * longest];
        for batch in self.batches {
            let factor = batch.with(self.values);
            let (x, work) = room[..2 * batch.size()].split_at_mut(batch.size());
            let is_coupled = !(batch.neighbours.is_empty() && self.exchanged.is_empty());
            batch.read(self.x, x);
            match self.step {
                Step::Project => factor.project::<1, S>(simd, x.as_arrays_mut().0),
                Step::Solve => {
                    factor.solve(simd, x);
                    if is_coupled {
                        work.copy_from_slice(x);
                        self.pass_on(simd, factor, work);
                    }
                }
                Step::SolveTransposed => {
                    if is_coupled {
                        self.receive(simd, factor, work);
                        for (x, &work) in x.iter_mut().zip(&*work) {
                            *x = subtract(simd, *x, work);
                        }
                    }
                    factor.solve_transposed::<1, S>(simd, 0, x.as_arrays_mut().0);
                }
                Step::MultiplyTransposed => {
                    factor.multiply_transposed(simd, x);
                    self.receive(simd, factor, work);
                    for (x, &work) in x.iter_mut().zip(&*work) {
                        *x = add(simd, *x, work);
                    }
                }
            }
            batch.write(x, self.x);
        }
    }
}

impl Apply<'_> {
    /// Subtracts `B^T L1^-T P1 work` from the later variables.
    #[inline(always)]
    fn pass_on<S: Simd>(&mut self, simd: S, factor: Factored, work: &mut [Lanes]) {
        factor.project::<1, S>(simd, work.as_arrays_mut().0);
        factor.solve_transposed::<1, S>(simd, 0, work.as_arrays_mut().0);
        for (k, &neighbour) in factor.batch.neighbours.iter().enumerate() {
            let (rows, values) = factor.coupling(k);
            let mut total = ZERO;
            for (&row, &value) in rows.iter().zip(values) {
                total = add_product(simd, total, value, work[row as usize]);
            }
            self.separator[neighbour] -= across(total);
        }
        if !self.exchanged.is_empty() {
            factor.batch.write(work, self.exchanged);
        }
    }

    /// Sets `work` to `P1 L1^-1 B` times the later variables.
    #[inline(always)]
    fn receive<S: Simd>(&self, simd: S, factor: Factored, work: &mut [Lanes]) {
        if self.exchanged.is_empty() {
            work.fill(ZERO);
        } else {
            factor.batch.read(self.exchanged, work);
        }
        for (k, &neighbour) in factor.batch.neighbours.iter().enumerate() {
            let ((rows, values), known) = (factor.coupling(k), self.separator[neighbour]);
            for (&row, &value) in rows.iter().zip(values) {
                work[row as usize] = add_multiple(simd, work[row as usize], known, value);
            }
        }
        factor.solve(simd, work);
        factor.project::<1, S>(simd, work.as_arrays_mut().0);
    }
}
