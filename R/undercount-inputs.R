#' Special cases of input
#'
#' What happens to each unusual kind of column, count, argument and new row. `vignette("preparing-data")`
#' describes the usual ones. An error comes before sampling starts, and names the column, the rows and the remedy.
#'
#' @section If the table has:
#' * **The form of a data frame, tibble (grouped or not), data.table or sf object.** The fit is the same.
#' * **Its rows in another order.** The draws are identical, and the results come in your order.
#' * **An `integer64` column, or a one-column matrix such as `scale()` gives.** Its plain values are used.
#' * **A labelled column from haven.** Its codes are used. For a category, write `haven::as_factor(x)`, which
#'   sees the labels.
#' * **A `units` or `difftime` column.** Its values are taken in that unit, and new rows are converted to it.
#' * **Numbers that were read as text (`"0,71"`, `"1 204"`, `"12%"`).** An error gives code that converts
#'   them. Write `factor(x)` if they are a category.
#' * **A missing or infinite covariate, empty text or a wholly empty row.** It is an error. For
#'   imputed covariates, see [pool_fits()].
#' * **A column that is constant, or that follows exactly from other columns.** It is left out, with a
#'   warning. New rows and `what_if()` warn again if their values do not follow in the same way.
#' * **Weeks or months of tsibble, grates, aweek or zoo, or text such as `"2020-W05"`.** A time term reads them
#'   as dates. So it does date-times at one time of day, whatever summer time does to them.
#' * **A year and a period in one number, such as 201852 or 2018.1.** It is read as a number, as in `glm()`. A
#'   warning gives code that spaces the periods evenly.
#' * **Integers whose product exceeds 2.1 billion.** They do not overflow.
#' * **A factor level that no row uses.** The level is dropped.
#'
#' @section If a count is:
#' * **Within 0.00001 of a whole number.** It is taken as that number.
#' * **Fractional, negative or infinite.** It is an error.
#' * **`NA`.** The row does not inform the fit, but its count is predicted. Totals gain a column `missing`.
#' * **Suppressed, and written as text such as `"<5"`.** It is an error. Give its range with
#'   [count_between()].
#' * **`"-"`.** It is an error. Replace it with 0 if the source means zero, since `NA` would have it predicted
#'   from the other rows.
#' * **In a row with no population or other exposure.** The true count is 0, and a reported count above 0 is
#'   an error.
#'
#' @section Rows without an exact count, in the checks:
#' * **A missing count.** `pp_check()` leaves the row out. It has no column in `log_lik()`, `loo()` and `waic()`,
#'   and its residual is `NA`.
#' * **No exposure.** The same holds, but the residual is 0.
#' * **A count that is suppressed, or known to be censored.** `pp_check()` draws it within its range, which weakens
#'   the check. The likelihood is the probability of the range, and the residual is `NA`.
#'
#' Complete rows are checked like any others, with a reporting rate of one.
#'
#' @section If you write, as in another package:
#' * **`family = poisson()`, `brms::negbinomial()` or `glmmTMB::nbinom2()`.** It is read as `"poisson"` or
#'   `"negbin"`. Another family or link is an error.
#' * **`subset = year > 2015`.** Only those rows are fitted, in the table's order. An `NA` is an error.
#'   `update()` applies it to new `data` too, and says so if it then leaves out other rows.
#' * **`.data$year == .env$year`.** These are the column and the object, in `subset`, `complete`, `censored` and
#'   `where`. It is an error to compare a column with itself, or with several values by `==`.
#' * **`emmeans()`, or tidybayes' `add_epred_draws()`.** They work: see [undercount_emmeans].
#' * **`offset = log(people)`.** It becomes an `offset()` term of the process formula, so it is computed for
#'   new rows too.
#' * **`. - name`.** `name` is neither checked nor needed in new rows.
#' * **`iid(a/b)`.** It is read as `iid(a) + iid(a:b)`. `iid(a * b)` and `iid(a + b)` are errors, so wrap
#'   arithmetic in `I()`.
#' * **An offset that is above 30, subtracted, inside another term, or in a logarithm that is not natural.**
#'   It is an error.
#' * **Expected counts as the offset.** The model is fitted. `true_rates()` says that its rates are not per
#'   person, and takes `population`.
#' * **`stats::lag()`.** It is an error, because that function shifts no values.
#'
#' @section If new data have:
#' * **A term such as `poly()`, `scale()`, a spline or `x - mean(x)`.** The fit's own basis and means are
#'   used.
#' * **A value outside the fitted range of a curve.** The curve is extended as `vignette("fitting")`
#'   describes, with a message.
#' * **An expression that depends on other rows, such as `rank(x)`, `cumsum(x)` or a lag.** It is an error.
#' * **A date of another class or zone than the fit's.** It is the same day, or the same instant. One that cannot
#'   be converted is an error.
#' * **A row that was fitted.** It gets that row's results. It must agree in every shared column, and have
#'   either the count or all the other columns.
#' * **More rows without counts than the fit has like them.** They are new rows, with independent counts.
#' * **A new group that differs from an old one only by case, accents, spaces or leading zeros.** It is an
#'   error.
#' * **A new level of a fixed factor, or an area that is not on the map.** It is an error.
#' * **No count.** The reported count is drawn too, and the `complete` column may be left out.
#'
#' @section How totals are found:
#' Rows are grouped by each column that is not a measurement, by their combinations, and by the hierarchy in labels
#' such as `"DE"` and `"DE1"`. In each group the largest count is compared with the sum of the others. There is a
#' warning if the ties are at least 300 times likelier with totals than by chance. Exposures that add up count as
#' evidence, unless they are fixed shares. A sum that is tiny or inexact is no such evidence, so it gives a warning
#' only for a year among its months, or under a label such as `"Total"`. A table of a million rows is grouped by
#' single columns only.
#'
#' The checks cost little. On a simulated table of a million rows and eight columns, all of them take 0.9 CPU seconds,
#' or 1.8 if the table has four faults. `glm()` takes 3 seconds to fit its fixed effects
#' (`Rscript bench/input-checks.R`, on one core of a shared x86-64 machine).
#'
#' @section Limits of size:
#' | Quantity | Limit |
#' |---|---|
#' | Rows | 5,000,000 |
#' | Coefficients in one formula | 1,000 |
#' | Effects in one term (areas or times, multiplied by the groups of `by`) | 10,000,000 |
#' | Steps spanned by `rw2()` | 2,000 |
#' | A count | 1,000,000,000,000 |
#' | Memory for stored draws, or for a matrix of draws | 4 GB, which `undercount_control(max_memory = )` changes |
#'
#' A fit stores 4 bytes for each random effect in each draw, and needs twice that while it is being made. It stores up
#' to 4,000 draws by default, so 4 GB allows about 125,000 effects. For more effects, lower `max_stored`.
#'
#' `summary()`, `true_counts()`, `true_rates()` and `what_if()` never hold a matrix of all draws by all rows. Ranks and
#' spatial summaries hold one of draws by groups or areas, and are refused if it would exceed `max_memory`.
#'
#' @name undercount_inputs
#' @aliases undercount-inputs
NULL
