# The models that calibration covers. Each is stated twice: as formulas for the package, and as columns
# and fields for the simulator. The core builds a constraint over at most 16 levels into its basis and
# treats a longer one differently, so maps and walks come in both sizes.

calibration_cases <- function() {
  maps <- calibration_maps()
  list(
    groups = case_groups(), paper = case_paper(maps), islands = case_islands(maps), walks = case_walks(),
    smooth = case_smooth(), copies = case_copies(maps), bars = case_bars(), trends = case_trends(maps),
    large = case_large(maps), learnt = case_learnt(), pinned = case_pinned(), dispersed = case_dispersed(),
    rivals = case_rivals(),
    splines = case_splines(), surface = case_surface(), monotone = case_monotone(), seasons = case_seasons()
  ) |> c(evidence_cases(), list(
    outlier = case_outlier(), contrasts = case_contrasts(), walls = case_walls(maps), neck = case_neck(maps)
  ), source_cases(), list(uneven = case_uneven(), expected_total = case_total(expected = TRUE)))
}

# `cell` is connected. `region` has components of 6, 2 and 1 areas, and `area` of 18, 20, 2 and 1.
calibration_maps <- function() {
  pair <- data.frame(from = 1, to = 2)
  list(
    cell = list(areas = 20, edges = grid_edges(4, 5)),
    region = list(areas = 9, edges = rbind(grid_edges(2, 3), pair + 6)),
    area = list(areas = 41, edges = rbind(grid_edges(3, 6), grid_edges(4, 5) + 18, pair + 38))
  )
}

# Area 5 has no rows. `time` has 18 values over 24 steps, and `year` has 4 over 7.
calibration_table <- function() {
  row <- 1:48
  cycle <- function(values) rep_len(values, length(row))
  data.frame(
    cell = cycle(1:20), region = cycle(1:9), area = cycle(c(41:6, 4:1)), time = cycle(c(1:8, 11:18, 21, 24)),
    year = cycle(c(2001, 2002, 2004, 2007)), group = rep(c("a", "b", "c"), each = 16), site = rep(1:8, each = 6),
    exposure = exp(0.5 * cos(5 * row)), x = 0.3 + sin(row), w = 0.5 + cos(2.5 * row)
  )
}

# `process_is` and `reporting_is` give list(columns, fields) for a table. `laws` are keyed as `priors` is.
# Counts within a range in `suppressed` are published as that range. With a `share`, the reporting slopes and
# their scale are left to their default priors, which hold at that share missed.
new_case <- function(process, reporting, process_is, reporting_is, family = "poisson", laws = list(),
                     complete = FALSE, validation = FALSE, missing = integer(), suppressed = list(), share = NULL) {
  data <- calibration_table()
  data$census <- complete & seq_len(nrow(data)) %% 5 == 0
  audit <- if (validation) cbind(data[c(2, 11, 20, 29, 38, 47), ], total = c(5, 40, 12, 20, 1, 30))
  if (validation) audit$w <- rev(audit$w) + 0.2
  both <- rbind(data, audit[names(data)])
  predictors <- list(
    process = new_predictor("process", c(process_is(data), list(offset = log(data$exposure))), nrow(data)),
    reporting = new_predictor("reporting", c(reporting_is(both), list(offset = numeric(nrow(both)))), nrow(data))
  )
  classes <- c(predictors$process$classes, predictors$reporting$classes, if (family == "negbin") c(size = "size"))
  if (!is.null(share)) {
    classes <- c(classes, reporting_slope_scale = "slope_scale")
    laws <- c(laws, list(slope_scale = law_default_scale(share)), default_slope_laws(reporting_is(data)$columns, share))
  }
  # With other evidence on reporting, its intercept is left to the documented weak prior.
  laws <- c(laws, list(
    process_intercept = law_normal(3, 0.7), slopes = law_normal(0, 0.4), sd = law_half_normal(0.5),
    reporting_intercept = if (complete || validation) new_law(NULL, function(n) rnorm(n, 0, 1.5)),
    size = law_dispersion(0.5), correlation = law_beta(2, 2, from = -1)
  ))
  if (is.null(laws$reporting_intercept)) laws$reporting_intercept <- law_normal(1, 0.6)
  keys <- ifelse(names(classes) %in% names(laws), names(classes), classes)
  list(
    process = process, reporting = reporting, family = family, data = data, audit = audit, missing = missing,
    suppressed = suppressed, predictors = predictors, laws = setNames(laws[keys], names(classes))
  )
}

