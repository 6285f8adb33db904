#' A simulated study of under-reported tuberculosis
#'
#' Three years of counts in 557 areas of an imaginary country, with the true
#' counts that a real register never shows. Everything is simulated. The table
#' has the size, column names and kind of covariates of the Brazilian one in
#' Stoner, Economou and Drummond (2019), so the same code fits both.
#'
#' True counts are Poisson, and each case is reported independently. The
#' parameters, with covariates centred, are:
#'
#' | Part | Term | Value |
#' |---|---|---|
#' | Log of true cases per person | Intercept | -8.3 |
#' | | `poly(Unemployment, 2)` | 6, -2 |
#' | | `poly(Urbanisation, 2)` | 9, 2 |
#' | | `poly(Density, 2)` | 2, -3 |
#' | | `Indigenous` | 0.02 |
#' | | Scale of `icar(Identifier, graph)` | 0.6 |
#' | | Scale of `iid(Identifier)` | 0.1 |
#' | Logit of the reporting rate | Intercept | 1.8 |
#' | | `poly(Timeliness, 3)` | 16, 0, 4 |
#' | | Scale of `iid()` | 0.4 |
#'
#' @format `simulated_study` is a data frame with a row for each area and year, 1,671 in all:
#' \describe{
#'   \item{Identifier}{The area.}
#'   \item{Year}{2012, 2013 or 2014.}
#'   \item{TB}{Reported cases.}
#'   \item{Population}{Residents.}
#'   \item{Indigenous, Urbanisation, Unemployment}{Percentages, constant over the years.}
#'   \item{Density}{Residents per room, constant over the years.}
#'   \item{Illiteracy, Poverty, Poor_Sanitation}{Percentages that are correlated
#'     with the other covariates and have no effect of their own.}
#'   \item{Timeliness}{The percentage of reported cases that were treated promptly.}
#'   \item{True_TB}{True cases, reported or not.}
#' }
#'
#' `simulated_regions` is an `sf` data frame with each area's `Identifier` and
#' polygon, on a plane with no coordinate reference system.
#'
#' `simulated_neighbours` is a data frame with each pair of touching areas once,
#' in columns `from` and `to`. It gives the same graph without loading sf.
#' @source The script `data-raw/simulated-study.R` in the package's repository.
#' @examples
#' aggregate(cbind(TB, True_TB) ~ Year, simulated_study, sum)
#' adjacency(simulated_neighbours)
"simulated_study"

#' @rdname simulated_study
#' @format NULL
"simulated_regions"

#' @rdname simulated_study
#' @format NULL
"simulated_neighbours"
