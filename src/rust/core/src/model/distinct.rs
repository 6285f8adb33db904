//! Grouping items by a key.

use std::collections::HashMap;
use std::hash::Hash;

/// The first item with each key, and for each item the number of its key, in order of appearance.
pub(crate) fn distinct<K: Hash + Eq>(
    items: impl Iterator<Item = usize>,
    key: impl Fn(usize) -> K,
) -> (Vec<usize>, Vec<u32>) {
    let (mut seen, mut first) = (HashMap::new(), Vec::new());
    let number = |item| {
        *seen.entry(key(item)).or_insert_with(|| {
            first.push(item);
            first.len() as u32 - 1
        })
    };
    let numbers = items.map(number).collect();
    (first, numbers)
}
