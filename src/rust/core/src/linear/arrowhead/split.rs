//! Splitting a precision's graph into components and a separator, and estimating what that costs.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::Array2;

use super::Arrowhead;
use super::batch::Batch;
use crate::Result;
use crate::linear::lanes::{WIDTH, ZERO};
use crate::linear::order::{Order, rows_below};
use crate::linear::panels::Panels;
use crate::linear::pattern::{Constraint, Pattern};
use crate::linear::supernodal::Symbolic;

/// The Gram matrix of the separator is dense, and at this size takes up to 128 MB.
const LARGEST_SEPARATOR: usize = 4096;

/// Which variables a precision links, and the constraints on them.
pub(in crate::linear) struct Graph<'a> {
    /// For each variable, the others that it is linked to, in rising order.
    links: Panels,
    constraints: &'a [Constraint],
}

/// Variables that are linked, or constrained together, other than through the separator.
#[derive(Default)]
struct Component {
    /// These are in rising order, so that the copies of a term correspond.
    variables: Vec<usize>,
    constraints: Vec<usize>,
}

/// Where a variable lies, once the graph has been split.
#[derive(Clone, Copy)]
enum Place {
    /// It has this rank in the separator.
    Separator(usize),
    /// It has this rank in its component.
    Component(usize),
}

impl<'a> Graph<'a> {
    pub fn new(size: usize, pairs: &[(usize, usize)], constraints: &'a [Constraint]) -> Self {
        let mut links = vec![Vec::new(); size];
        for &(i, j) in pairs.iter().filter(|(i, j)| i != j) {
            links[i].push(j as u32);
            links[j].push(i as u32);
        }
        Self {
            links: Panels::new(links),
            constraints,
        }
    }

    fn linked(&self, variable: usize) -> impl Iterator<Item = usize> {
        let others = &self.links.row[self.links.vectors(variable)];
        others.iter().map(|&other| other as usize)
    }

    /// The pattern that has this separator, with the cost of an iteration, if that cost is below
    /// `limit`. Each constraint must lie wholly inside the separator or wholly outside it.
    pub fn split(&self, separator: &[usize], limit: f64) -> Result<Option<(Pattern, f64)>> {
        if separator.len() > LARGEST_SEPARATOR {
            return Ok(None);
        }
        let mut place = vec![Place::Component(0); self.links.count()];
        for (rank, &variable) in separator.iter().enumerate() {
            place[variable] = Place::Separator(rank);
        }
        let components = self.components(&mut place);
        let leading = place.len() - separator.len();
        if components
            .last()
            .is_none_or(|largest| 2 * largest.variables.len() > leading)
        {
            return Ok(None);
        }
        let fill = self.fill(&components, &place, separator.len());
        let (mut pairs, constraints) = self.within_separator(separator, &place);
        pairs.extend(&fill);
        let order = Order::minimum_degree(separator.len(), &pairs)?;
        let separator_cost = Symbolic::cost(&order, constraints.len()).of_iteration();
        if separator_cost >= limit {
            return Ok(None);
        }
        let symbolic = Symbolic::new(order, &pairs, &constraints)?;
        let mut position = vec![0; place.len()];
        for (&variable, own) in separator.iter().zip(&symbolic.position) {
            position[variable] = leading + own;
        }
        let mut arrowhead = Arrowhead::new(leading, &symbolic, &fill);
        let family = self.find_twins(separator, &place, &symbolic, &mut arrowhead.twin);
        let alike = components.chunk_by(|a, b| a.variables.len() == b.variables.len());
        for members in alike.flat_map(|alike| alike.chunks(WIDTH)) {
            let mut batch = self.order_batch(members, &place, &arrowhead, &mut position)?;
            self.couple_batch(members, &position, leading, &family, &mut batch);
            arrowhead.batches.push(batch);
        }
        let cost = separator_cost + arrowhead.cost().of_iteration();
        let pattern = Pattern {
            position,
            arrowhead: Some(Arc::new(arrowhead)),
            symbolic,
        };
        Ok((cost < limit).then_some((pattern, cost)))
    }

    /// Finds the components, from the smallest to the largest, and their variables' ranks.
    fn components(&self, place: &mut [Place]) -> Vec<Component> {
        let mut constrained = vec![Vec::new(); place.len()];
        for (k, constraint) in self.constraints.iter().enumerate() {
            constraint.iter().for_each(|&(j, _)| constrained[j].push(k));
        }
        let mut is_taken: Vec<bool> = (place.iter())
            .map(|place| matches!(place, Place::Separator(_)))
            .collect();
        let mut is_met = vec![false; self.constraints.len()];
        let mut components = Vec::new();
        for start in 0..place.len() {
            let (mut component, mut waiting) = (Component::default(), vec![start]);
            while let Some(variable) = waiting.pop() {
                if std::mem::replace(&mut is_taken[variable], true) {
                    continue;
                }
                component.variables.push(variable);
                waiting.extend(self.linked(variable));
                for &k in &constrained[variable] {
                    if !std::mem::replace(&mut is_met[k], true) {
                        component.constraints.push(k);
                        waiting.extend(self.constraints[k].iter().map(|&(j, _)| j));
                    }
                }
            }
            component.variables.sort_unstable();
            for (rank, &variable) in component.variables.iter().enumerate() {
                place[variable] = Place::Component(rank);
            }
            if !component.variables.is_empty() {
                components.push(component);
            }
        }
        components.sort_by_key(|component| component.variables.len());
        components
    }

