#' Settings of the sampler that rarely need changing
#'
#' @param max_iterations A whole number. With `draws` unset, the most iterations
#'   of each chain after warm-up.
#' @param max_stored A whole number. With `draws` unset, the most draws stored
#'   for each chain; longer runs are thinned.
#' @param thin A whole number. With `draws` set, the iterations for each stored
#'   draw.
#' @param target_rhat A number above 1: the largest acceptable R-hat.
#' @param target_ess A positive number: the smallest acceptable bulk and tail
#'   effective sample size, over all chains.
#' @param target_acceptance A number between 0 and 1: the acceptance probability
#'   that the step size is tuned to. Raise it if trajectories diverge.
#' @param max_steps A whole number: the most gradients in one trajectory.
#' @param simd `TRUE` or `FALSE`: whether to use the processor's vector
#'   instructions.
#' @param max_memory A positive number of gigabytes. A fit, or a matrix of
#'   draws from it, that would need more is refused before any work is done.
#' @return A list of class `undercount_control`, for the `control` argument of
#'   [undercount()].
#' @examples
#' undercount_control(target_ess = 1000, target_acceptance = 0.95)
#' @export
undercount_control <- function(max_iterations = 32000, max_stored = 1000, thin = 1, target_rhat = 1.01,
                               target_ess = 400, target_acceptance = 0.9, max_steps = 256, simd = TRUE,
                               max_memory = 4) {
  structure(
    list(
      max_iterations = check_whole(max_iterations, from = 10), max_stored = check_whole(max_stored, from = 10),
      thin = check_whole(thin), target_rhat = check_number(target_rhat, above = 1),
      target_ess = check_number(target_ess, above = 0),
      target_acceptance = check_number(target_acceptance, above = 0, below = 1),
      max_steps = check_whole(max_steps), simd = check_flag(simd), max_memory = check_number(max_memory, above = 0)
    ),
    class = "undercount_control"
  )
}
