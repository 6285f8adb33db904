//! Learning the map of the global parameters from a window of warm-up draws.

use nalgebra::{DMatrix, DVector};

use super::{Coordinate, Globals, Link, Role, Values, mean};

/// A sample covariance is trusted once there are this many draws for each coordinate.
const DRAWS_PER_COORDINATE: usize = 15;

/// The square of a correlation that autocorrelated draws can show by chance, times their number.
const CHANCE: f64 = 30.0;

/// The ratio of conditional to marginal precision at which ties are halved.
const STIFF: f64 = 20.0;

impl Globals {
    /// `gradients` are those in the fast noise. Draws that are `settled` span the posterior.
    pub fn learn(&mut self, draws: &[Values], gradients: &[Vec<f64>], settled: bool) {
        if self.size() == 0 {
            return;
        }
        let plenty = settled && draws.len() >= DRAWS_PER_COORDINATE * self.size();
        let learnt = plenty
            .then(|| self.by_covariance(draws, gradients))
            .flatten();
        if let Some(learnt) = learnt.or_else(|| self.by_gradients(draws, gradients, settled)) {
            *self = learnt;
        }
    }

    /// Gives every direction unit variance, so that one length of trajectory suits them all.
    fn by_covariance(&self, draws: &[Values], gradients: &[Vec<f64>]) -> Option<Self> {
        let mut learnt = self.clone();
        for (k, coordinate) in learnt.coordinates.iter_mut().enumerate() {
            let scored = self
                .alternatives(k, draws)
                .into_iter()
                .map(|c| (self.normality(c, draws), c));
            let finite = scored.filter(|(score, _)| score.is_finite());
            *coordinate = finite.max_by(|a, b| a.0.total_cmp(&b.0))?.1;
        }
        let working: Vec<_> = draws.iter().map(|values| learnt.working(values)).collect();
        let (centre, covariance) = moments(&working);
        learnt.centre = centre;
        learnt.root = towards_diagonal(covariance, 1e-9).cholesky()?.unpack();
        learnt.loosen_ties(gradients)?;
        learnt.root.iter().all(|x| x.is_finite()).then_some(learnt)
    }

    /// A slow move drags the fast globals along their regression on it, with everything else held
    /// fixed. A slope that is only chance makes such moves fail, so small ones are shrunk away;
    /// and so are all, where the effects hold the fast globals too stiffly to be dragged.
    fn loosen_ties(&mut self, gradients: &[Vec<f64>]) -> Option<()> {
        let mut stiffness: Vec<f64> = gradients
            .iter()
            .map(|g| mean(g.iter().map(|x| x * x)))
            .collect();
        stiffness.sort_by(f64::total_cmp);
        let (draws, kept) = (
            gradients.len(),
            1.0 / (1.0 + (stiffness[gradients.len() / 2] / STIFF).powi(2)),
        );
        let (slow, fast) = (self.slow, self.size() - self.slow);
        let own = self.root.view((slow, slow), (fast, fast)).into_owned();
        let mut ties = self.root.view_mut((slow, 0), (fast, slow));
        let standard = own.solve_lower_triangular(&ties)?;
        ties.copy_from(
            &(own * standard.map(|x| kept * x.powi(3) / (x * x + CHANCE / draws as f64))),
        );
        Some(())
    }