law_default_scale <- function(share) law_relative(law_half_normal(share))

map_graph <- function(map) adjacency(map$edges, id = seq_len(map$areas))

case_groups <- function() {
  new_case(
    ~ x + (1 | group), ~w,
    function(d) list(columns = cbind(x = d$x), fields = list("iid(group)" = field_iid(d$group))),
    function(d) list(columns = cbind(w = d$w)),
    laws = list(process_intercept = law_normal(1.5, 0.5), sd = law_gamma(2, 8)), suppressed = list(c(1, 4))
  )
}

case_paper <- function(maps) {
  new_case(
    ~ x + icar(cell, map_graph(maps$cell)) + iid(cell), ~ w + iid(),
    function(d) {
      fields <- list("icar(cell)" = field_icar(d$cell, maps$cell), "iid(cell)" = field_iid(d$cell))
      list(columns = cbind(x = d$x), fields = fields)
    },
    function(d) list(columns = cbind(w = d$w), fields = list("iid()" = field_iid(seq_along(d$w))))
  )
}

case_islands <- function(maps) {
  new_case(
    ~ bym2(area, map_graph(maps$area)), ~ icar(region, map_graph(maps$region)),
    function(d) list(fields = list("bym2(area)" = field_bym2(d$area, maps$area))),
    function(d) list(fields = list("icar(region)" = field_icar(d$region, maps$region))),
    family = "negbin", complete = TRUE, missing = c(1, 10, 23),
    laws = list(proportion = law_mixing(maps$area), sd = law_exponential(3))
  )
}

case_walks <- function() {
  new_case(
    ~ rw1(time) + ar1(year, by = group), ~ rw2(year) + iid(),
    function(d) {
      list(fields = list("rw1(time)" = field_rw1(d$time), "ar1(year, by = group)" = field_ar1(d$year, by = d$group)))
    },
    function(d) {
      fields <- list("rw2(year)" = field_rw2(d$year), "iid()" = field_iid(seq_along(d$year)))
      list(columns = cbind("rw2(year):trend" = d$year), fields = fields)
    },
    validation = TRUE, laws = list(sd = law_half_normal(0.3), slopes = law_normal(0, 0.15))
  )
}

case_smooth <- function() {
  new_case(
    ~ rw2(time), ~ ar1(time),
    function(d) list(columns = cbind("rw2(time):trend" = d$time), fields = list("rw2(time)" = field_rw2(d$time))),
    function(d) list(fields = list("ar1(time)" = field_ar1(d$time))),
    family = "negbin", suppressed = list(c(1, 4), c(40, Inf)),
    laws = list(
      process_intercept = law_normal(2.3, 0.5), slopes = law_normal(0, 0.05), size = law_gamma(4, 0.5),
      "process_sd_rw2(time)" = law_half_normal(0.08), correlation = law_beta(4, 2, from = -1)
    )
  )
}

case_copies <- function(maps) {
  new_case(
    ~ bym2(region, map_graph(maps$region), by = group) + rw1(year, slope = x), ~ rw1(time, by = group),
    function(d) {
      list(fields = list(
        "bym2(region, by = group)" = field_bym2(d$region, maps$region, by = d$group),
        "rw1(year, slope = x)" = field_rw1(d$year, slope = d$x)
      ))
    },
    function(d) list(fields = list("rw1(time, by = group)" = field_rw1(d$time, by = d$group))),
    missing = c(1, 30), suppressed = list(c(1, 2)),
    laws = list(process_intercept = law_normal(1, 0.7), sd = law_half_t(7, 0.3), proportion = law_beta(2, 3))
  )
}

