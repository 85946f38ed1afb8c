//! The `[sweep]` table, from which `explore` makes one config for each combination of values.

use itertools::Itertools;

use super::request::ConfigRequest;
use crate::base::Result;
use crate::formats::settings::{Given, Section, SweptTexts};

/// Refuses a mistyped sweep, since each combination takes a whole encoding or ATPG run.
const MAX_COMBINATIONS: usize = 1000;

/// The keys that choose among codecs, and leave the faults, the cubes and plain scan as they are.
const CODEC_KEYS: [&str; 6] =
    ["codec.", "compactor.", "solve.max_", "scan.chains", "scan.order", "solve.objective"];

pub struct Sweep(pub Given<SweptTexts>);

impl Sweep {
    pub(super) fn read(root: &mut Section) -> Option<Self> {
        let keys =
            root.sweep("For explore: lists of values, of which every combination is a row")?;
        let counts = keys.iter().map(|(_, values)| values.len());
        if counts.fold(1, usize::saturating_mul) > MAX_COMBINATIONS {
            let rule = format!("the sweep has more than {MAX_COMBINATIONS} combinations");
            root.refuse(keys.refuse(rule, "list fewer values, or split it"));
        }
        (!keys.is_empty()).then_some(Self(keys))
    }

    /// For each combination, the index of each key's value. The last key changes fastest.
    pub fn combinations(&self) -> impl Iterator<Item = Vec<usize>> {
        self.0.iter().map(|(_, values)| 0..values.len()).multi_cartesian_product()
    }

    /// The keys with their values in one combination.
    pub fn values(&self, picks: &[usize]) -> toml::Table {
        let value = |((key, values), &pick): (&(String, Vec<String>), &usize)| {
            (key.clone(), values[pick].parse().expect("it was read as TOML"))
        };
        self.0.iter().zip(picks).map(value).collect()
    }

    /// Refuses a key that the command line overrides, since its rows would be labelled wrongly.
    pub(super) fn check_options(&self, request: &ConfigRequest) -> Result<()> {
        let options = [
            ("codec.scheme", request.scheme.is_some()),
            ("atpg.faults", !request.faults.is_empty()),
            ("input.cubes", request.cubes.is_some()),
            ("input.netlist", request.netlist.is_some()),
            ("input.liberty", !request.liberty.is_empty()),
            ("input.top", request.top.is_some()),
        ];
        let Some((key, _)) = self.0.iter().find(|(key, _)| options.contains(&(key, true))) else {
            return Ok(());
        };
        let rule = format!("`{key}` is swept, but an option on the command line overrides it");
        Err(self.0.refuse(rule, "leave out the option, or that key").into())
    }

    pub fn changes_only_the_codec(&self) -> bool {
        self.0.iter().all(|(key, _)| CODEC_KEYS.iter().any(|start| key.starts_with(start)))
    }
}
