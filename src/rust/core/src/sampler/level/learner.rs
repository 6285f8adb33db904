//! Learning the tilt, a few iterations at a time.
//!
//! The counts can confine a level to a sliver of its distribution, far from the middle. The profile
//! is known only where the chains have been, and an error beyond that could trap them. So walls keep
//! each level near the range that has been explored, and they recede as that range grows.

use super::distribution::{Distribution, moments};
use super::regression::fit_profile;
use super::score::Score;
use super::width::middle_window;
use crate::linear::median;
use crate::model::{Guide, Levels, Profile, Sums, Tilt};

/// Nothing is learnt from fewer scores than this.
const FEWEST: usize = 16;

/// The walls stand beyond the explored range by this share of it, but by no more than so many sds.
const MARGIN: f64 = 0.4;
const MOST_MARGIN: f64 = 1.0;

/// Once the profile's error is this small, a wall within so many sds of its bound is moved out to it.
const SURE: f64 = 1.0;
const NEAR: f64 = 1.3;

/// A wall's width, over its margin.
const WIDTH: f64 = 0.5;

/// Until they have been explored, the tails are made easier to reach by widening the sd this much.
const WIDENING: f64 = 1.5;

#[derive(Debug, Clone)]
pub(in crate::sampler) struct Learner {
    pub(super) levels: Levels,
    pub stated: Vec<Distribution>,
    /// The figures' sums that `stated` is for.
    pub(super) typical: Vec<Sums>,
    /// The slopes in these are the profile's own.
    pub(super) windows: Vec<Vec<Score>>,
    pub(super) tilt: Tilt,
    /// Whether its window is only a guess.
    pub(super) may_widen: bool,
    /// Whether some level's walls have yet to reach its distribution's bounds.
    is_exploring: bool,
    /// The root mean square error that is left in the profile.
    pub error: f64,
}

impl Learner {
    /// It starts from the profile and the window of a `first` tilt. A lone level that has none gets the middle one.
    pub fn new(levels: &Levels, first: Option<&Tilt>) -> Self {
        // A total's distribution hardly depends on these, which are those of a Poisson count.
        let typical = vec![[1.0, 1.001]; levels.len()];
        let whole = Distribution::of_each(levels, &typical, None);
        let middle = (whole.len() == 1).then(|| middle_window(&whole[0]));
        let window = first.and_then(|x| x.window).or(middle);
        let stated = Distribution::of_each(levels, &typical, window);
        let flat = || Profile::flat(stated.iter().map(|x| x.median).collect());
        let mut learner = Self {
            levels: levels.clone(),
            tilt: Tilt {
                profile: first.map_or_else(flat, |x| x.profile.clone()),
                guides: Vec::new(),
                window,
            },
            stated,
            typical,
            windows: Vec::new(),
            may_widen: first.is_none(),
            is_exploring: window.is_none(),
            error: f64::INFINITY,
        };
        learner.wall_bounds();
        learner
    }

    /// Puts the walls at the bounds of the levels' distributions. A stratum is narrow, and has no others.
    fn wall_bounds(&mut self) {
        let guide = |x: &Distribution| Guide {
            bounds: x.bounds,
            width: WIDTH * MOST_MARGIN * x.sd,
            widening: None,
        };
        self.tilt.guides = self.stated.iter().map(guide).collect();
        self.strengthen_walls();
    }

    /// A steep profile has large errors beyond its bounds. So within a width of its bound, each wall
    /// must be half as steep as the profile.
    fn strengthen_walls(&mut self) {
        let Tilt {
            profile, guides, ..
        } = &mut self.tilt;
        for (guide, series) in guides.iter_mut().zip(&profile.series) {
            let slopes = guide.bounds.map(|bound| series.at(bound)[1].abs());
            guide.width = guide
                .width
                .min(2.0 * (guide.width / slopes[0].max(slopes[1])).sqrt());
        }
    }

    pub fn tilt(&self) -> Tilt {
        self.tilt.clone()
    }

    /// Turns to another stratum, or to the whole, and learns its profile from all the scores so far.
    pub fn move_to(&mut self, window: Option<[f64; 2]>) {
        self.tilt.window = window;
        self.stated = Distribution::of_each(&self.levels, &self.typical, window);
        self.refit(&[self.stated[0].bounds]);
        self.wall_bounds();
    }

    /// The transport has changed, and so has the noise in the scores. Only draws from the middle say what is typical.
    pub fn start_window(&mut self, is_central: bool) {
        let last = self
            .windows
            .last()
            .filter(|x| x.len() >= FEWEST && is_central);
        if let Some(scores) = last.filter(|_| self.levels.has_totals()) {
            let mean = |k: usize, j: usize| moments(scores.iter().map(|x| x.sums[k][j]))[0];
            self.typical = (0..self.stated.len())
                .map(|k| [mean(k, 0), mean(k, 1)])
                .collect();
            self.stated = Distribution::of_each(&self.levels, &self.typical, self.tilt.window);
        }
        self.windows.push(Vec::new());
    }

