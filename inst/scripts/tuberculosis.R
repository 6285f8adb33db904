# The tuberculosis analysis of Stoner, Economou and Drummond (2019): its model, figures and statements.
library(undercount)
options(rlang_backtrace_on_error = "none")
support <- system.file("scripts", "support", package = "undercount")
helpers <- c("command-line.R", "output.R", "read-csv.R", "read-numbers.R", "read-study.R")
for (file in helpers) source(file.path(support, file))

usage <- "Usage: Rscript tuberculosis.R [DATA] OUT [--quick]
  DATA     the paper's Data.RData, or a folder with tb.csv, edges.csv and, for maps, regions.shp;
           without it, the bundled simulated study
  OUT      the folder to write to
  --quick  short chains, to try the script"
arguments <- read_arguments(usage, paths = 1:2)
out <- tail(arguments$paths, 1)
path <- if (length(arguments$paths) == 2) arguments$paths[1]
if (is.null(path) && (file_test("-f", out) || file.exists(file.path(out, "tb.csv")))) {
  halt(out, " looks like DATA. Name a folder for the results after it.\n", usage)
}
if (is.null(path)) message("No DATA was given, so this runs on the bundled simulated study.")
study <- read_study(path)
label <- paste0(study$label, if (arguments$quick) "; quick run, not to be relied on")
out <- make_folder(out)

# The model ----

tb <- study$table
graph <- study$graph
fit <- undercount(
  process = TB ~ offset(log(Population)) + poly(Unemployment, 2) + poly(Urbanisation, 2) +
    poly(Density, 2) + Indigenous + icar(Identifier, graph) + iid(Identifier),
  reporting = ~ poly(Timeliness, 3) + iid(),
  data = tb,
  reporting_prior = prior_normal(2, 0.6),
  priors = list(process_intercept = prior_normal(-8, 1), slopes = prior_normal(0, 10), sd = prior_half_normal(1)),
  control = undercount_control(target_ess = 2000, max_stored = 2000),
  feedback = TRUE, draws = if (arguments$quick) 100, seed = 1
)
print(summary(fit))

totals <- true_counts(fit, by = "Year", level = 0.9)
save_table(true_counts(fit, by = c("Identifier", "Year")), out, "corrected-counts")
save_table(totals, out, "yearly-totals")

# The figures ----

convergence <- convergence_check(fit)
intervals <- pp_check(fit, "intervals")
effects <- effect_curves(fit, part = "process", scale = "link", relative = TRUE)
timeliness <- effect_curves(fit, "Timeliness")

save_figure(plot(convergence), out, "traces", 180, 140, label)
save_figure(plot(intervals), out, "interval-check", caption = label)
save_figure(plot(pp_check(fit)), out, "predictive-checks", 180, 110, label)
save_figure(plot(effects), out, "effect-curves", 150, 120, label)
save_figure(plot(timeliness), out, "timeliness", caption = label)
save_figure(plot_totals(fit, "Year", level = 0.9), out, "yearly-totals", caption = label)
if (!is.null(study$polygons) && requireNamespace("sf", quietly = TRUE)) {
  # The paper adds up the years' cases, so its rate is per 100,000 residents over the whole period.
  years <- length(unique(tb$Year))
  legend <- paste0("Reported cases per 100,000 residents, ", min(tb$Year), " to ", max(tb$Year))
  incidence <- plot_map(fit, "observed", per = 1e5 * years, polygons = study$polygons, id = study$id) +
    ggplot2::guides(fill = ggplot2::guide_colourbar(legend, title.position = "top", barwidth = grid::unit(70, "mm")))
  spatial <- plot_map(fit, "spatial_effect", show = "mean", polygons = study$polygons, id = study$id)
  save_figure(incidence, out, "incidence-map", 130, 140, label)
  save_figure(spatial, out, "spatial-effect-map", 130, 140, label)
} else {
  unlink(file.path(out, c("incidence-map.png", "spatial-effect-map.png")))
  message("The two maps are left out: they need polygons and the sf package.")
}

# The paper's statements beside ours ----

effect_range <- function(variable) sprintf("%.2f", diff(range(effects$mean[effects$variable == variable])))

# Such as "rises, then falls past 1.02".
shape <- function(curve) {
  runs <- rle(ifelse(diff(curve$mean) > 0, "rises", "falls"))
  turns <- signif(curve$value[cumsum(runs$lengths) + 1], 3)
  later <- sprintf("then %s past %s", runs$values[-1], head(turns, -1))
  if (length(later) == 0) paste(runs$values, "throughout") else toString(c(runs$values[1], later))
}

# The curve's average over the rows with these values of timeliness.
rate_at <- function(values) {
  if (length(values) == 0) NA else mean(effect_curves(fit, "Timeliness", at = list(Timeliness = values))$mean)
}

share <- 100 * spatial_share(fit)[c("mean", "lower", "upper")]
slope <- quantile(as.matrix(fit)[, "process_Indigenous"], c(0.5, 0.025, 0.975))
ratio <- rate_at(tb$Timeliness[tb$Timeliness < 10]) / rate_at(tb$Timeliness[tb$Timeliness > 90])
unreported <- lapply(round(totals[paste0("unreported_", c("median", "lower", "upper"))]), prettyNum, big.mark = ",")
statement <- function(statement, paper, ours) data.frame(statement, paper, ours, data = label)
statements <- rbind(
  statement("Largest PSRF", "below 1.05", sprintf("%.3f", max(as.data.frame(convergence)$psrf))),
  statement("Coverage of 95% intervals for z", "about 99.6%", sprintf("%.1f%%", 100 * intervals$coverage)),
  statement(
    "Structured share of spatial variance", "94%",
    sprintf("%.0f%% (95%% interval %.0f%% to %.0f%%)", share$mean, share$lower, share$upper)
  ),
  statement("Range of the unemployment effect", "about 0.8", effect_range("Unemployment")),
  statement("Range of the urbanisation effect", "about 0.8", effect_range("Urbanisation")),
  statement("Effect of density", "rises, then falls past about 1", shape(effects[effects$variable == "Density", ])),
  statement(
    "Slope of the indigenous share", "clearly positive",
    sprintf("%.4f (95%% interval %.4f to %.4f)", slope[1], slope[2], slope[3])
  ),
  statement(
    "Reporting at timeliness under 10% against over 90%", "about two thirds",
    if (is.na(ratio)) "no areas to compare" else sprintf("%.2f", ratio)
  ),
  statement("Reporting as timeliness grows", "rises throughout", shape(timeliness)),
  statement(
    paste("Unreported in", totals$Year), "may be tens of thousands",
    sprintf("%s (90%% interval %s to %s)", unreported[[1]], unreported[[2]], unreported[[3]])
  )
)
save_table(statements, out, "statements")

cat("\n", label, "\n", sep = "")
shown <- rbind(statement("", "The paper", "Ours"), statements)
writeLines(paste(format(shown$statement), format(shown$paper), shown$ours, sep = "  "))
cat("\nFigures and tables are in ", out, ".\n", sep = "")
