//! Reports that are duplicates or wrong diagnoses.
//!
//! If a share `phi` of the reports is false, the count's mean is that of the real ones over
//! `1 - phi`. The log of that factor is the row's *inflation*, and those of several causes add up.

/// One cause. A row's inflation is its weight, times `-ln(1 - share)` if the share is unknown.
#[derive(Debug, Clone)]
pub struct FalseReports {
    pub weight: Vec<f64>,
    /// The hyperparameter that is the share.
    pub share: Option<usize>,
}

impl FalseReports {
    pub(super) fn fits(&self, rows: usize, hyperparameters: usize) -> bool {
        self.weight.len() == rows
            && self.weight.iter().all(|&x| x >= 0.0 && x.is_finite())
            && self.share.is_none_or(|k| k < hyperparameters)
    }

    /// The inflation for each unit of weight.
    pub(super) fn unit(&self, hyperparameters: &[f64]) -> f64 {
        self.share.map_or(1.0, |k| -(-hyperparameters[k]).ln_1p())
    }

    /// Passes a gradient in the inflation of some `rows` on to the share.
    pub(super) fn backward(
        &self,
        rows: &[usize],
        by_inflation: &[f64],
        hyperparameters: &[f64],
        by_hyperparameters: &mut [f64],
    ) {
        if let Some(k) = self.share {
            let each = rows
                .iter()
                .zip(by_inflation)
                .map(|(&row, x)| self.weight[row] * x);
            by_hyperparameters[k] += each.sum::<f64>() / (1.0 - hyperparameters[k]);
        }
    }
}
