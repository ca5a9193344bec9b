//! The graphics adapters that a machine has, and the choice of one by name.

use std::fmt;

use crate::Trial;
use crate::gpu::{self, Device};

/// A GPU as one graphics API sees it. On Windows, a card is usually listed once for Vulkan and once for Direct3D.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Adapter {
    /// Its place in [`Adapter::all`].
    pub index: usize,
    pub name: String,
    pub kind: AdapterKind,
    /// `vulkan`, `metal` or `dx12`.
    pub api: &'static str,
    /// The driver's name and version, as far as the API tells them.
    pub driver: String,
    pub vendor_id: u32,
    pub device_id: u32,
    /// Empty where the API does not tell it.
    pub pci_address: String,
    /// The limits that matter to the renderer, under wgpu's names.
    pub limits: Vec<(&'static str, u64)>,
}

/// The kinds of adapter, from the most to the least preferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AdapterKind {
    Discrete,
    Integrated,
    /// A virtual machine's GPU, or one whose driver does not say.
    Other,
    /// A driver that runs on the CPU.
    Software,
}

impl AdapterKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Discrete => "discrete",
            Self::Integrated => "integrated",
            Self::Other => "other",
            Self::Software => "software",
        }
    }
}

impl Adapter {
    /// Lists the adapters, the most preferred first. The error says why the drivers could not be asked.
    pub fn all() -> Result<Vec<Self>, String> {
        gpu::adapters::list()
    }

    /// Picks the adapter that a user means: by its index, or else by its name or a part of that, in any case.
    /// The error lists the adapters that there are.
    pub fn pick<'a>(adapters: &'a [Self], wanted: &str) -> Result<&'a Self, String> {
        let lower = wanted.trim().to_lowercase();
        let by_index = lower.parse().ok().and_then(|index: usize| adapters.get(index));
        let by_name = adapters.iter().find(|adapter| adapter.name.to_lowercase() == lower);
        // A single digit is a mistaken index, and not a part of a model's number.
        let is_part = |adapter: &&Self| lower.len() > 1 && adapter.name.to_lowercase().contains(&lower);
        let mut by_part = adapters.iter().filter(is_part);
        let fault = match (by_index.or(by_name), by_part.next()) {
            (Some(adapter), _) => return Ok(adapter),
            (None, Some(first)) if by_part.all(|other| other.name == first.name) => return Ok(first),
            (None, Some(_)) => "several adapters match",
            (None, None) => "no adapter matches",
        };
        let listed: Vec<_> = adapters.iter().map(|adapter| format!("{}: {adapter}", adapter.index)).collect();
        let listed = if listed.is_empty() { "none".into() } else { listed.join("; ") };
        Err(format!("{fault} {wanted:?}; this computer has {listed}"))
    }

    /// Opens the adapter, renders test frames on it and on the CPU, and times both. The error says what went
    /// wrong with the adapter before it could be compared.
    pub fn trial(&self) -> Result<Trial, String> {
        Trial::run(&Device::open(self)?)
    }

    /// Whether two listings are of the same GPU and API, wherever each stands in its list.
    #[cfg(feature = "gpu")]
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let ids = |adapter: &Self| (adapter.kind, adapter.api, adapter.vendor_id, adapter.device_id);
        ids(self) == ids(other) && self.name == other.name && self.pci_address == other.pci_address
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} ({}, {})", self.name, self.kind.name(), self.api)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_adapter_is_picked_by_index_by_name_or_by_an_unambiguous_part() {
        let names =
            ["GeForce RTX 4090", "GeForce RTX 4090", "GeForce RTX 4060 Ti", "GeForce RTX 4060", "Iris Xe"];
        let adapter = |(index, name): (usize, &str)| Adapter {
            index,
            name: name.into(),
            kind: AdapterKind::Discrete,
            api: "vulkan",
            driver: String::new(),
            vendor_id: 0,
            device_id: 0,
            pci_address: String::new(),
            limits: Vec::new(),
        };
        let adapters: Vec<_> = names.into_iter().enumerate().map(adapter).collect();
        let pick = |wanted| Adapter::pick(&adapters, wanted).map(|adapter| adapter.index);
        for (wanted, index) in [("1", 1), ("4090", 0), (" IRIS ", 4), ("geforce rtx 4060", 3), ("60 ti", 2)] {
            assert_eq!(pick(wanted), Ok(index), "{wanted}");
        }
        assert!(pick("geforce").unwrap_err().starts_with("several adapters match \"geforce\""));
        for wanted in ["9", "radeon"] {
            let error = pick(wanted).unwrap_err();
            assert!(
                error.starts_with("no adapter matches") && error.ends_with("4: Iris Xe (discrete, vulkan)")
            );
        }
    }
}
