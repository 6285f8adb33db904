//! Learning the map of the global parameters from a window of warm-up draws.

use nalgebra::{DMatrix, DVector};

use super::coordinate::{Coordinate, Shrinkage, Target};
use super::moments::{covariance, mean, moments, towards_diagonal};
use super::polar::find_pairs;
use super::{GlobalDraw, Globals, Values};
use crate::linear::median;
use crate::model::CoefficientPrior;
use crate::transport::link::Link;
use crate::{Device, Devices};

/// A sample covariance is trusted once there are this many draws for each coordinate.
const DRAWS_PER_COORDINATE: usize = 15;

/// The square of a correlation that autocorrelated draws can show by chance, times their number.
const CHANCE: f64 = 30.0;

/// The ratio of conditional to marginal precision at which ties are halved.
const STIFF: f64 = 20.0;

/// How many draws' worth of weight the present power of a shrunk coefficient has. Theory gives it a
/// good first one, and the draws of an idle coefficient say little.
const INERTIA: f64 = 10.0;

/// A coefficient is clear of zero if its mean is this many of its sds away.
const CLEAR: f64 = 5.0;

/// A coefficient's link is bent only if the skewness of its draws is more than this.
const SKEWED: f64 = 0.8;

/// How many draws' worth of weight a covariance keeps when the posterior has moved a little.
const MEMORY: f64 = 50.0;

impl Globals {
    /// Draws that are `settled` span the posterior.
    pub fn learn(&mut self, draws: &[GlobalDraw], settled: bool, devices: Devices) {
        if self.size() == 0 {
            return;
        }
        let values: Vec<&Values> = draws.iter().map(|draw| &draw.values).collect();
        let gradients: Vec<Vec<f64>> = draws.iter().map(|draw| draw.by_noise.clone()).collect();
        let enough =
            |coordinates: usize| settled && draws.len() >= DRAWS_PER_COORDINATE * coordinates;
        // Each coordinate's own map needs far fewer draws than a covariance matrix does.
        let reshaped = enough(self.size().min(8))
            .then(|| self.reshaped(&values, devices))
            .flatten();
        let learnt = reshaped.and_then(|reshaped| {
            if enough(self.size()) {
                reshaped.by_covariance(&values, &gradients, devices)
            } else {
                reshaped.by_gradients(&values, &reshaped.gradients_at(draws), settled)
            }
        });
        if let Some(learnt) = learnt.or_else(|| self.by_gradients(&values, &gradients, settled)) {
            *self = learnt;
        }
    }

    /// Moves the centre to a few draws, and the covariance part of the way to theirs.
    pub fn track(&mut self, draws: &[GlobalDraw]) {
        let noise: Vec<_> = draws.iter().map(|x| self.noise_of(&x.values)).collect();
        let ((centre, covariance), count) = (moments(&noise), draws.len() as f64);
        let (size, slow) = (self.size(), self.slow);
        let needed = (DRAWS_PER_COORDINATE * size) as f64;
        let mut covariance = towards_diagonal(covariance, needed / (needed + count));
        covariance
            .view_mut((slow, 0), (size - slow, slow))
            .fill(0.0);
        let wanted =
            (covariance * count + DMatrix::identity(size, size) * MEMORY) / (count + MEMORY);
        if let Some(root) = wanted.cholesky() {
            self.centre += &self.root * centre;
            self.root *= root.unpack();
        }
    }

    /// The map in which each coordinate is as near to normal as it can be made. The correlations
    /// of the working values stay as they were.
    fn reshaped(&self, draws: &[&Values], devices: Devices) -> Option<Self> {
        let mut learnt = self.clone();
        for k in (0..self.size()).filter(|&k| !self.is_level(k)) {
            learnt.coordinates[k] = self.best_coordinate(k, draws)?;
        }
        if devices.has(Device::Polar) {
            learnt.polar = find_pairs(&learnt.coordinates[..self.slow], &self.by_row, draws);
        }
        let [(_, old), (centre, new)] = [self, &learnt].map(|map| {
            moments(
                &draws
                    .iter()
                    .map(|values| map.working(values))
                    .collect::<Vec<_>>(),
            )
        });
        learnt.centre = centre;
        for (k, mut row) in learnt.root.row_iter_mut().enumerate() {
            row.scale_mut((new[(k, k)] / old[(k, k)]).sqrt());
        }
        learnt.root.iter().all(|x| x.is_finite()).then_some(learnt)
    }

    /// The gradient that each draw would have had in this map's fast noise.
    fn gradients_at(&self, draws: &[GlobalDraw]) -> Vec<Vec<f64>> {
        let mut work = self.new_work();
        let gradient_at = |draw: &GlobalDraw| {
            self.place(self.noise_of(&draw.values).as_slice(), &[], &mut work);
            work.gradient.clone_from(&draw.by_values);
            let mut gradient = vec![0.0; self.size() - self.slow];
            self.backward(&mut work, &mut gradient);
            gradient
        };
        draws.iter().map(gradient_at).collect()
    }

