// Negative binomial counts with a BYM2 area effect and a yearly random walk, on one connected map.
//
// The counts pin down each area's reported log rate, so that is the parameter. What remains of it
// is the intercept plus the whole BYM2 effect, whose coordinates in the eigenvectors of the map are
// independent normals. The split into structured and unstructured parts is thereby integrated out.
data {
  int n_rows;
  int areas;
  int years;
  int n_process;
  int n_reporting;
  int count[n_rows];
  int area[n_rows];
  int year[n_rows];
  vector[n_rows] log_exposure;
  matrix[areas, n_process] process;
  matrix[n_rows, n_reporting] reporting;
  // The scaled ICAR covariance: its non-zero eigenvalues, and their eigenvectors in rows.
  vector[areas - 1] eigenvalues;
  matrix[areas - 1, areas] eigenvectors;
  real mixing_rate;
  // Rough estimates, which shape the parametrisation and leave the posterior as it is.
  vector[areas] crude_log_rate;
  vector[areas] crude_sd;
  vector[years - 1] crude_step;
  real crude_step_sd;
}
parameters {
  vector[n_process] process_slopes;
  real reporting_intercept;
  vector[n_reporting] reporting_slopes;
  real<lower=0> sd_area;
  real<lower=0, upper=1> proportion;
  real<lower=0> sd_year;
  real<lower=0> dispersion;
  vector[areas] area_noise;
  vector[years - 1] step_noise;
}
transformed parameters {
  real shape = inv_square(dispersion);
  real shrinkage = square(sd_year) / (square(sd_year) + square(crude_step_sd));
  vector[years - 1] steps = shrinkage * crude_step + sqrt(shrinkage) * crude_step_sd * step_noise;
  vector[years] walk = append_row(0, cumulative_sum(steps));
  vector[n_rows] log_reported = log_inv_logit(reporting_intercept + reporting * reporting_slopes);
  // Rows are all areas in one year, then all in the next.
  vector[areas] log_rate = crude_log_rate + crude_sd .* area_noise
    - to_matrix(log_reported, areas, years) * rep_vector(1.0 / years, years);
  vector[n_rows] log_expected = log_exposure + log_rate[area] + (walk[year] - mean(walk));
  vector[areas] remainder = log_rate - process * process_slopes;
  // The variance of the BYM2 effect's mean over the areas.
  real mean_variance = square(sd_area) * (1 - proportion) / areas;
}
model {
  vector[areas - 1] excess = proportion * (eigenvalues - 1);
  real departure = sqrt(sum(excess - log1p(excess)));
  count ~ neg_binomial_2_log(log_expected + log_reported, shape);
  target += normal_lpdf(eigenvectors * remainder | 0, sd_area * sqrt(1 + excess));
  target += normal_lpdf(mean(remainder) | -8, sqrt(1 + mean_variance));
  target += normal_lpdf(steps | 0, sd_year) + 0.5 * (years - 1) * log(shrinkage);
  // Exponential in the distance, times the distance's derivative.
  target += -mixing_rate * departure + log(sum(excess .* excess ./ (1 + excess)) / (proportion * departure));
  process_slopes ~ normal(0, 10);
  reporting_intercept ~ normal(2, 0.6);
  reporting_slopes ~ normal(0, 10);
  sd_area ~ exponential(-log(0.01));
  sd_year ~ std_normal();
  dispersion ~ std_normal();
}
generated quantities {
  real process_intercept = normal_rng(
    (mean(remainder) - 8 * mean_variance) / (1 + mean_variance), sqrt(mean_variance / (1 + mean_variance))
  );
  vector[years] unreported = rep_vector(0, years);
  for (i in 1:n_rows) {
    real frailty = gamma_rng(shape + count[i], shape + exp(log_expected[i] + log_reported[i]));
    unreported[year[i]] += poisson_rng(frailty * exp(log_expected[i]) * -expm1(log_reported[i]));
  }
}
