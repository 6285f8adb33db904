functions {
  // A model without the effect has no scale and no noise.
  vector add_noise(vector x, vector scale, vector noise) {
    if (num_elements(scale) == 0) return x;
    return x + scale[1] * noise;
  }

  vector area_means(vector x, int areas, int times) {
    if (times == 1) return x;
    return to_matrix(x, areas, times) * rep_vector(1.0 / times, times);
  }
}
