# Public registers whose truth was measured another way, for studies/truth.R and bench/registers.R. Each has the
# arguments of a fit and each row's `true` count, which the fit never sees. docs/validation.md credits the data.

read_register <- function(...) read.csv(file.path(Sys.getenv("UNDERCOUNT_SHARED", "../shared"), "data", ...))

fit_register <- function(register, reporting = register$reporting, seed = 1) {
  undercount(
    register$process, reporting, register$data,
    family = register$family, evidence = register$evidence, cores = 1, seed = seed, progress = FALSE
  )
}

# COVID-19 cases by state, given the national total that one round of a seroprevalence survey found.
states_register <- function(round) {
  survey <- read_register("covid-sero-us", "states.csv")
  survey <- survey[survey$round == round, ]
  true <- as.numeric(survey$infections)
  list(
    process = cases ~ offset(log(population)) + iid(state), reporting = ~ unexplained(state, sd = 0.5),
    data = survey[c("state", "population", "cases")], family = "poisson",
    evidence = benchmark_total(sum(true), sum(true) / 1.05, sum(true) * 1.05),
    true = true, survey_error = (survey$sero_upper - survey$sero_lower) / survey$sero_pct / 3.92
  )
}

# COVID-19 deaths in a random 1,500 nursing homes, with an audit of 150 others.
homes_register <- function(seed) {
  homes <- read_register("nursing-homes", "deaths.csv")
  set.seed(seed)
  drawn <- homes[sample(nrow(homes), 1650), ]
  audited <- tail(drawn, 150)
  corrected <- head(drawn, 1500)
  list(
    process = reported ~ iid(state), reporting = ~ iid(), data = corrected[c("state", "reported")], family = "negbin",
    evidence = validation_sample(audited[audited$true > 0, ], "reported", "true"), true = corrected$true
  )
}

# The later half of each country's registers of maternal deaths, with the enquiries into its earlier half as the audit.
maternal_register <- function() {
  studies <- read_register("maternal-deaths", "studies.csv")
  studies$decade <- ((studies$year_start + studies$year_end) / 2 - 2005) / 10
  studies$found <- pmin(studies$registered, studies$true)
  later <- studies$decade > ave(studies$decade, studies$country, FUN = median)
  list(
    process = registered ~ offset(log(female_deaths)) + decade + iid(country) + iid(),
    reporting = ~ decade + iid(country) + iid(country, slope = decade) + iid(),
    data = studies[later, c("country", "decade", "female_deaths", "registered")], family = "poisson",
    evidence = validation_sample(studies[!later & studies$true > 0, ], "found", "true"), true = studies$true[later]
  )
}