case_bars <- function() {
  new_case(
    ~ x + (x || site), ~ w + (1 | group / year) + (0 + w | site),
    function(d) {
      fields <- list("iid(site)" = field_iid(d$site), "iid(site, slope = x)" = field_iid(d$site, slope = d$x))
      list(columns = cbind(x = d$x), fields = fields)
    },
    function(d) {
      list(columns = cbind(w = d$w), fields = list(
        "iid(group)" = field_iid(d$group), "iid(group:year)" = field_iid(paste(d$group, d$year)),
        "iid(site, slope = w)" = field_iid(d$site, slope = d$w)
      ))
    },
    family = "negbin", complete = TRUE, validation = TRUE, laws = list(sd = law_precision(3, 0.3))
  )
}

case_trends <- function(maps) {
  new_case(
    ~ rw2(year, by = group) + icar(region, map_graph(maps$region), slope = x), ~ bym2(area, map_graph(maps$area)),
    function(d) {
      list(fields = list(
        "rw2(year, by = group)" = field_rw2(d$year, by = d$group),
        "rw2(year, by = group):trend" = field_iid(d$group, slope = d$year - 2004),
        "icar(region, slope = x)" = field_icar(d$region, maps$region, slope = d$x)
      ))
    },
    function(d) list(fields = list("bym2(area)" = field_bym2(d$area, maps$area))),
    complete = TRUE,
    laws = list(proportion = law_mixing(maps$area), "process_sd_rw2(year, by = group):trend" = law_half_normal(0.1))
  )
}

case_large <- function(maps) {
  new_case(
    ~ icar(area, map_graph(maps$area)) + iid(), ~ rw2(time) + icar(cell, map_graph(maps$cell), slope = w),
    function(d) list(fields = list("icar(area)" = field_icar(d$area, maps$area), "iid()" = field_iid(seq_along(d$x)))),
    function(d) {
      list(columns = cbind("rw2(time):trend" = d$time), fields = list(
        "rw2(time)" = field_rw2(d$time), "icar(cell, slope = w)" = field_icar(d$cell, maps$cell, slope = d$w)
      ))
    },
    laws = list(
      process_intercept = law_normal(7, 1), slopes = law_normal(0, 0.05),
      "reporting_sd_rw2(time)" = law_half_normal(0.08)
    )
  )
}

# The default half-normal(1) of a reporting scale holds at the share missed that the intercept's prior suggests.
case_learnt <- function() {
  new_case(
    ~ x + (1 | group), ~ w + factor(year) + iid(site),
    function(d) list(columns = cbind(x = d$x), fields = list("iid(group)" = field_iid(d$group))),
    function(d) {
      years <- outer(d$year, c("factor(year)2002" = 2002, "factor(year)2004" = 2004, "factor(year)2007" = 2007), "==")
      list(columns = cbind(w = d$w, years), fields = list("iid(site)" = field_iid(d$site)))
    },
    share = plogis(-1), laws = list("reporting_sd_iid(site)" = law_default_scale(plogis(-1)))
  )
}

# The core places a reporting effect for each row after the process if the counts are large or negative binomial.
# The next three models take that path. With complete rows alone, the default scales hold at a quarter missed.
case_pinned <- function() {
  new_case(
    ~x, ~ w + iid(),
    function(d) list(columns = cbind(x = d$x)),
    function(d) list(columns = cbind(w = d$w), fields = list("iid()" = field_iid(seq_along(d$w)))),
    complete = TRUE, missing = 7, share = 0.25,
    laws = list(process_intercept = law_normal(8, 1), "reporting_sd_iid()" = law_default_scale(0.25))
  )
}

# A validation sample sets the width of the default priors of reporting scales and slopes. A prior that is to be
# simulated from cannot depend on the data, so these are given.
case_dispersed <- function() {
  new_case(
    ~ x + rw1(year), ~ w + time + iid(),
    function(d) list(columns = cbind(x = d$x), fields = list("rw1(year)" = field_rw1(d$year))),
    function(d) list(columns = cbind(w = d$w, time = d$time), fields = list("iid()" = field_iid(seq_along(d$w)))),
    family = "negbin", validation = TRUE, missing = 3, suppressed = list(c(1, 4)),
    laws = list(
      reporting_time = law_normal(0, 0.05),
      "reporting_sd_iid()" = law_relative(law_exponential(8), prior_exponential(8, on = "relative"))
    )
  )
}

