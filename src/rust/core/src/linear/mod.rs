//! The numerical kernels under the sampler: vector arithmetic and sparse Cholesky factors.

mod cholesky;
mod elementary;
mod factor;
mod index;
mod pattern;
mod vector;

pub(crate) use factor::{Bordered, Factor};
pub(crate) use index::Index;
pub(crate) use pattern::Pattern;
pub(crate) use vector::{
    Processor, add_product, add_scaled, columns, columns_mut, dot, sum, sum_of_logs,
};
