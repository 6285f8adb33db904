//! The transport's part in [holding the level](crate::model::Held).

use super::{Frame, Transport, Work};
use crate::model::{Basis, Description, Levels, Likelihood, Parameters, Rows, Sums, Tilt};

/// The levels, with their rows numbered as the likelihood's are.
#[derive(Debug, Clone)]
pub(super) struct Hold {
    levels: Levels,
    is_stated: bool,
    tilt: Option<Tilt>,
    /// Whether the levels need the rows' true means, and no evidence does.
    finds_expected: bool,
}

impl Hold {
    pub fn new(description: &Description, likelihood: &Likelihood) -> Option<Self> {
        let held = description.held.as_ref()?;
        let mut place = vec![0; description.process.offset.len()];
        likelihood
            .rows
            .iter()
            .enumerate()
            .for_each(|(k, &row)| place[row] = k);
        let are_found = description
            .evidence
            .iter()
            .any(|x| !x.source().table_rows().is_empty());
        let are_needed = matches!(held.levels, Levels::Figures(_)) && !are_found;
        Some(Self {
            finds_expected: are_needed,
            levels: held.levels.renumbered(&place),
            is_stated: held.basis == Basis::Stated,
            tilt: None,
        })
    }

    /// The tilt, straight after the likelihood. Its gradient is added.
    pub fn log_density(
        &self,
        likelihood: &Likelihood,
        at: &Parameters,
        rows: &mut Rows,
        gradient: &mut Parameters,
    ) -> f64 {
        if self.finds_expected {
            likelihood.find_expected(&at.hyperparameters, rows);
        }
        let of_tilt = |tilt: &Tilt| {
            let (levels, sums) = self.levels.measure(at, rows);
            let (total, by_levels) = tilt.at(&levels);
            self.levels.backward(&by_levels, &sums, at, rows, gradient);
            total
        };
        self.tilt.as_ref().map_or(0.0, of_tilt)
    }
}

impl Transport {
    /// The levels, if nothing speaks of them but their own distribution.
    pub fn stated_levels(&self) -> Option<&Levels> {
        self.hold
            .as_ref()
            .filter(|x| x.is_stated)
            .map(|x| &x.levels)
    }

    pub fn level_count(&self) -> usize {
        self.hold.as_ref().map_or(0, |x| x.levels.len())
    }

    pub fn tilt(&self) -> Option<&Tilt> {
        self.hold.as_ref()?.tilt.as_ref()
    }

    /// Every chain's density must then be found again.
    pub fn set_tilt(&mut self, tilt: Option<Tilt>) {
        if let Some(hold) = &mut self.hold {
            hold.tilt = tilt;
        }
    }

    pub fn tilted(mut self, tilt: Option<Tilt>) -> Self {
        self.set_tilt(tilt);
        self
    }

    /// The levels that `work` holds, if any are held. See [`Levels::measure`].
    pub fn measure_levels(&self, work: &Work) -> (Vec<f64>, Vec<Sums>) {
        let measure = |x: &Hold| {
            x.levels
                .measure(&work.globals.values.parameters, work.final_rows())
        };
        self.hold.as_ref().map(measure).unwrap_or_default()
    }

    /// The gradient, in the fast noise, of the log density plus the level `k`.
    pub fn level_gradient(
        &self,
        k: usize,
        frame: &Frame,
        noise: &[f64],
        work: &mut Work,
    ) -> Vec<f64> {
        let mut gradient = vec![0.0; noise.len()];
        self.log_density(frame, noise, work, &mut gradient);
        let (levels, sums) = self.measure_levels(work);
        let by_levels: Vec<f64> = (0..levels.len()).map(|j| f64::from(j == k)).collect();
        if let Some(hold) = &self.hold {
            let (at, rows, by_parameters) = work.ends();
            hold.levels
                .backward(&by_levels, &sums, at, rows, by_parameters);
        }
        self.finish_gradient(frame, work, &mut gradient);
        gradient
    }
}
