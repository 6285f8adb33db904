//! Sources of data other than the counts. Each has a file of its own, and a line in [`Evidence`].

mod benchmark;
mod linked_counts;
mod registers;
mod source;
mod validation;

pub(crate) use benchmark::Sums;
pub use benchmark::{Benchmark, Figure, Quantity, Total};
pub use linked_counts::LinkedCounts;
pub use registers::{Cell, Registers};
pub(crate) use source::{Source, Table};
pub use validation::Validation;

use super::list::Lists;

/// One item of evidence about how much is missed.
#[derive(Debug, Clone)]
pub enum Evidence {
    Validation(Validation),
    Benchmark(Benchmark),
    LinkedCounts(Box<LinkedCounts>),
    Registers(Box<Registers>),
}

impl Evidence {
    pub(crate) fn source(&self) -> &dyn Source {
        match self {
            Self::Validation(source) => source,
            Self::Benchmark(source) => source,
            Self::LinkedCounts(source) => source.as_ref(),
            Self::Registers(source) => source.as_ref(),
        }
    }

    /// The lists among `all`, with each row `i` numbered `place(i)`.
    pub(crate) fn lists(all: &[Self], place: impl Fn(usize) -> usize) -> Lists {
        Lists::new(
            all.iter().filter_map(|x| x.source().list()).collect(),
            place,
        )
    }
}
