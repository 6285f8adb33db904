//! Places from which another mode of the reporting part might be reached.

use super::Globals;
use super::coordinate::Target;
use crate::transport::link::Link;

/// A slope is reversed only if it lies this many sds from zero. A chain crosses a smaller gap itself.
const CLEAR: f64 = 2.0;

/// The most slopes that are reversed one by one.
const MOST_SINGLES: usize = 4;

/// How far the level is moved, in logits, to look for a mode with the same slopes.
const LEAP: f64 = 2.5;

impl Globals {
    /// Takes noise, slow then fast. Returns the noise with the reporting slopes reversed, together
    /// and singly, and with the level reversed or moved.
    pub fn mirror_images(&self, noise: &[f64]) -> Vec<Vec<f64>> {
        let mut work = self.new_work();
        self.place(noise, &[], &mut work);
        let clearance = |k: usize| work.working[k].abs() / self.root.row(k).norm();
        let is_slope = |&k: &usize| {
            let coordinate = &self.coordinates[k];
            matches!(coordinate.target, Target::Reporting(_))
                && !matches!(coordinate.link, Link::Softplus { .. })
                && !self.is_level(k)
        };
        let slopes: Vec<usize> = (0..self.size()).filter(is_slope).collect();
        let mut clear: Vec<usize> = slopes
            .iter()
            .copied()
            .filter(|&k| clearance(k) > CLEAR)
            .collect();
        if clear.is_empty() {
            return Vec::new();
        }
        clear.sort_by(|&a, &b| clearance(b).total_cmp(&clearance(a)));
        clear.truncate(if slopes.len() > 1 { MOST_SINGLES } else { 0 });

        self.enter_polar(work.working.as_mut_slice());
        let image = |reversed: &[usize], level: f64| {
            let (mut values, mut working) = (work.values.clone(), work.working.clone());
            if let Some(found) = &self.level {
                values.level = level;
                self.find_miss(&mut values);
                working[found.coordinate] = level;
            }
            for &k in &slopes {
                let sign = if reversed.contains(&k) { -1.0 } else { 1.0 };
                working[k] = sign * self.coordinates[k].invert(&values);
            }
            self.root
                .solve_lower_triangular_unchecked(&(working - &self.centre))
                .data
                .into()
        };
        let level = work.values.level;
        let mut images = vec![image(&slopes, level)];
        images.extend(clear.iter().map(|&k| image(&[k], level)));
        if self.level.is_some() {
            images.extend([
                image(&slopes, -level),
                image(&[], level - LEAP),
                image(&[], level + LEAP),
            ]);
        }
        images
    }
}