    /// Gives every direction unit variance, so that one length of trajectory suits them all.
    fn by_covariance(
        mut self,
        draws: &[&Values],
        gradients: &[Vec<f64>],
        devices: Devices,
    ) -> Option<Self> {
        let working: Vec<_> = draws.iter().map(|values| self.working(values)).collect();
        let (centre, covariance) = moments(&working);
        self.centre = centre;
        self.root = towards_diagonal(covariance, 1e-9).cholesky()?.unpack();
        let (slow, fast) = (self.slow, self.size() - self.slow);
        if !devices.has(Device::Drag) {
            self.root.view_mut((slow, 0), (fast, slow)).fill(0.0);
        }
        self.loosen_ties(gradients)?;
        self.root.iter().all(|x| x.is_finite()).then_some(self)
    }

    /// A slow move drags the fast globals along their regression on it, with everything else held
    /// fixed. A slope that is only chance makes such moves fail, so small ones are shrunk away;
    /// and so are all, where the effects hold the fast globals too stiffly to be dragged.
    fn loosen_ties(&mut self, gradients: &[Vec<f64>]) -> Option<()> {
        let stiffness = median(gradients.iter().map(|g| mean(g.iter().map(|x| x * x))));
        let (draws, kept) = (gradients.len(), 1.0 / (1.0 + (stiffness / STIFF).powi(2)));
        let (slow, fast) = (self.slow, self.size() - self.slow);
        let block = self.root.view((slow, slow), (fast, fast)).into_owned();
        let mut ties = self.root.view_mut((slow, 0), (fast, slow));
        let standard = block.solve_lower_triangular(&ties)?;
        ties.copy_from(
            &(block * standard.map(|x| kept * x.powi(3) / (x * x + CHANCE / draws as f64))),
        );
        Some(())
    }

