# How R waits for Rust, and raises its failures.

#' Run an entry point of src/rust/src/lib.rs
#'
#' The work runs on other threads, while this one calls `poll()` ten times a
#' second. An error, an interrupt or a handler's jump from there is held until
#' those threads have ended.
#'
#' @param entry A string.
#' @param arguments A named list.
#' @param show `NULL`, or a function of the iterations done, those planned,
#'   whether the warm-up is over, and each parameter's recent effective sample size
#'   as a share of its draws. That last is empty but for once in a few seconds.
#' @noRd
call_core <- function(entry, arguments, show = NULL) {
  held <- NULL
  hold <- function(condition) {
    held <<- condition
    FALSE
  }
  poll <- function(...) {
    tryCatch(
      {
        .C("check_interrupt", PACKAGE = "undercount")
        if (!is.null(show)) show(...)
        !is_told_to_stop()
      },
      interrupt = hold,
      error = hold
    )
  }
  result <- .Call("wrap__run", entry, arguments, list(poll = poll, allocate = new_result), PACKAGE = "undercount")
  .C("resume_jump", PACKAGE = "undercount")
  if (inherits(held, "error")) stop(held)
  if (!is.null(result$failure)) stop_core(result$failure, result$text)
  result$value
}

# A vector or matrix for Rust to fill, or `NULL` if there is no room for it.
new_result <- function(mode, shape) {
  values <- tryCatch(vector(mode, prod(shape)), error = function(condition) NULL)
  if (length(shape) > 1 && !is.null(values)) dim(values) <- shape
  values
}

stop_core <- function(kind, text) {
  if (kind == "interrupted") rlang::interrupt()
  problem <- switch(kind,
    invalid = "The model cannot be computed as it is described.",
    numerical = "The posterior could not be explored.",
    resources = "There is not enough memory, or there are not enough threads.",
    interrupted = "The computation was stopped.",
    "The computation failed unexpectedly."
  )
  remedy <- switch(kind,
    numerical = "Look for extreme counts, offsets or covariates, or use tighter priors.",
    resources = "Ask for fewer draws, chains or cores, or for a summary in place of draws.",
    internal = "This is a fault in undercount. Please report it, with the call that caused it."
  )
  stop_undercount(kind, problem, paste0("Cause: ", text, "."), remedy)
}

# The bar is made at the first update, so a quick fit never pays for one.
sampling_bar <- function() {
  id <- NULL
  frame <- environment()
  update <- function(done, planned, sampling, ...) {
    if (is.null(id)) {
      id <<- cli::cli_progress_bar(
        format = "{cli::pb_status} {cli::pb_bar} {cli::pb_percent} [{cli::pb_elapsed}]",
        total = 1, current = FALSE, auto_terminate = FALSE, .auto_close = FALSE, .envir = frame
      )
    }
    cli::cli_progress_update(
      id = id, set = min(done, planned), total = max(planned, 1),
      status = if (sampling) "Sampling" else "Warming up", .envir = frame
    )
  }
  list(update = update, close = function() if (!is.null(id)) cli::cli_progress_done(id = id))
}
