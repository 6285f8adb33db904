//! What holding the levels adds to the log density.

use super::profile::Profile;

/// The profile is taken off, and each level has a guide.
#[derive(Debug, Clone)]
pub(crate) struct Tilt {
    pub profile: Profile,
    pub guides: Vec<Guide>,
    /// For one stratum of a lone level, the mean and sd of a normal curve whose height is one.
    pub window: Option<[f64; 2]>,
}

/// Keeps a level where its profile has been learnt.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Guide {
    /// Beyond these bounds, the log density falls by the square of the distance over `width`.
    pub bounds: [f64; 2],
    pub width: f64,
    /// In the warm-up, the density may also be divided by a normal with this mean and precision.
    pub widening: Option<[f64; 2]>,
}

impl Guide {
    /// The log density and its derivative.
    fn at(&self, level: f64) -> [f64; 2] {
        let beyond = (level - level.clamp(self.bounds[0], self.bounds[1])) / self.width;
        let [mean, precision] = self.widening.unwrap_or([level, 0.0]);
        [
            0.5 * precision * (level - mean).powi(2) - beyond * beyond,
            precision * (level - mean) - 2.0 * beyond / self.width,
        ]
    }
}

impl Tilt {
    /// The value and the gradient.
    pub fn at(&self, levels: &[f64]) -> (f64, Vec<f64>) {
        let (profile, mut gradient) = self.profile.at(levels);
        let mut total = -profile;
        for ((guide, &level), by_level) in self.guides.iter().zip(levels).zip(&mut gradient) {
            let [value, slope] = guide.at(level);
            total += value;
            *by_level = slope - *by_level;
        }
        if let Some([mean, sd]) = self.window {
            total -= 0.5 * ((levels[0] - mean) / sd).powi(2);
            gradient[0] -= (levels[0] - mean) / (sd * sd);
        }
        (total, gradient)
    }
}
