//! How wide the [strata](crate::sampler::strata) of a lone level are.

use std::f64::consts::SQRT_2;

use super::distribution::{Distribution, moments};
use super::learner::Learner;
use crate::model::{TERMS, Tilt};

/// A window's sd is at most this share of the level's, and so many logits. Windows two sds apart sum to a
/// constant within 2%, and resampling mends that.
const NARROWING: f64 = 0.7;
const WIDEST: f64 = 0.45;

/// Windows are never so narrow that there are more than this many on each side of the middle.
const MOST_EACH_SIDE: f64 = 10.0;

/// What [`Learner::easy_sd`] allows: the sd times the noise in a slope, and times the root of the curvature.
/// A quadratic that overstates a large curvature would drive the chains to the walls.
const NOISY: f64 = 2.0;
const CURVED: f64 = 1.2;

/// A window is narrowed only if its sd would fall to this share or less.
const WORTH_NARROWING: f64 = 0.6;

/// One stratum is enough if a level of this many times the sd would be easy. Its window then has this sd.
const AMPLE: f64 = 4.0;
const BOUNDLESS: f64 = 1e6;

/// In one of several strata, the profile is a quadratic.
const LOCAL_TERMS: usize = 2;

impl Learner {
    /// The most sd that the first level can have and still be easy to hold. Over that distance, neither the
    /// noise in a draw's slope nor the profile's curvature changes the log density by much.
    fn easy_sd(&self) -> f64 {
        let scores = self.windows.last().into_iter().flatten();
        let mut slopes: Vec<_> = scores.map(|x| (x.levels[0], x.slopes[0])).collect();
        slopes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let noise = moments(slopes.windows(2).map(|x| x[1].1 - x[0].1))[1] / SQRT_2;
        let [centre, sd] = moments(slopes.iter().map(|x| x.0));
        let curvature = moments(slopes.iter().map(|x| (x.0 - centre) * x.1))[0] / (sd * sd);
        (NOISY / noise).min(CURVED / curvature.abs().sqrt())
    }

    /// The first level's distribution, without any window.
    pub fn whole(&self) -> Distribution {
        Distribution::of_each(&self.levels, &self.typical, None).swap_remove(0)
    }

    /// Widens the middle stratum to the whole if that is easy, or narrows one that is far from easy. Says
    /// whether it was narrowed.
    pub fn resize(&mut self) -> bool {
        let Some([mean, sd]) = self.tilt.window.filter(|_| self.error.is_finite()) else {
            return false;
        };
        let (whole, easy) = (self.whole(), self.easy_sd());
        let wanted = window_sd(&whole, easy);
        let narrows = wanted < WORTH_NARROWING * sd && sd < BOUNDLESS;
        if self.may_widen && easy > AMPLE * whole.sd {
            self.move_to(Some([mean, BOUNDLESS]));
        } else if narrows {
            self.move_to(Some([mean, wanted]));
        }
        narrows
    }

    /// The tilt for a window that is half as wide, unless this is about as narrow as can be.
    pub fn narrower(&self) -> Option<Tilt> {
        let [mean, sd] = self.tilt.window?;
        let wanted = window_sd(&self.whole(), WIDEST.min(0.5 * sd));
        (wanted < WORTH_NARROWING * sd).then(|| Tilt {
            window: Some([mean, wanted]),
            ..self.tilt()
        })
    }

    /// How many the profile's series has.
    pub(super) fn terms(&self) -> usize {
        match self.tilt.window {
            Some([_, sd]) if sd < BOUNDLESS => LOCAL_TERMS,
            _ => TERMS,
        }
    }
}

/// The window that is tried first.
pub(super) fn middle_window(whole: &Distribution) -> [f64; 2] {
    [whole.median, window_sd(whole, WIDEST)]
}

/// The sd nearest to that `wanted` which the windows over a `whole` distribution may have.
fn window_sd(whole: &Distribution, wanted: f64) -> f64 {
    let least = (whole.bounds[1] - whole.bounds[0]) / (4.0 * MOST_EACH_SIDE);
    wanted.min(NARROWING * whole.sd).max(least)
}
