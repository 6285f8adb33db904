  reporting_intercept ~ normal(reporting_prior[1], reporting_prior[2]);
  process_slopes ~ normal(0, 10);
  reporting_slopes ~ normal(0, 10);
  sd_icar ~ std_normal();
  sd_iid ~ std_normal();
  sd_row ~ std_normal();
  area_noise ~ std_normal();
  row_noise ~ std_normal();
