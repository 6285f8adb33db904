//! Likelihoods in which it is uncertain which rows are censored.
