//! Where the entries of a sparse Cholesky factor lie, and the order of the updates among them.

use super::lanes::WIDTH;
use super::order;
use super::panels::Panels;
use crate::Result;

/// An earlier panel's vectors `from..to`, of which the first `within` lie in the rows of the panel
/// that they update.
#[derive(Debug, Clone, Copy)]
pub(super) struct Update {
    pub panel: u32,
    pub from: u32,
    pub within: u32,
    pub to: u32,
    /// Which of the earlier panel's columns have an entry in those rows.
    pub reaches: [bool; WIDTH],
}

/// A factor is a square on the diagonal for each panel, and what lies below those squares.
#[derive(Debug)]
pub(crate) struct Pattern {
    /// Where each variable of the caller's comes in the order.
    pub position: Vec<usize>,
    pub(super) below: Panels,
    /// The transpose of `below`, so that neither solve need scatter.
    pub(super) above: Panels,
    /// For each panel, those that update it.
    pub(super) updates: Vec<Vec<Update>>,
    entries: usize,
    operations: f64,
}

impl Pattern {
    /// The pattern for a symmetric matrix with entries at `pairs` and on the diagonal.
    pub fn new(size: usize, pairs: &[(usize, usize)]) -> Result<Self> {
        let position = order::positions(size, pairs)?;
        let columns = order::rows_below(&position, pairs);
        let panels = size.div_ceil(WIDTH);
        let (mut below, mut above) = (vec![Vec::new(); panels], vec![Vec::new(); panels]);
        for (column, rows) in (0..).zip(&columns) {
            for &row in rows.iter().filter(|&&row| panel_of(row) > panel_of(column)) {
                below[panel_of(column)].push(row);
                above[panel_of(row)].push(column);
            }
        }
        let (below, above) = (Panels::new(below), Panels::new(above));
        let lengths = columns.iter().map(Vec::len);
        Ok(Self {
            position,
            updates: plan_updates(&below, &above),
            below,
            above,
            entries: size + lengths.clone().sum::<usize>(),
            operations: lengths.map(|length| (length as f64).powi(2) / 2.0).sum(),
        })
    }

    pub fn size(&self) -> usize {
        self.position.len()
    }

    /// How many entries of the factor are not always zero.
    pub fn entries(&self) -> usize {
        self.entries
    }

    /// The multiplications of such entries in one factorisation.
    pub fn operations(&self) -> f64 {
        self.operations
    }

    /// How many values a matrix takes: the columns of each square, then the vectors below.
    pub(super) fn stored(&self) -> usize {
        self.in_squares() + self.below.row.len() * WIDTH
    }

    pub(super) fn in_squares(&self) -> usize {
        self.below.count() * WIDTH * WIDTH
    }

    /// Where the entry for two positions is stored. It must be in the pattern.
    pub fn entry(&self, i: usize, j: usize) -> usize {
        let (row, column) = (i.max(j), i.min(j));
        if row / WIDTH == column / WIDTH {
            column * WIDTH + row % WIDTH
        } else {
            self.in_squares() + self.below.entry(row, column)
        }
    }
}

fn panel_of(position: u32) -> usize {
    position as usize / WIDTH
}

fn plan_updates(below: &Panels, above: &Panels) -> Vec<Vec<Update>> {
    let mut updates = vec![Vec::new(); below.count()];
    for panel in 0..below.count() {
        let vectors = below.vectors(panel);
        let mut from = vectors.start;
        for rows in below.row[vectors.clone()].chunk_by(|&i, &j| panel_of(i) == panel_of(j)) {
            let target = panel_of(rows[0]);
            let columns = &above.row[above.vectors(target)];
            updates[target].push(Update {
                panel: panel as u32,
                from: from as u32,
                within: rows.len() as u32,
                to: vectors.end as u32,
                reaches: std::array::from_fn(|k| {
                    columns.binary_search(&((panel * WIDTH + k) as u32)).is_ok()
                }),
            });
            from += rows.len();
        }
    }
    updates
}
