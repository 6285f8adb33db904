//! The slope of the levels' log marginal density, from single draws (path sampling).
//!
//! Move the noise along one fixed direction for each level, and let `A` be the Jacobian of the levels
//! in those moves. The gradient of `log(density / det A)` in the levels then has that slope as its
//! mean, given the levels. The transport takes all else along with a level, so one draw says much.

use nalgebra::{DMatrix, DVector};

use crate::linear::{add_scaled, dot};
use crate::model::Sums;
use crate::sampler::state::StateOf;
use crate::transport::Transport;

/// The step of finite differences, in units of the noise.
const STEP: f64 = 0.01;

/// What one draw shows. The slopes are those that the density would have with no tilt.
#[derive(Debug, Clone)]
pub(in crate::sampler) struct Score {
    pub levels: Vec<f64>,
    pub sums: Vec<Sums>,
    pub slopes: Vec<f64>,
    /// A variance for each slope, beyond that of its neighbours. A chain that is stuck repeats one
    /// slope, often a wild one, which would otherwise seem to be known exactly.
    pub doubts: Vec<f64>,
}

/// One chain's scores. Its directions are the levels' gradients at its first draw.
#[derive(Debug, Default)]
pub(in crate::sampler) struct Scorer {
    directions: Vec<Vec<f64>>,
    /// The last draw's first noise, and how many draws running have had it.
    stay: (f64, f64),
    pub scores: Vec<Score>,
}

impl Scorer {
    pub fn observe(&mut self, state: &mut StateOf<Transport>, transport: &Transport) {
        let (levels, sums) = transport.measure_levels(&state.work);
        let (count, frame, noise) = (levels.len(), &state.frame, &state.point.noise);
        let (work, spare) = (&mut state.proposed_work, &mut state.proposed_point);
        for k in self.directions.len()..count {
            let mut direction = transport.level_gradient(k, frame, noise, work);
            add_scaled(&mut direction, -1.0, &state.point.gradient);
            let length = dot(&direction, &direction).sqrt();
            self.directions
                .push(direction.iter().map(|x| x / length).collect());
        }
        let (mut jacobian, mut bend) = (DMatrix::zeros(count, count), DMatrix::zeros(count, count));
        for (k, direction) in self.directions.iter().enumerate() {
            let [above, below] = [STEP, -STEP].map(|step| {
                spare.noise.copy_from_slice(noise);
                add_scaled(&mut spare.noise, step, direction);
                transport.log_density(frame, &spare.noise, work, &mut spare.gradient);
                transport.measure_levels(work).0
            });
            for j in 0..count {
                jacobian[(j, k)] = (above[j] - below[j]) / (2.0 * STEP);
                bend[(j, k)] = (above[j] - 2.0 * levels[j] + below[j]) / (STEP * STEP);
            }
        }
        state.gradients += 2 * count as u64;
        let Some(inverse) = jacobian.try_inverse() else {
            return;
        };
        // With several levels, this leaves out their mixed second derivatives.
        let along = DVector::from_fn(count, |k, _| {
            dot(&state.point.gradient, &self.directions[k]) - inverse.row(k).tr_dot(&bend.column(k))
        });
        let mut slopes: Vec<f64> = inverse.tr_mul(&along).data.into();
        let stays = if noise[0] == self.stay.0 {
            self.stay.1 + 1.0
        } else {
            0.0
        };
        self.stay = (noise[0], stays);
        let doubts = slopes
            .iter()
            .map(|x| (0.01 + stays * stays) * x * x)
            .collect();
        if let Some(tilt) = transport.tilt() {
            add_scaled(&mut slopes, -1.0, &tilt.at(&levels).1);
        }
        if slopes.iter().chain(&levels).all(|x| x.is_finite()) {
            self.scores.push(Score {
                levels,
                sums,
                slopes,
                doubts,
            });
        }
    }
}
