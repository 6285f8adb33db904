//! The numerical kernels under the sampler: vector arithmetic and sparse Cholesky factors.
//!
//! [`Pattern`] plans a factorisation once, and [`Factor`] repeats it thousands of times in a fit.
//! [`Links`], [`Tall`] and [`Index`] are products with sparse, dense and indicator matrices, and
//! [`Processor`] chooses the vector instructions that they all run with.
//!
//! # Why this is not faer
//!
//! The factors here are small and very sparse, so a general solver spends its time on indices and
//! on calls to dense kernels. Planning every update in advance, in panels as wide as a vector, makes
//! factorisations and solves over three times as fast as faer's. With faer, the tuberculosis fit
//! would take about a third longer, and the municipal fit about twice as long.
//!
//! The products gain only a few percent of a fit over faer's. They are kept because faer would more
//! than double the time that users spend compiling the package. `bench/README.md` has the
//! measurements and the command that repeats them.
//!
//! # Where ndarray is used
//!
//! Dense matrices that are read by row and column are `ndarray` arrays. Those that the kernels read
//! as whole vectors are plain slices, so that each loop is compiled into [`Processor::run`].

mod arrays;
mod arrowhead;
mod bordered;
mod elementary;
mod factor;
mod index;
mod lanes;
mod links;
mod order;
mod panels;
mod pattern;
mod processor;
mod supernodal;
mod tall;
mod vector;

pub(crate) use arrays::AsArrays;
pub(crate) use bordered::Bordered;
pub(crate) use factor::Factor;
pub(crate) use index::{Index, WORTHWHILE};
pub(crate) use links::Links;
pub(crate) use pattern::Pattern;
pub(crate) use processor::Processor;
pub(crate) use tall::Tall;
pub(crate) use vector::{add_scaled, columns, dot, median, sum, sum_of_logs};

/// A pivot is raised to at least this share of its diagonal entry. The sampler is exact with any
/// factor, so rounding may cost it speed but must not stop it.
const PIVOT_FLOOR: f64 = 1e-14;