# Both parts have an effect for each row, so the counts fix little more than the sum of their variances.
# The reporting sd is kept mostly below one, because the sampler mixes slowly here when it is near two.
case_contrasts <- function() {
  sites <- function(d) list("iid(site)" = field_iid(d$site))
  new_case(
    ~ x + iid(site), ~ w + iid(site),
    function(d) list(columns = cbind(x = d$x), fields = sites(d)),
    function(d) list(columns = cbind(w = d$w), fields = sites(d)),
    laws = list(process_intercept = law_normal(10, 1), "process_sd_iid(site)" = law_gamma(4, 8))
  )
}

case_walls <- function(maps) {
  new_case(
    ~ x + icar(cell, map_graph(maps$cell)) + iid(cell), ~ w + iid(),
    function(d) {
      fields <- list("icar(cell)" = field_icar(d$cell, maps$cell), "iid(cell)" = field_iid(d$cell))
      list(columns = cbind(x = d$x), fields = fields)
    },
    function(d) list(columns = cbind(w = d$w), fields = list("iid()" = field_iid(seq_along(d$w)))),
    laws = list(process_intercept = law_normal(9, 1), sd = law_gamma(4, 8), "reporting_sd_iid()" = law_gamma(25, 20))
  )
}

# Sites and rows differ in reporting by an sd of 1 to 5, and there is an audit.
case_uneven <- function() {
  fields <- function(d) list("iid(site)" = field_iid(d$site), "iid()" = field_iid(seq_along(d$w)))
  new_case(
    ~ x + iid(group), ~ w + iid(site) + iid(),
    function(d) list(columns = cbind(x = d$x), fields = list("iid(group)" = field_iid(d$group))),
    function(d) list(columns = cbind(w = d$w), fields = fields(d)),
    validation = TRUE,
    laws = list("reporting_sd_iid(site)" = law_gamma(4, 2), "reporting_sd_iid()" = law_gamma(9, 3))
  )
}

case_neck <- function(maps) {
  new_case(
    ~ bym2(cell, map_graph(maps$cell)), ~ iid(cell),
    function(d) list(fields = list("bym2(cell)" = field_bym2(d$cell, maps$cell))),
    function(d) list(fields = list("iid(cell)" = field_iid(d$cell))),
    laws = list(
      process_intercept = law_normal(7, 1), proportion = law_mixing(maps$cell), sd = law_half_normal(0.2),
      "reporting_sd_iid(cell)" = law_gamma(25, 20)
    )
  )
}

case_rivals <- function() {
  rows <- function(d) list("iid()" = field_iid(seq_along(d$x)))
  new_case(
    ~ x + iid(), ~ w + iid(),
    function(d) list(columns = cbind(x = d$x), fields = rows(d)),
    function(d) list(columns = cbind(w = d$w), fields = rows(d)),
    laws = list(
      process_intercept = law_normal(7, 1), "process_sd_iid()" = law_half_normal(0.2),
      "reporting_sd_iid()" = law_relative(law_half_normal(0.08), prior_half_normal(0.08, on = "relative"))
    )
  )
}

# A few rows have an outlying covariate, so its slope has a wall on one side and a long tail on the other.
case_outlier <- function() {
  new_case(
    ~ x + iid(), ~ I(0.1 / (w + 0.51)),
    function(d) list(columns = cbind(x = d$x), fields = list("iid()" = field_iid(seq_along(d$x)))),
    function(d) list(columns = cbind("I(0.1/(w + 0.51))" = 0.1 / (d$w + 0.51))),
    laws = list(reporting_intercept = law_normal(2.5, 0.4), slopes = law_normal(0, 0.7))
  )
}
