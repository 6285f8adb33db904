//! The boundary between R and the core. R/core.R documents the arguments.
//!
//! No error is raised from here: each entry point returns its failure as a value.

mod allocator;
mod columns;
mod description;
mod evidence;
mod failure;
mod host;
mod observation;
mod prediction;
mod prior;
mod sampling;
mod value;

use extendr_api::{Robj, extendr, extendr_module};

use failure::guard;
use host::Host;
use value::Value;

/// Runs the entry point of this name on a named list of arguments.
#[extendr]
fn run(entry: Robj, arguments: Robj, host: Robj) -> Robj {
    guard(|| {
        let host = Host::new(&Value::new(&host, "host"))?;
        let arguments = Value::new(&arguments, "");
        let entry = Value::new(&entry, "entry");
        match entry.text()? {
            "sample" => sampling::sample(&arguments, &host),
            "diagnostics" => sampling::diagnostics(&arguments, &host),
            "effects" => prediction::effects(&arguments, &host),
            "predict" => prediction::predict(&arguments, &host),
            "ranks" => prediction::ranks(&arguments, &host),
            "summarise" => columns::summarise(&arguments, &host),
            "leave_one_out" => columns::leave_one_out(&arguments, &host),
            "log_lik" => prediction::log_likelihood(&arguments, &host),
            "total_log_lik" => prediction::total_log_likelihood(&arguments, &host),
            "new_effects" => prediction::new_effects(&arguments, &host),
            _ => Err(entry.wrong("an entry point")),
        }
    })
}

extendr_module! {
    mod undercount;
    fn run;
}
