#' @importFrom rlang %||%
#' @importFrom stats coef predict
NULL
