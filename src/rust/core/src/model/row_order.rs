//! The order in which the rows are held, which decides whether vector instructions can follow them.

use std::cmp::Reverse;

use super::{Block, Precision, Predictor, Term, distinct, distinct_rows};
use crate::linear::Pattern;

/// Where each kind's variable will come in the factor, if one structured term decides that and
/// has a level for each kind. With the kinds in this order, that term's slots fall into runs.
fn factor_positions(part: &Predictor, kinds: &[usize]) -> Option<Vec<Option<usize>>> {
    let mut structured = part
        .terms
        .iter()
        .filter(|term| !matches!(term.precision, Precision::Identity));
    let term = structured.next()?;
    if structured.next().is_some() || part.terms.iter().any(|term| term.levels < kinds.len()) {
        return None;
    }
    let block = Block::new(term);
    let pairs: Vec<_> = block.entries.iter().map(|&(i, j, _)| (i, j)).collect();
    let position = Pattern::new(block.size, &pairs, &[]).ok()?.position;
    let of_kind = |&row: &usize| Some(position[block.basis[term.level[row]?].first()?.0]);
    Some(kinds.iter().map(of_kind).collect())
}

/// Puts items in layers: the first of each group, then the second of each, and so on. Sums over
/// groups are then sums of whole vectors. Few groups with many items each are instead kept
/// together. Returns each item's layer, and each group's size.
fn layers(group: &[u32], groups: usize) -> (Vec<usize>, Vec<usize>) {
    let (mut size, is_layered) = (
        vec![0; groups],
        groups.saturating_mul(groups) >= group.len(),
    );
    let layer_of = |&group: &u32| {
        size[group as usize] += 1;
        usize::from(is_layered) * size[group as usize]
    };
    (group.iter().map(layer_of).collect(), size)
}

/// Each kind's place when the kinds are laid out as a panel is: the terms with the fewest levels
/// change slowest, and the levels of the others come round in the same order each time.
fn panel_positions(part: &Predictor, kinds: &[usize]) -> Vec<Option<usize>> {
    let mut terms: Vec<&Term> = part.terms.iter().collect();
    terms.retain(|term| term.levels < kinds.len());
    terms.sort_by_key(|term| term.levels);
    let levels = |row: usize| terms.iter().map(move |term| term.level[row]);
    let (cells, cell) = distinct(kinds.iter().copied(), |row| {
        let level = |level: Option<usize>| level.map_or(u64::MAX, |level| level as u64);
        levels(row).map(level).collect::<Vec<u64>>()
    });
    let layer = layers(&cell, cells.len()).0;
    let mut order: Vec<usize> = (0..kinds.len()).collect();
    order.sort_by(|&a, &b| {
        let by_levels = || levels(kinds[a]).cmp(levels(kinds[b]));
        layer[a].cmp(&layer[b]).then_with(by_levels)
    });
    let mut positions = vec![None; kinds.len()];
    for (position, kind) in order.into_iter().enumerate() {
        positions[kind] = Some(position);
    }
    positions
}

/// The rows in [`layers`] by their kinds, with the kinds in an order that suits the terms.
pub(crate) fn in_layers(part: &Predictor, rows: &[usize]) -> Vec<usize> {
    let (first, kind) = distinct_rows(part, rows);
    let (layer, size) = layers(&kind, first.len());
    let positions = factor_positions(part, &first).unwrap_or_else(|| panel_positions(part, &first));
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&i| {
        let kind = kind[i] as usize;
        (layer[i], Reverse(size[kind]), positions[kind], kind)
    });
    order.into_iter().map(|i| rows[i]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Share;

    #[test]
    fn short_series_are_laid_out_time_by_time() {
        let (areas, times) = (30, 4);
        let rows: Vec<usize> = (0..areas * times).collect();
        let term = |levels: usize, level: &dyn Fn(usize) -> usize| Term {
            levels,
            level: rows.iter().map(|&row| Some(level(row))).collect(),
            weight: vec![1.0; rows.len()],
            scale: 0,
            share: Share::Whole,
            precision: Precision::Identity,
        };
        let part = Predictor {
            offset: vec![0.0; rows.len()],
            terms: vec![
                term(areas, &|row| row / times),
                term(times, &|row| row % times),
            ],
            ..Predictor::default()
        };
        let by_time = (0..times).flat_map(|time| (0..areas).map(move |area| area * times + time));
        assert_eq!(in_layers(&part, &rows), by_time.collect::<Vec<_>>());
    }
}
