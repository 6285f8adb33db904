//! Errors and panics, as values that R can raise.

use std::panic::{AssertUnwindSafe, catch_unwind};

use extendr_api::{Robj, list};
use undercount_core::{Error, Result};

/// `list(value = )` if `body` succeeds, and `list(failure = , text = )` if it does not.
pub fn guard(body: impl FnOnce() -> Result<Robj>) -> Robj {
    let (kind, text) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(value)) => return list!(value = value).into(),
        Ok(Err(error)) => (kind(&error), error.to_string()),
        Err(panic) => {
            let literal = panic.downcast_ref::<&str>().map(|text| (*text).to_owned());
            let text = literal.or_else(|| panic.downcast_ref::<String>().cloned());
            ("internal", text.unwrap_or_default())
        }
    };
    list!(failure = kind, text = text.replace('\0', "")).into()
}

fn kind(error: &Error) -> &'static str {
    match error {
        Error::Invalid(_) => "invalid",
        Error::Numerical(_) => "numerical",
        Error::Resources(_) => "resources",
        Error::Interrupted => "interrupted",
    }
}
