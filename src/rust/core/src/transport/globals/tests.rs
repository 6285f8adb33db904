//! Ways for the transport's tests to reach every part of the map.

use super::*;
use crate::transport::link::Link;

impl Globals {
    /// Gives every fast coordinate but the level this power of the share missed.
    pub fn follow_the_level(&mut self, miss_power: f64) {
        for k in self.slow..self.size() {
            if self.follows_level(k) {
                self.coordinates[k].miss_power = miss_power;
            }
        }
    }

    /// The same values, read from all the parameters.
    pub fn slow_part(&self, values: &Values) -> Vec<f64> {
        let value = |x: &Coordinate| x.target.of(&values.parameters) / x.factor(values).0;
        self.coordinates[..self.slow].iter().map(value).collect()
    }

    /// Pairs the first two slow scales, if there are two.
    pub fn pair_scales(&mut self) {
        let is_scale = |&k: &usize| matches!(self.coordinates[k].link, Link::Softplus { .. });
        if let [i, j, ..] = (0..self.slow).filter(is_scale).collect::<Vec<_>>()[..] {
            let typical = self.typical();
            self.polar = vec![Polar::around([i, j], 0.7, &[[0.3, 0.2]])];
            self.centre = self.working(&typical);
        }
    }
}