    /// The pairs of ranks in the separator that are both linked to one component.
    fn fill(&self, components: &[Component], place: &[Place], size: usize) -> Vec<(usize, usize)> {
        let mut is_filled = Array2::from_elem((size, size), false);
        for component in components {
            let linked = component.variables.iter().flat_map(|&j| self.linked(j));
            let mut ranks: Vec<usize> = linked.filter_map(|j| place[j].in_separator()).collect();
            ranks.sort_unstable();
            ranks.dedup();
            for (k, &i) in ranks.iter().enumerate() {
                ranks[..=k].iter().for_each(|&j| is_filled[(i, j)] = true);
            }
        }
        let filled = is_filled
            .indexed_iter()
            .filter(|(_, is_filled)| **is_filled);
        filled.map(|(pair, _)| pair).collect()
    }

    /// The separator's own links and constraints, in terms of its ranks.
    fn within_separator(
        &self,
        separator: &[usize],
        place: &[Place],
    ) -> (Vec<(usize, usize)>, Vec<Constraint>) {
        let mut pairs = Vec::new();
        for (i, &variable) in separator.iter().enumerate() {
            let ranks = self
                .linked(variable)
                .filter_map(|j| place[j].in_separator());
            pairs.extend(ranks.filter(|&j| j < i).map(|j| (i, j)));
        }
        let ranked = |constraint: &Constraint| -> Option<Constraint> {
            let terms = constraint.iter();
            terms
                .map(|&(j, x)| Some((place[j].in_separator()?, x)))
                .collect()
        };
        (pairs, self.constraints.iter().filter_map(ranked).collect())
    }

    /// Fills `twin`. Returns a number for each position in the separator, which twins share.
    fn find_twins(
        &self,
        separator: &[usize],
        place: &[Place],
        symbolic: &Symbolic,
        twin: &mut [Option<usize>],
    ) -> Vec<usize> {
        let mut in_order: Vec<_> = symbolic.position.iter().zip(separator).collect();
        in_order.sort_unstable();
        let (mut latest, mut family) = (HashMap::new(), Vec::new());
        for (&position, &variable) in in_order {
            let outside = |&j: &usize| place[j].in_separator().is_none();
            let coupled: Vec<usize> = self.linked(variable).filter(outside).collect();
            twin[position] = latest.insert(coupled, position);
            family.push(twin[position].map_or(position, |twin| family[twin]));
        }
        family
    }

    /// Plans the factor of the batch that comes next in the arrowhead, and places its variables.
    fn order_batch(
        &self,
        members: &[Component],
        place: &[Place],
        arrowhead: &Arrowhead,
        position: &mut [usize],
    ) -> Result<Batch> {
        let mut pairs = Vec::new();
        for (i, &variable) in members
            .iter()
            .flat_map(|member| member.variables.iter().enumerate())
        {
            pairs.extend(self.linked(variable).filter_map(|j| match place[j] {
                Place::Component(j) if j < i => Some((i, j)),
                _ => None,
            }));
        }
        let order = Order::minimum_degree(members[0].variables.len(), &pairs)?;
        let below = Panels::new(rows_below(&order.position, &pairs));
        let batch = Batch::after(arrowhead.batches.last(), members.len(), below);
        for (lane, member) in members.iter().enumerate() {
            for (&variable, row) in member.variables.iter().zip(&order.position) {
                position[variable] = batch.first + row * batch.lanes + lane;
            }
        }
        Ok(batch)
    }

    /// Gives a batch its coupling to the separator, and its constraints.
    fn couple_batch(
        &self,
        members: &[Component],
        position: &[usize],
        leading: usize,
        family: &[usize],
        batch: &mut Batch,
    ) {
        let (first, lanes, size) = (batch.first, batch.lanes, batch.size());
        let row = |variable: usize| (position[variable] - first) / lanes;
        let mut coupled: HashMap<usize, Vec<u32>> = HashMap::new();
        for &variable in members.iter().flat_map(|member| &member.variables) {
            for neighbour in self
                .linked(variable)
                .filter_map(|j| position[j].checked_sub(leading))
            {
                coupled
                    .entry(neighbour)
                    .or_default()
                    .push(row(variable) as u32);
            }
        }
        let mut coupled: Vec<_> = coupled.into_iter().collect();
        coupled.sort_by_key(|(j, rows)| (rows.iter().min().copied(), family[*j], *j));
        batch.neighbours = coupled.iter().map(|(neighbour, _)| *neighbour).collect();
        batch.ranked = (0..coupled.len()).collect();
        batch.ranked.sort_by_key(|&k| coupled[k].0);
        batch.coupling = Panels::new(coupled.into_iter().map(|(_, rows)| rows));

        let most = members.iter().map(|member| member.constraints.len()).max();
        batch.constraints = vec![ZERO; most.unwrap_or(0) * size];
        for (lane, member) in members.iter().enumerate() {
            for (k, &constraint) in member.constraints.iter().enumerate() {
                for &(variable, coefficient) in &self.constraints[constraint] {
                    batch.constraints[k * size + row(variable)][lane] = coefficient;
                }
            }
        }
    }
}

impl Place {
    fn in_separator(self) -> Option<usize> {
        match self {
            Self::Separator(rank) => Some(rank),
            Self::Component(_) => None,
        }
    }
}
