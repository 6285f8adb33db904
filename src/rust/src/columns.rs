//! The entry points that summarise each column of a matrix of draws.

use extendr_api::Robj;
use undercount_core::Result;
use undercount_core::prediction::{self, LEAVE_ONE_OUT_RESULTS, Workers};

use crate::host::Host;
use crate::value::Value;

pub fn summarise(arguments: &Value, host: &Host) -> Result<Robj> {
    let probabilities = arguments.get("probs")?.vector()?;
    let height = 2 + probabilities.len();
    each_column(arguments, host, height, |matrix, workers, result| {
        prediction::summarise_columns(matrix, &probabilities, workers, result)
    })
}

pub fn leave_one_out(arguments: &Value, host: &Host) -> Result<Robj> {
    let chains = arguments.get("chains")?.count()?;
    let height = LEAVE_ONE_OUT_RESULTS;
    each_column(arguments, host, height, |matrix, workers, result| {
        prediction::leave_one_out(matrix, chains, workers, result)
    })
}

fn each_column(
    arguments: &Value,
    host: &Host,
    height: usize,
    work: impl FnOnce((&[f64], usize), Workers, &mut [f64]) -> Result<()> + Send,
) -> Result<Robj> {
    let matrix = arguments.get("values")?;
    let ((draws, columns), values) = (matrix.shape()?, matrix.numbers()?);
    let cores = arguments.get("cores")?.count()?;
    host.matrix((height, columns), |result| {
        host.watch(|monitor| work((&values, draws), Workers { cores, monitor }, result))
    })
}
