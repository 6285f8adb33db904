// The model as users write it, with every effect non-centred.
#include functions.stan
#include data.stan
parameters {
  real process_intercept;
  vector[n_process] process_slopes;
  real reporting_intercept;
  vector[n_reporting] reporting_slopes;
  real<lower=0> sd_icar;
  vector<lower=0>[has_iid] sd_iid;
  vector<lower=0>[has_row] sd_row;
  vector[areas] field;
  vector[areas * has_iid] area_noise;
  vector[n_rows * has_row] row_noise;
}
model {
  vector[n_rows] log_reported =
    log_inv_logit(add_noise(reporting_intercept + reporting * reporting_slopes, sd_row, row_noise));
  // Subtracting the field's mean, which has a prior of its own, makes the effect sum exactly to zero.
  real level = mean(field);
  vector[areas] log_rate = (process_intercept - sd_icar * level) + process * process_slopes + sd_icar * field;
  log_rate = add_noise(log_rate, sd_iid, area_noise);
  count ~ poisson_log(log_exposure + log_rate[area] + log_reported);
  target += -0.5 * dot_self(field[from] - field[to]);
  level ~ normal(0, inv_sqrt(areas));
  process_intercept ~ normal(process_prior[1], process_prior[2]);
#include priors.stan
}
generated quantities {
  real intercept = process_intercept;
}
