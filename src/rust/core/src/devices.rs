//! Switches for the parts of the sampler and the transport that exist only for speed.
//!
//! No device changes the distribution that is sampled. Only tests and `bench/ablation.R` turn one off.

use crate::{Error, Result};

/// A figure is the cost without the device over that with it, by `bench/ablation.R`. Names in code are
/// its tables. A fit is stopped at three times the cost. `Diagonal` and `Persistence` gain less than the
/// half that is asked of a device, but each is more than a tenth of the package's main benchmark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Device {
    /// Proposals for the slow noise explore a polynomial first. 2.2 on `states`, 2.0 on `paper`.
    Surrogate,
    /// Competing scales swap variance. Of 55 sweep problems with an area effect in reporting, three then fail.
    Swap,
    /// Each slow value takes a random walk of its own. 2.7 on `states`, 1.7 on `paper`.
    Walk,
    /// A chain that starts on a steep slope climbs it. `two_area_effects` is stopped.
    Climb,
    /// A window is repeated while a chain is lost. `almost_complete` is stopped with one seed in eight.
    Patience,
    /// The warm-up may start again from another origin, as `Wide` needs.
    Restart,
    /// That origin may be a low level of reporting. The same seed is stopped.
    LowLevel,
    /// Reporting effects are bent against the logistic curve. 2.2 on `paper`.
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
    /// There it is corrected for the logistic curve. 1.5 on `paper_negbin`.
    Bend,
    /// Its equations are measured if it is wide. `all_or_nothing` is stopped.
    Wide,
    /// Area effects are kept above what their counts require. `almost_complete` is stopped.
    Bound,
    /// A row effect in the process comes after that in reporting. 6.5 on `two_row_effects`.
    Overdispersion,
    /// An independent process effect stays out of the factor. 1.25 on `paper`.
    Diagonal,
    /// The effects' noise is regressed on the globals. 9 on `deaths`.
    Regression,
    /// Competing slow scales are in polar coordinates. 4 on `two_row_effects`.
    Polar,
    /// A slow move takes the fast globals along. 1.6 on `paper_negbin`.
    Drag,
    /// The angle between two scales of the rows' noise has its own walk. 2.3 on `paper_two_row_effects`.
    Ridge,
    /// Stiff globals keep some of their momentum. 1.15 on `paper`.
    Persistence,
}

impl Device {
    pub const ALL: [Self; 24] = [
        Self::Surrogate,
        Self::Swap,
        Self::Walk,
        Self::Climb,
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
