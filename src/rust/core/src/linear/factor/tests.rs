//! Both methods of factorisation, against dense algebra.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::*;
use crate::linear::arrowhead::Graph;
use crate::linear::order::Order;
use crate::linear::pattern::Constraint;

/// A sparsity pattern with constraints, in the caller's numbering.
#[derive(Default)]
struct Problem {
    terms: Vec<Range<usize>>,
    pairs: Vec<(usize, usize)>,
    constraints: Vec<Constraint>,
}

impl Problem {
    fn size(&self) -> usize {
        self.terms.last().map_or(0, |term| term.end)
    }

    /// Adds a term with a ring of each length, whose variables are also linked three steps apart.
    /// `constraints` says how many powers of a ring's index must sum to zero against its variables.
    fn add_rings(&mut self, lengths: &[usize], constraints: impl Fn(usize) -> usize) {
        let (start, mut first) = (self.size(), self.size());
        for (ring, &n) in lengths.iter().enumerate() {
            let links = (0..n).flat_map(|i| [1, 3].map(|step| (first + i, first + (i + step) % n)));
            self.pairs.extend(links);
            for power in 0..constraints(ring) as i32 {
                let terms = (0..n).map(|i| (first + i, (i as f64 / n as f64).powi(power)));
                self.constraints.push(terms.collect());
            }
            first += n;
        }
        self.terms.push(start..first);
    }

    /// Two effects for each area, one for each time, and a spatial field at each time.
    fn interaction(areas: usize, times: usize) -> Self {
        let mut problem = Self::default();
        problem.add_rings(&[areas], |_| 1);
        problem.add_rings(&vec![1; areas], |_| 0);
        problem.add_rings(&[times], |_| 1);
        let first = problem.size();
        problem.add_rings(&vec![areas; times], |_| 1);
        for (time, area) in (0..times).flat_map(|time| (0..areas).map(move |area| (time, area))) {
            let effects = [
                area,
                areas + area,
                2 * areas + time,
                first + time * areas + area,
            ];
            for (k, &i) in effects.iter().enumerate() {
                problem.pairs.extend(effects[..k].iter().map(|&j| (i, j)));
            }
        }
        problem
    }

    /// The pattern of each method, where the arrowhead's separator is all but the last term.
    fn patterns(&self) -> [Pattern; 2] {
        let order = Order::minimum_degree(self.size(), &self.pairs).unwrap();
        let separator: Vec<usize> = (0..self.terms[self.terms.len() - 1].start).collect();
        let graph = Graph::new(self.size(), &self.pairs, &self.constraints);
        [
            Pattern::supernodal(order, &self.pairs, &self.constraints).unwrap(),
            graph.split(&separator, f64::INFINITY).unwrap().unwrap().0,
        ]
    }

    /// Checks every operation on a diagonally dominant matrix whose links are `value(i, j)`.
    fn compare(&self, dense: usize, value: impl Fn(usize, usize) -> f64) {
        let size = self.size() + dense;
        let border = (self.size()..size).flat_map(|i| (0..i).map(move |j| (i, j)));
        let mut precision = DMatrix::zeros(size, size);
        for (i, j) in self.pairs.iter().copied().chain(border) {
            let value = value(i.max(j), i.min(j));
            (precision[(i, j)], precision[(j, i)]) = (value, value);
        }
        precision.set_diagonal(&precision.abs().column_sum().add_scalar(0.5));
        for pattern in self.patterns() {
            let position = |j: usize| pattern.position.get(j).copied().unwrap_or(j);
            let mut placed = precision.clone();
            for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
                placed[(position(i), position(j))] = precision[(i, j)];
            }
            let mut constraints = DMatrix::zeros(self.constraints.len(), size);
            for (k, constraint) in self.constraints.iter().enumerate() {
                for &(j, x) in constraint {
                    constraints[(k, position(j))] = x;
                }
            }
            for processor in Processor::all() {
                let mut factor = Factor::new(&pattern, dense, processor);
                // A factor is used again and again, so nothing may be left from the time before.
                for scale in [f64::NAN, 3.0, 1.0] {
                    let scaled = placed.map(|x| if x == 0.0 { x } else { scale * x });
                    fill(&mut factor.matrix, &pattern, &scaled);
                    factor.factorise(&pattern);
                }
                check(&factor, &pattern, &placed, &constraints);
            }
        }
    }
}