    /// Uses the geometric mean of the draws' covariance and the gradients' inverse covariance,
    /// which is a Gaussian's covariance however little of it the draws cover. The slow globals have
    /// no gradients, and keep their spread until the draws are settled.
    fn by_gradients(
        &self,
        draws: &[Values],
        gradients: &[Vec<f64>],
        settled: bool,
    ) -> Option<Self> {
        let (slow, fast, count) = (self.slow, self.size() - self.slow, draws.len() as f64);
        let noise: Vec<_> = draws.iter().map(|values| self.whiten(values)).collect();
        let (centre, covariance) = moments(&noise);
        let weight = self.size() as f64 / (self.size() as f64 + count);
        let covariance = towards_diagonal(covariance, weight);
        let mut wanted = DMatrix::identity(self.size(), self.size());
        if settled {
            let blend =
                wanted.view((0, 0), (slow, slow)) * 0.01 + covariance.view((0, 0), (slow, slow));
            wanted.view_mut((0, 0), (slow, slow)).copy_from(&blend);
        }
        if fast > 0 {
            let gradients: Vec<_> = gradients
                .iter()
                .map(|g| DVector::from_column_slice(g))
                .collect();
            let curvature = towards_diagonal(moments(&gradients).1, weight)
                .cholesky()?
                .unpack();
            let inner =
                curvature.transpose() * covariance.view((slow, slow), (fast, fast)) * &curvature;
            let mut eigen = inner.try_symmetric_eigen(1e-12, 10_000)?;
            eigen.eigenvalues.apply(|x| *x = x.sqrt());
            let inverse = curvature.try_inverse()?;
            let blend = inverse.transpose() * eigen.recompose() * inverse;
            wanted
                .view_mut((slow, slow), (fast, fast))
                .copy_from(&blend);
        }
        let mut learnt = self.clone();
        learnt.centre += &self.root * centre;
        learnt.root = &self.root * wanted.cholesky()?.unpack();
        learnt
            .root
            .iter()
            .chain(&learnt.centre)
            .all(|x| x.is_finite())
            .then_some(learnt)
    }

    /// The powers of the share missed, and the link's widths, that a coordinate could take.
    fn alternatives(&self, k: usize, draws: &[Values]) -> Vec<Coordinate> {
        let role = self.coordinates[k].role;
        let follows_level = self.level.is_some_and(|level| level != k) && k >= self.slow;
        let mut all = Vec::new();
        for miss_power in (0..=if follows_level { 8 } else { 0 }).map(|i| f64::from(i) / 8.0) {
            let Role::Hyperparameter(index, Link::Softplus { power, .. }) = role else {
                all.push(Coordinate { role, miss_power });
                continue;
            };
            let scale = |values: &Values| {
                (values.hyperparameters[index] * (miss_power * values.log_miss).exp())
                    .powf(1.0 / power)
            };
            let typical = mean(draws.iter().map(scale));
            all.extend([0.25, 0.5, 1.0, 2.0, 8.0].map(|share| {
                let link = Link::Softplus {
                    width: share * typical,
                    power,
                };
                Coordinate {
                    role: Role::Hyperparameter(index, link),
                    miss_power,
                }
            }));
        }
        all
    }

    /// The mean log density of the draws, if a coordinate is normal and linear in the level.
    fn normality(&self, coordinate: Coordinate, draws: &[Values]) -> f64 {
        let working: Vec<f64> = draws
            .iter()
            .map(|values| self.working_value(coordinate, values))
            .collect();
        let log_slope = mean(draws.iter().zip(&working).map(|(values, &x)| match coordinate.role {
            Role::Hyperparameter(_, link) => link.apply(x).slope.abs().ln(),
            _ => 0.0,
        } - coordinate.miss_power * values.log_miss));
        let mut variance = covariance(&working, &working);
        if let Some(k) = self
            .level
            .filter(|_| !matches!(coordinate.role, Role::Level(_)))
        {
            let level: Vec<f64> = draws
                .iter()
                .map(|v| self.working_value(self.coordinates[k], v))
                .collect();
            variance -= covariance(&working, &level).powi(2) / covariance(&level, &level);
        }
        -0.5 * variance.ln() - log_slope
    }
}

fn covariance(left: &[f64], right: &[f64]) -> f64 {
    let (a, b) = (mean(left.iter().copied()), mean(right.iter().copied()));
    mean(left.iter().zip(right).map(|(x, y)| (x - a) * (y - b)))
}

fn moments(draws: &[DVector<f64>]) -> (DVector<f64>, DMatrix<f64>) {
    let (size, share) = (draws[0].len(), 1.0 / draws.len() as f64);
    let centre = draws
        .iter()
        .fold(DVector::zeros(size), |total, draw| total + draw)
        * share;
    let mut covariance = DMatrix::zeros(size, size);
    for deviation in draws.iter().map(|draw| draw - &centre) {
        covariance.ger(share, &deviation, &deviation, 1.0);
    }
    (centre, covariance)
}

fn towards_diagonal(matrix: DMatrix<f64>, weight: f64) -> DMatrix<f64> {
    DMatrix::from_diagonal(&matrix.diagonal()) * weight + matrix * (1.0 - weight)
}
