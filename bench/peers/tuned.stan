// The same posterior, reparametrised by hand. The counts pin down each area's reported log rate,
// so that is the parameter, and the spatial effect is what remains of it. The Jacobian is constant.
#include functions.stan
#include data.stan
parameters {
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
  vector[areas] log_rate = crude_log_rate + crude_sd .* field - area_means(log_reported, areas, times);
  // The intercept plus the spatial effect.
  vector[areas] spatial = log_rate - add_noise(process * process_slopes, sd_iid, area_noise);
  count ~ poisson_log(log_exposure + log_rate[area] + log_reported);
  target += -0.5 * dot_self(spatial[from] - spatial[to]) / square(sd_icar) - (areas - 1) * log(sd_icar);
  target += normal_lpdf(mean(spatial) | process_prior[1], process_prior[2]);
#include priors.stan
}
generated quantities {
  real intercept = mean(crude_log_rate + crude_sd .* field - add_noise(process * process_slopes, sd_iid, area_noise))
    - mean(log_inv_logit(add_noise(reporting_intercept + reporting * reporting_slopes, sd_row, row_noise)));
}