fn fill(matrix: &mut Bordered, pattern: &Pattern, values: &DMatrix<f64>) {
    let (n, p) = (pattern.size(), values.nrows() - pattern.size());
    matrix.sparse.fill(0.0);
    matrix.corner.fill(0.0);
    (0..p).for_each(|j| matrix.border.column_mut(j).fill(0.0));
    for i in 0..n + p {
        for j in (0..=i).filter(|&j| values[(i, j)] != 0.0) {
            *match (i < n, j < n) {
                (true, _) => &mut matrix.sparse[pattern.entry(i, j)],
                (false, true) => &mut matrix.border.column_mut(i - n)[j],
                (false, false) => &mut matrix.corner[(i - n) * p + j - n],
            } = values[(i, j)];
        }
    }
}

fn check(factor: &Factor, pattern: &Pattern, precision: &DMatrix<f64>, c: &DMatrix<f64>) {
    let size = precision.nrows();
    let as_matrix = |operation: &dyn Fn(&mut [f64])| {
        let mut matrix = DMatrix::<f64>::identity(size, size);
        matrix.as_mut_slice().chunks_mut(size).for_each(operation);
        matrix
    };
    let projection = as_matrix(&|w| factor.project(w));
    let inverse = as_matrix(&|x| factor.solve(pattern, x));
    let inverse_transposed = as_matrix(&|x| factor.solve_transposed(pattern, x));
    let transposed = as_matrix(&|x| factor.multiply_transposed(pattern, x));
    assert!((inverse.transpose() - &inverse_transposed).amax() < 1e-12);
    assert!((transposed * &inverse_transposed).is_identity(1e-12));
    assert!((&projection * projection.transpose() - &projection).amax() < 1e-12);

    let root = inverse_transposed * &projection;
    let free = precision.clone().try_inverse().unwrap();
    let gram = c * &free * c.transpose();
    let wanted = &free - &free * c.transpose() * gram.clone().try_inverse().unwrap() * c * &free;
    assert!((&root * root.transpose() - wanted).amax() < 1e-12);
    let log_jacobian = -0.5 * (precision.determinant().ln() + gram.determinant().ln());
    assert!((factor.log_jacobian - log_jacobian).abs() < 1e-9);

    let w = DVector::from_fn(size, |i, _| (i as f64).cos());
    let (idle, mut gradient) = (&w - projection * &w, w.clone());
    let density = factor.idle_density(w.as_slice(), gradient.as_mut_slice());
    assert!((density + 0.5 * idle.norm_squared()).abs() < 1e-12);
    assert!((gradient - (w - idle)).amax() < 1e-12);
}

fn wave(i: usize, j: usize) -> f64 {
    0.4 * ((i * j + i + 2 * j) as f64 + 0.5).sin()
}

#[test]
fn copies_under_shared_effects_match_the_dense_constrained_gaussian() {
    for (areas, times, dense) in [(11, 8, 2), (19, 5, 0), (6, 7, 9)] {
        let problem = Problem::interaction(areas, times);
        problem.compare(dense, wave);
        // An area's two effects have equal columns, except in the first area at the last time.
        let odd_one = (problem.size() - areas, areas);
        problem.compare(dense, |i, j| match j {
            _ if (i, j) == odd_one => 0.3,
            _ if j < 2 * areas => wave(i, j % areas),
            _ => wave(i, j),
        });
    }
}

#[test]
fn components_may_differ_in_size_pattern_and_constraints() {
    for (shared, dense) in [(0, 0), (0, 3), (5, 0), (13, 1)] {
        let mut problem = Problem::default();
        problem.add_rings(&[shared], |_| usize::from(shared > 5));
        problem.add_rings(&[9, 1, 9, 14, 9, 9, 1, 9, 4, 22], |ring| match ring {
            1 | 6 => 0,
            _ => ring % 3,
        });
        problem.pairs.push((shared + 2, shared + 7));
        let coupled = (shared..problem.size()).filter(|i| shared > 0 && i * i % 7 < 3);
        problem.pairs.extend(coupled.map(|i| (i, i % shared)));
        problem.compare(dense, wave);
    }
}

#[test]
fn only_many_copies_get_an_arrowhead_and_its_cost_grows_as_they_do() {
    let plan = |times| {
        let problem = Problem::interaction(60, times);
        Pattern::of_terms(&problem.terms, &problem.pairs, &problem.constraints).unwrap()
    };
    assert!(plan(1).arrowhead.is_none());
    let (some, more) = (plan(24), plan(96));
    assert_eq!((some.leading(), more.leading()), (60 * 24, 60 * 96));
    assert!(more.entries() < 4 * some.entries() && more.operations() < 4.0 * some.operations());
}
