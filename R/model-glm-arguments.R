# The arguments that people bring from `glm()`, lme4 and brms. `family` and `offset` are read here and `subset` in
# R/table-subset.R. The others get an error that names our way.

read_family <- function(family) {
  if (is.function(family)) family <- tryCatch(family(), error = function(error) family)
  if (identical(family, c("poisson", "negbin"))) {
    return("poisson")
  }
  object <- inherits(family, "family")
  name <- if (object) family$family else family
  if (!rlang::is_string(name)) stop_argument("family", "\"poisson\", \"negbin\" or `poisson()`", family)
  # These are the names in brms, glmmTMB and mgcv of a negative binomial whose size is estimated.
  negbin <- c("negbin", "negbinomial", "nbinom2", "negative binomial")
  link <- if (object) family$link else "log"
  if (!name %in% c("poisson", negbin) || !identical(link, "log")) {
    stop_undercount(
      "argument", "`family` must be \"poisson\" or \"negbin\", with the log link.",
      paste0("It is ", quote_value(name), if (object) paste0(", with the ", link, " link"), "."),
      "For overdispersed counts use `family = \"negbin\"`, which estimates the size, or add `iid()` to the formula."
    )
  }
  if (name == "poisson") "poisson" else "negbin"
}

# Our way, under the names that other packages use.
foreign_arguments <- function() {
  ways <- list(
    "Put an exposure in the process formula, as `offset(log(population))`." = c("exposure", "E", "population"),
    "Rows cannot be weighted. Give counts, with any exposure as `offset(log(population))`, or use `subset`." =
      c("weights", "weight"),
    "Use `draws` for the draws that each chain keeps, and `warmup` for the tuning before them." =
      c("iter", "iter_sampling", "iter_warmup", "n.iter", "niter", "nitt", "n.sample", "burnin", "n.burnin", "nburnin"),
    "Use `chains` and `cores`." = c("n.chains", "nchains", "parallel_chains", "threads"),
    "Use `control = undercount_control(thin = )`." = c("thin", "n.thin"),
    "Use `control = undercount_control(target_acceptance = )`." = "adapt_delta",
    "The formula for the counts is `process`, and that for their reporting is `reporting`." = c("formula", "formula."),
    "Write random effects in the formula, as `iid(group)`." = "random",
    "No row is dropped: missing counts are predicted, and other rows can be left out with `subset`." =
      c("na.action", "na.rm"),
    "Set a factor's contrasts in the table, with `contrasts()`." = "contrasts",
    "Use `priors`, a named list." = "prior_intercept",
    "Use `prior_predictive()` to draw from the priors." = c("sample_prior", "prior_PD"),
    "Use `progress`." = c("refresh", "silent", "verbose"),
    "Name the map in its term, as `icar(area, graph)`." = c("data2", "W", "graph"),
    "Use `data`." = "newdata",
    "A censored model has no reporting rate for this to speak of. Use `undercount()`, which has one." =
      c("evidence", "validation", "reporting_prior"),
    "For extra zeros or variance, use `family = \"negbin\"` or an `iid()` term." = c("ziformula", "dispformula"),
    "The sampler finds its own starting values, and there is no other method. Leave it out." =
      c("init", "inits", "start", "method", "algorithm", "backend", "REML", "nAGQ")
  )
  stats::setNames(rep(names(ways), lengths(ways)), unlist(ways))
}

# `given` holds the names of the arguments that the function `fitter` was called with.
check_argument_names <- function(given, fitter) {
  known <- setdiff(names(formals(fitter)), "...")
  unknown <- setdiff(given, known)
  if (length(unknown) > 0) {
    ways <- foreign_arguments()
    foreign <- intersect(unknown, names(ways))
    stop_undercount(
      "argument",
      paste0("Unknown arguments: ", list_values(ifelse(unknown == "", "one with no name", quote_name(unknown))), "."),
      remedy = c(
        paste0(quote_name(foreign), ": ", ways[foreign], recycle0 = TRUE),
        if (length(foreign) < length(unknown)) paste0("This fit takes ", list_values(quote_name(known), 30), ".")
      )
    )
  }
}

# The names of a function's dots, which are not evaluated.
dots_names <- function(...) rlang::names2(as.list(substitute(list(...)))[-1])

# An argument as an expression that means the same for another table, or NULL if it belongs to the rows of this one.
# Constants are written in, and `table$x` becomes `x` where that is the column of `data`.
portable_expression <- function(quosure, data) {
  env <- rlang::quo_get_env(quosure)
  expression <- bare_columns(rlang::quo_squash(quosure), data, env)
  outside <- setdiff(expression_names(expression)$variables, names(data))
  values <- lapply(stats::setNames(nm = outside), get0, envir = env)
  constant <- function(x) is.atomic(x) && !is.null(x) && (NROW(x) != nrow(data) || NROW(x) == 1)
  if (length(expression_columns(expression, data)) > 0 && all(vapply(values, constant, NA))) {
    replace_names(expression, lapply(values, rlang::duplicate))
  }
}

bare_columns <- function(x, data, env) {
  if (!is.call(x)) {
    return(x)
  }
  if (rlang::is_call(x, c("$", "[["), n = 2)) {
    name <- intersect(as.character(x[[3]])[1], names(data))
    same <- length(name) == 1 && identical(clean_column(try_evaluate(x, NULL, env)), data[[name]])
    return(if (same) as.name(name) else x)
  }
  for (i in which(vapply(as.list(x), is.call, NA))) x[[i]] <- bare_columns(x[[i]], data, env)
  x
}

# Adds the argument `offset` to the process formula. `arguments$offset` records the term, for `update()`.
add_offset_argument <- function(arguments, quosure) {
  local_default_options()
  quosure <- without_pronouns(quosure, arguments$data)
  column <- column_argument(quosure, arguments$data, "offset")
  if (is.null(column$value)) {
    return(arguments)
  }
  named <- is.name(column$expression) && as.character(column$expression) %in% names(arguments$data)
  expression <- if (named) column$expression else portable_expression(quosure, arguments$data)
  if (is.null(expression)) {
    arguments$data$.offset <- column$value
    expression <- quote(.offset)
  }
  term <- if (rlang::is_call(expression, "offset", n = 1)) expression else call("offset", expression)
  if (has_term(arguments$process, term)) {
    stop_undercount(
      "offset", paste0(quote_name(deparse1(term)), " is both in the formula and given as `offset`."),
      remedy = "Keep one of them."
    )
  }
  # The argument may have been written where other functions are in sight than the formula sees.
  called <- mget(
    as.character(expression_names(expression)$functions), rlang::quo_get_env(quosure),
    mode = "function", ifnotfound = list(NULL), inherits = TRUE
  )
  env <- list2env(Filter(Negate(is.null), called), parent = environment(arguments$process) %||% globalenv())
  arguments$process <- `environment<-`(add_term(arguments$process, term), env)
  arguments$offset <- term
  arguments
}

add_term <- function(formula, term) {
  formula[[length(formula)]] <- call("+", formula[[length(formula)]], term)
  formula
}

has_term <- function(formula, term) deparse1(term) %in% vapply(subexpressions(bare_formula(formula)), deparse1, "")
