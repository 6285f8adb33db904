//! Switches for the parts of the sampler and the transport that exist only for speed.
//!
//! No device changes the distribution that is sampled. Only tests and `bench/ablation.R` turn one off.

use crate::{Error, Result};

/// The code of each says what it gains.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Device {
    Surrogate,
    Skew,
    Contrasts,
    Audits,
    Linked,
    Recording,
    RowEffectLast,
    RowEffectFirst,
    Bend,
    Bound,
    Overdispersion,
    Diagonal,
    Regression,
    Polar,
    Drag,
    Response,
    Wide,
    LowLevel,
    Swap,
    Walk,
    Climb,
    Tempering,
    Patience,
    Rescue,
    Restart,
    Extension,
}

impl Device {
    pub const ALL: [Self; 26] = [
        Self::Surrogate,
        Self::Skew,
        Self::Contrasts,
        Self::Audits,
        Self::Linked,
        Self::Recording,
        Self::RowEffectLast,
        Self::RowEffectFirst,
        Self::Bend,
        Self::Bound,
        Self::Overdispersion,
        Self::Diagonal,
        Self::Regression,
        Self::Polar,
        Self::Drag,
        Self::Response,
        Self::Wide,
        Self::LowLevel,
        Self::Swap,
        Self::Walk,
        Self::Climb,
        Self::Tempering,
        Self::Patience,
        Self::Rescue,
        Self::Restart,
        Self::Extension,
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