    /// No tails are widened unless there is time to `explore` them.
    pub fn learn(&mut self, mut scores: Vec<Score>, explore: bool) {
        scores.iter_mut().for_each(|x| self.remove_stated(x));
        let latest = scores.len().max(FEWEST);
        self.windows
            .last_mut()
            .expect("a window has started")
            .extend(scores);
        let all: Vec<&Score> = self.windows.iter().flatten().collect();
        if all.len() < FEWEST {
            return;
        }
        if self.tilt.window.is_some() {
            let recent = all[all.len() - latest..].iter().map(|x| x.levels[0]);
            self.refit(&[spanning(self.stated[0].bounds, recent)]);
            return self.wall_bounds();
        }
        let levels = |k: usize| all.iter().map(|x| x.levels[k]).collect();
        let guides = self.stated.iter().enumerate();
        let mut guides: Vec<Guide> = guides.map(|(k, x)| guide(levels(k), latest, x)).collect();
        for (guide, stated) in guides.iter_mut().zip(&self.stated) {
            let widens = explore && guide.bounds != stated.bounds;
            guide.widening =
                widens.then_some([stated.median, (1.0 - WIDENING.powi(-2)) / stated.sd.powi(2)]);
            for (side, outwards) in [-1.0, 1.0].into_iter().enumerate() {
                let gap = outwards * (stated.bounds[side] - guide.bounds[side]);
                if self.error < SURE && (0.0..NEAR * stated.sd).contains(&gap) {
                    guide.bounds[side] = stated.bounds[side];
                }
            }
        }
        let pairs = || guides.iter().zip(&self.stated);
        self.is_exploring = pairs().any(|(guide, stated)| guide.bounds != stated.bounds);
        let interval = |(k, x): (usize, &Guide)| {
            let recent = all[all.len() - latest..].iter().map(|x| x.levels[k]);
            spanning([x.bounds[0] - x.width, x.bounds[1] + x.width], recent)
        };
        let intervals: Vec<[f64; 2]> = guides.iter().enumerate().map(interval).collect();
        self.refit(&intervals);
        self.tilt.guides = guides;
        self.strengthen_walls();
    }

    fn refit(&mut self, intervals: &[[f64; 2]]) {
        if let Some(found) = fit_profile(&self.windows, intervals, &self.stated, self.terms()) {
            (self.tilt.profile, self.error) = found;
        }
    }

    /// How far the present window's draws are from the levels' distribution: the error in a mean,
    /// in sds, plus that in the log of an sd. It is infinite until every level has been explored.
    pub fn misfit(&self) -> f64 {
        let Some(draws) = self.windows.last().filter(|x| x.len() >= FEWEST) else {
            return 0.0;
        };
        let misfit = |(k, stated): (usize, &Distribution)| {
            let [mean, sd] = moments(draws.iter().map(|x| x.levels[k]));
            let [wanted_mean, wanted_sd] = stated.moments_of(|level| level);
            (mean - wanted_mean).abs() / wanted_sd + (sd / wanted_sd).ln().abs()
        };
        let least = if self.is_exploring {
            f64::INFINITY
        } else {
            0.0
        };
        self.stated
            .iter()
            .enumerate()
            .map(misfit)
            .fold(least, f64::max)
    }

    /// Leaves the profile's slopes, by taking off those of the levels' distribution.
    fn remove_stated(&self, score: &mut Score) {
        for (k, stated) in self.stated.iter().enumerate() {
            let (step, mut levels) = (1e-4 * stated.sd, score.levels.clone());
            let [above, below] = [step, -step].map(|by| {
                levels[k] = score.levels[k] + by;
                self.levels.log_density(&levels, &self.typical)
            });
            score.slopes[k] -= (above - below) / (2.0 * step);
        }
    }
}

fn spanning(interval: [f64; 2], points: impl Iterator<Item = f64>) -> [f64; 2] {
    points.fold(interval, |[lower, upper], x| [lower.min(x), upper.max(x)])
}

/// The walls for all the `draws` of one level. Until those reach the middle of its distribution, a wall
/// may stand beyond that distribution's bounds, to take in half of the `latest` draws.
fn guide(mut draws: Vec<f64>, latest: usize, stated: &Distribution) -> Guide {
    let recent = median(draws[draws.len() - latest..].iter().copied());
    draws.sort_by(f64::total_cmp);
    // One stray draw is no exploration.
    let explored = [draws[1], draws[draws.len() - 2]];
    let margin =
        (MARGIN * (explored[1] - explored[0])).clamp(1e-6 * stated.sd, MOST_MARGIN * stated.sd);
    let [mut lower, mut upper] = stated.bounds;
    if explored[0] - margin > stated.median || explored[1] + margin < stated.median {
        (lower, upper) = (lower.min(recent), upper.max(recent));
    }
    let upper = upper.min(explored[1] + margin);
    Guide {
        bounds: [lower.max(explored[0] - margin).min(upper), upper],
        width: WIDTH * margin,
        widening: None,
    }
}