    /// Uses the geometric mean of the draws' covariance and the gradients' inverse covariance,
    /// which is a Gaussian's covariance however little of it the draws cover. The slow globals have
    /// no gradients, and keep their spread until the draws are settled.
    fn by_gradients(
        &self,
        draws: &[&Values],
        gradients: &[Vec<f64>],
        settled: bool,
    ) -> Option<Self> {
        let (slow, fast, count) = (self.slow, self.size() - self.slow, draws.len() as f64);
        let noise: Vec<_> = draws.iter().map(|values| self.noise_of(values)).collect();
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

    /// Whether a coordinate's power of the share missed is free to be learnt.
    pub(super) fn follows_level(&self, k: usize) -> bool {
        let coordinate = &self.coordinates[k];
        self.level.is_some()
            && k >= self.slow
            && !self.is_level(k)
            && !matches!(coordinate.link, Link::Logit { .. })
            && !matches!(coordinate.target, Target::Process(_))
    }

    /// Searches a grid of powers of the share missed, widths of shrinkage and widths of the link.
    fn best_coordinate(&self, k: usize, draws: &[&Values]) -> Option<Coordinate> {
        let present = self.coordinates[k];
        let levels: Vec<f64> = draws.iter().map(|values| values.level).collect();
        let best = |candidates: Vec<Coordinate>| {
            let score = |candidate: Coordinate| {
                let change = present
                    .shrinkage
                    .map_or(0.0, |_| candidate.miss_power - present.miss_power);
                let penalty = INERTIA * change * change / draws.len() as f64;
                (normality(candidate, draws, &levels) - penalty, candidate)
            };
            let finite = candidates
                .into_iter()
                .map(score)
                .filter(|x| x.0.is_finite());
            finite.max_by(|a, b| a.0.total_cmp(&b.0)).map(|x| x.1)
        };
        let powers = match self.follows_level(k) {
            true => (0..=8)
                .step_by(1 + usize::from(present.shrinkage.is_some()))
                .map(|i| f64::from(i) / 8.0)
                .collect(),
            false => vec![present.miss_power],
        };
        let at_power = |miss_power: f64| {
            let shrunk = self.shrinkages(
                Coordinate {
                    miss_power,
                    ..present
                },
                draws,
            );
            let shrunk = match shrunk[..] {
                [only] => only,
                _ => best(
                    shrunk
                        .iter()
                        .flat_map(|&x| links(x, &[1.0], draws))
                        .collect(),
                )?,
            };
            Some(match shrunk.link {
                Link::Softplus { power, .. } if k < self.slow => sharp_links(shrunk, power, draws),
                Link::Identity | Link::Sinh { .. } if shrunk.shrinkage.is_none() => {
                    skewed_links(shrunk, draws)
                }
                // The data fix a linked count's chance times the share missed, which is a line in logs.
                Link::Logit { lower, upper, .. } if k >= self.slow => {
                    let with = |power| Coordinate {
                        link: Link::Logit {
                            lower,
                            upper,
                            power,
                        },
                        ..shrunk
                    };
                    [1.0, 0.3, 0.1].map(with).into()
                }
                _ => links(shrunk, &[0.25, 0.5, 1.0, 2.0, 8.0], draws),
            })
        };
        best(powers.into_iter().filter_map(at_power).flatten().collect())
    }

    /// The coordinate with each width of shrinkage that is worth trying. The right one is the
    /// standard error that the data alone would give, which is no less than the posterior's sd.
    fn shrinkages(&self, coordinate: Coordinate, draws: &[&Values]) -> Vec<Coordinate> {
        let Some((scale, factor)) = coordinate
            .target
            .prior(&self.priors)
            .and_then(CoefficientPrior::scaling)
        else {
            return vec![coordinate];
        };
        let plain = Coordinate {
            link: Link::Identity,
            shrinkage: None,
            ..coordinate
        };
        let series: Vec<f64> = draws.iter().map(|values| plain.invert(values)).collect();
        let sd = covariance(&series, &series).sqrt() / factor;
        let with = |multiple: f64| Coordinate {
            shrinkage: Some(Shrinkage {
                scale,
                width: multiple * sd,
            }),
            ..coordinate
        };
        // A coefficient that is far from zero stays there however small its scale.
        if mean(series.iter().copied()).abs() > CLEAR * factor * sd {
            return vec![with(0.0)];
        }
        [0.1, 0.5, 1.0, 2.0, 8.0].map(with).into()
    }
}

/// The coordinate with its link's width at each of these multiples of a typical value.
fn links(coordinate: Coordinate, multiples: &[f64], draws: &[&Values]) -> Vec<Coordinate> {
    let plain = Coordinate {
        link: Link::Identity,
        ..coordinate
    };
    let values = draws.iter().map(|values| plain.invert(values));
    let links: Vec<Link> = match coordinate.link {
        Link::Softplus { power, .. } => {
            let typical = mean(values.map(|x| x.powf(1.0 / power)));
            multiples
                .iter()
                .map(|x| Link::Softplus {
                    width: x * typical,
                    growth: 0.0,
                    power,
                })
                .collect()
        }
        Link::Sinh { .. } => {
            let typical = mean(values.map(|x| x.abs().sqrt())).powi(2);
            // A window seldom sees the far tails, so no width is so great as to ignore them.
            multiples
                .iter()
                .map(|x| Link::Sinh {
                    centre: 0.0,
                    width: (2.0 * x).min(5.0) * typical,
                })
                .collect()
        }
        other => vec![other],
    };
    links
        .into_iter()
        .map(|link| Coordinate { link, ..coordinate })
        .collect()
}

/// The links for a coefficient with a fixed prior. An outlying covariate can give it a sharp edge on one
/// side, beyond which that row's rate collapses, and a long tail on the other.
fn skewed_links(coordinate: Coordinate, draws: &[&Values]) -> Vec<Coordinate> {
    let plain = Coordinate {
        link: Link::Identity,
        ..coordinate
    };
    let mut values: Vec<f64> = draws.iter().map(|values| plain.invert(values)).collect();
    let (middle, sd) = (
        mean(values.iter().copied()),
        covariance(&values, &values).sqrt(),
    );
    let skewness = mean(values.iter().map(|x| ((x - middle) / sd).powi(3)));
    let mut candidates = vec![plain];
    if skewness.abs() > SKEWED {
        values.sort_by(|a, b| (a * skewness).total_cmp(&(b * skewness)));
        for share in [0.02, 0.1, 0.25] {
            let centre = values[(share * values.len() as f64) as usize];
            candidates.extend([0.08, 0.16, 0.35, 0.8].map(|x| Coordinate {
                link: Link::Sinh {
                    centre,
                    width: x * sd,
                },
                ..coordinate
            }));
        }
    }
    candidates
}

/// The links for a slow scale. A window may not have seen that the posterior reaches zero, and a
/// chain that finds a long tail there is stuck in it. So the corner at zero is always sharp, which
/// does no harm to moves that use no gradient.
fn sharp_links(coordinate: Coordinate, power: f64, draws: &[&Values]) -> Vec<Coordinate> {
    let plain = Coordinate {
        link: Link::Identity,
        ..coordinate
    };
    let scale = |values: &&Values| plain.invert(values).powf(1.0 / power);
    let typical = mean(draws.iter().map(scale));
    let shapes = [
        (0.15, 0.0),
        (0.15, 0.1),
        (0.15, 0.3),
        (0.3, 0.0),
        (0.3, 0.6),
    ];
    let with = |(multiple, growth): (f64, f64)| Coordinate {
        link: Link::Softplus {
            width: multiple * typical,
            growth,
            power,
        },
        ..coordinate
    };
    shapes.map(with).into()
}

/// The mean log density of the draws, if a coordinate is normal and linear in the level.
fn normality(coordinate: Coordinate, draws: &[&Values], levels: &[f64]) -> f64 {
    let working: Vec<f64> = draws
        .iter()
        .map(|values| coordinate.invert(values))
        .collect();
    let derivatives = draws
        .iter()
        .zip(&working)
        .map(|(values, &x)| coordinate.place(x, values).derivative);
    let log_jacobian = mean(derivatives.map(|x| x.abs().ln()));
    let (mut variance, of_level) = (covariance(&working, &working), covariance(levels, levels));
    if of_level > 0.0 {
        variance -= covariance(&working, levels).powi(2) / of_level;
    }
    -0.5 * variance.ln() - log_jacobian
}
