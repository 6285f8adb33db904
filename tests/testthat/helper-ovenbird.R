# Ovenbirds counted at roadside stops, as vignettes/reproduction.Rmd sets it out. Shared with studies/ovenbird-peer.R.

ovenbird_process <- ~ pforest + pdecid + pagri + long + lat

ovenbird_detection <- ~ observ + julian + timeday

ovenbird_table <- function(stops) {
  numbers <- setdiff(c(all.vars(ovenbird_process), all.vars(ovenbird_detection)), "observ")
  replace(stops, numbers, as.data.frame(scale(stops[numbers])))
}

fit_ovenbirds <- function(stops, ...) {
  undercount(
    update(ovenbird_process, count ~ .), ovenbird_detection, ovenbird_table(stops), prior_normal(0, 0.5),
    priors = list(process_intercept = prior_normal(0, 2), slopes = prior_normal(0, 1)), zeros = empty_rows(),
    feedback = TRUE, cores = 1, seed = 1, ...
  )
}

ovenbird_quantities <- function(fit) cbind(as.matrix(fit), "true total" = rowSums(predict(fit, summary = FALSE)))
