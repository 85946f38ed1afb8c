//! The limits that a codec and its patterns must keep to.

use std::fmt::{self, Display};

use serde::Serialize;

use crate::base::{count, grouped};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Limits {
    pub max_chains: Limit<usize>,
    pub max_channels: Limit<usize>,
    /// The tighter of the two limits on area, in gate equivalents.
    pub max_area_ge: Option<Limit<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_area_percent: Option<Limit<f64>>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Limit<T> {
    pub value: T,
    /// Whether the user set the limit. It is false for a default.
    pub given: bool,
}

impl Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = |value: String, unit: &str, given: bool| {
            format!("{value} {unit}{}", if given { "" } else { " (default)" })
        };
        let chains = limit(count(self.max_chains.value), "chains", self.max_chains.given);
        let channels = limit(count(self.max_channels.value), "channels", self.max_channels.given);
        let unit = match self.max_area_percent {
            Some(percent) => format!("GE, within {}% of the standard cells", percent.value),
            None => "GE".into(),
        };
        let area = self.max_area_ge.map(|area| limit(grouped(area.value), &unit, area.given));
        write!(f, "Limits: {chains}, {channels}, {}.", area.as_deref().unwrap_or("any area"))
    }
}

/// The fraction of the scan cells that may toggle in one shift cycle, and in one capture.
#[derive(Clone, Copy, Debug)]
pub struct PowerLimits {
    pub shift: Option<f64>,
    pub capture: Option<f64>,
}

/// By how many toggles a cycle exceeds `limit`, which is a fraction of `cells`.
pub fn excess(toggles: usize, limit: f64, cells: usize) -> usize {
    toggles.saturating_sub((limit * cells as f64) as usize)
}
