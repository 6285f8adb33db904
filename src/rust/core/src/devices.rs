//! Switches for the parts of the sampler and the transport that exist only for speed.
//!
//! No device changes the distribution that is sampled. Only tests and `bench/ablation.R` turn one off.

use crate::{Error, Result};

/// A figure is the cost without the device over that with it, by `bench/ablation.R`. Names in code are
/// those of `device_tables()` in the R tests. A fit is stopped at three times the cost.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Device {
    /// Proposals for the slow noise explore a polynomial first. 1.3 to 2.2 on a table of strata.
    Surrogate,
    /// Competing scales swap variance. 4 or more on some tables with an area effect in each formula.
    Swap,
    /// Each slow value takes a random walk of its own. 1.7 on `recorded_by_area`.
    Walk,
    /// A chain that starts on a steep slope climbs it. `two_area_effects` is stopped.
    Climb,
    /// Very large counts weigh less in the first windows. 1.4 on `recorded_by_area`.
    Tempering,
    /// A window is repeated while a chain is lost. Not measured.
    Patience,
    /// The warm-up may start again from another origin, as `Wide` needs.
    Restart,
    /// That origin may be a low level of reporting. Not measured.
    LowLevel,
    /// Reporting effects are bent against the logistic curve. 2.4 on `small_counts`.
    Skew,
    /// Effects follow the contrasts between a level's counts. `two_area_effects` is stopped.
    Contrasts,
    /// Effects follow the logits that audits see. `audited_areas` is stopped.
    Audits,
    /// Linked counts are second observations of their rows. 37 on `deaths`.
    Linked,
    /// Those observations allow for effects in the share recorded. Over 100 on `recorded_by_area`.
    Recording,
    /// A row effect in reporting may come before the process. About 2 on tuberculosis.
    RowEffectFirst,
    /// It may come after the process. `large_counts` is stopped.
    RowEffectLast,
    /// There it is corrected for the logistic curve. 1.5 on `two_row_effects`.
    Bend,
    /// Its equations are measured if it is wide. `all_or_nothing` is stopped.
    Wide,
    /// Area effects are kept above what their counts require. `almost_complete` is stopped.
    Bound,
    /// A row effect in the process comes after that in reporting. 2.7 on `two_row_effects`.
    Overdispersion,
    /// An independent process effect stays out of the factor. 1.25 in the time of a gradient, on tuberculosis.
    Diagonal,
    /// The effects' noise is regressed on the globals. 9 on `deaths`.
    Regression,
    /// Competing slow scales are in polar coordinates. 1.2 to 2.2 on `two_row_effects`.
    Polar,
    /// A slow move takes the fast globals along. 1.7 on the shape `paper_two_row_effects`.
    Drag,
    /// The angle between two scales of the rows' noise has its own walk. 1.4 on that shape.
    Ridge,
    /// Stiff globals keep some of their momentum. 1.6 on that shape.
    Persistence,
}

impl Device {
    pub const ALL: [Self; 25] = [
        Self::Surrogate,
        Self::Swap,
        Self::Walk,
        Self::Climb,
        Self::Tempering,
        Self::Patience,
        Self::Restart,
        Self::LowLevel,
        Self::Skew,
        Self::Contrasts,
        Self::Audits,
        Self::Linked,
        Self::Recording,
        Self::RowEffectFirst,
        Self::RowEffectLast,
        Self::Bend,
        Self::Wide,
        Self::Bound,
        Self::Overdispersion,
        Self::Diagonal,
        Self::Regression,
        Self::Polar,
        Self::Drag,
        Self::Ridge,
        Self::Persistence,
    ];
}

/// The devices that are in use: by default, all.
#[derive(Debug, Clone, Copy, Default)]
pub struct Devices {
    off: u32,
}

impl Devices {
    pub fn has(self, device: Device) -> bool {
        self.off & (1 << device as u32) == 0
    }

    pub fn without(self, device: Device) -> Self {
        Self {
            off: self.off | (1 << device as u32),
        }
    }

    /// Turns off the device that has this name in [`Device`].
    pub fn without_named(self, name: &str) -> Result<Self> {
        let mut all = Device::ALL.into_iter();
        let found = all.find(|device| format!("{device:?}") == name);
        let unknown = || Error::Invalid(format!("the devices are {:?}", Device::ALL));
        Ok(self.without(found.ok_or_else(unknown)?))
    }
}
