//! The keys of `[timing]` that only a netlist's at-speed patterns use.

use super::tables::NANOSECONDS;
use crate::base::{Problem, nearest};
use crate::dft::PinKeys;
use crate::formats::settings::{Given, OneOrMore, Section, TableOf, Text};

pub struct AtSpeedKeys {
    pub exceptions: Option<Given<Vec<PathGlobs>>>,
    /// The clock pins that have a `capture_ns` of their own.
    pub clocks: Option<Given<Vec<(String, f64)>>>,
}

/// The two ends of false or multicycle paths. One that is left out stands for all cells.
pub struct PathGlobs {
    pub from: Option<Given<Vec<String>>>,
    pub to: Option<Given<Vec<String>>>,
}

impl AtSpeedKeys {
    pub(super) fn read(keys: &mut Section) -> Self {
        let help = "False and multicycle paths, on which no at-speed pattern relies";
        let exceptions = keys.tables("exceptions", help, PathGlobs::read);
        let help = "A capture_ns for each clock pin, as in { clk_a = { capture_ns = 5 } }";
        let clocks = keys.get("clocks", help, TableOf(TableOf(NANOSECONDS))).map(|clocks| {
            let mut time = |(pin, own): &(String, Vec<(String, f64)>)| match &own[..] {
                [(key, time)] if key == "capture_ns" => Some((pin.clone(), *time)),
                _ => {
                    let rule = format!("the clock `{pin}` takes `capture_ns`, and no other key");
                    keys.refuse(clocks.refuse(rule, format!("write {pin} = {{ capture_ns = 5 }}")));
                    None
                }
            };
            clocks.with(clocks.iter().filter_map(&mut time).collect())
        });
        Self { exceptions, clocks }
    }

    /// The time from launch to capture of each of the clock `pins`.
    pub fn capture_times(
        &self,
        pins: &[&str],
        shared: &PinKeys,
        usual: f64,
    ) -> Result<Vec<f64>, Problem> {
        let Some(clocks) = &self.clocks else { return Ok(vec![usual; pins.len()]) };
        let same = |a: &str, b: &str| shared.clock_port(a) == shared.clock_port(b);
        if let Some((unknown, _)) =
            clocks.iter().find(|it| !pins.iter().any(|pin| same(pin, &it.0)))
        {
            let guess = nearest(unknown, pins.iter().copied()).unwrap_or_default();
            let remedy = format!("did you mean `{guess}`? The clock pins are {}", pins.join(", "));
            return Err(clocks.refuse(format!("`{unknown}` is no clock pin in test mode"), remedy));
        }
        let time = |pin: &&str| clocks.iter().find(|it| same(pin, &it.0)).map_or(usual, |it| it.1);
        Ok(pins.iter().map(time).collect())
    }

    /// The problems of these keys where the input is not a single netlist.
    pub(super) fn one_netlist_only(&self) -> Vec<Problem> {
        let (rule, remedy) = ("this needs a single netlist as the input", "leave it out");
        let exceptions = self.exceptions.iter().map(|key| key.refuse(rule, remedy));
        exceptions.chain(self.clocks.iter().map(|key| key.refuse(rule, remedy))).collect()
    }
}

impl PathGlobs {
    fn read(keys: &mut Section) -> Self {
        let from = keys.get("from", "The flip-flops that start the paths", OneOrMore(Text));
        let to = keys.get("to", "The flip-flops that end the paths", OneOrMore(Text));
        if !keys.has("from") && !keys.has("to") {
            keys.refuse_table(
                "an exception needs `from` or `to`",
                "write { from = \"a*\", to = \"b*\" }",
            );
        }
        Self { from, to }
    }
}
