//! The tables `[scan]`, `[timing]`, `[atpg]`, `[power]`, `[solve]`, `[tester]`, `[integration]`
//! and `[output]`.

use crate::base::Problem;
use crate::cost::{Objective, PowerLimits, TesterTiming};
use crate::design::Wrap;
use crate::dft::{Hold, MAX_CHAINS, Order, RuleKeys, Unknowns};
use crate::fault::{FaultModel, FaultModels};
use crate::formats::settings::{Flag, Given, ListOf, OneOf, OneOrMore, Real, Section, Text, Whole};
use crate::schemes::Fill;

const POSITIVE: Whole = Whole(1..=u32::MAX as usize);
pub(super) const NANOSECONDS: Real = Real(0.01..=1e6);
const FRACTION: Real = Real(0.0..=1.0);

pub struct ScanKeys {
    /// The number of cells that the input must have.
    pub cells: Option<Given<usize>>,
    pub chains: Option<Given<usize>>,
    pub order: Option<Given<Order>>,
    /// The path that chains in the order `placement` are cut from.
    pub cell_order: Option<Given<Vec<usize>>>,
    pub wrap: Option<Given<Wrap>>,
    pub hold: Option<Given<Hold>>,
    pub rules: RuleKeys,
    /// Scan cells whose captured value is taken as unknown. `*` matches any text.
    pub mask_cells: Option<Given<Vec<String>>>,
}

impl ScanKeys {
    pub(super) fn read(keys: &mut Section) -> Self {
        let hold = keys.get("hold", "How a segment holds its state during shift", Hold::WORDS);
        Self {
            cells: keys.get(
                "cells",
                "The number of scan cells; another input is refused",
                POSITIVE,
            ),
            chains: keys.get("chains", "The number of chains", Whole(1..=MAX_CHAINS)),
            order: keys.get("order", "How cells are assigned to chains", Order::WORDS),
            cell_order: keys.get(
                "cell_order",
                "Every cell's number, in the order of the chains that follow the placement",
                ListOf(Whole(0..=u32::MAX as usize)),
            ),
            wrap: keys.get("wrap", "Which pins of a netlist get a scan cell", Wrap::WORDS),
            hold,
            rules: RuleKeys {
                exclude: keys.get(
                    "exclude",
                    "Flip-flops that stay out of the chains",
                    ListOf(Text),
                ),
                dont_use: keys.get("dont_use", "Library cells that are never added", ListOf(Text)),
                unknowns: keys.get(
                    "unknowns",
                    "What becomes of a netlist's unknown values",
                    Unknowns::WORDS,
                ),
            },
            mask_cells: keys.get(
                "mask_cells",
                "Scan cells whose captured value is taken as unknown",
                ListOf(Text),
            ),
        }
    }

    pub fn hold(&self) -> Hold {
        self.hold.as_deref().copied().unwrap_or(Hold::ClockGate)
    }

    /// The problem, if the chains cannot follow the placement as the keys ask.
    pub(super) fn check_order(&self, format: usize, has_def: bool) -> Option<Problem> {
        let placement = self.order.as_ref().filter(|order| order.value == Order::Placement);
        let older =
            ("a config of this format keeps the chains that it had", "remove the line `format`");
        match (placement, &self.cell_order) {
            (Some(key), _) if format < 3 => Some(key.refuse(older.0, older.1)),
            (None, Some(key)) if format < 3 => Some(key.refuse(older.0, older.1)),
            (Some(key), None) if !has_def => Some(key.refuse(
                "chains can follow the placement only if it is given",
                "add `def` to [input], beside `netlist`",
            )),
            (None, Some(key)) if self.order.is_some() => Some(
                key.refuse("`cell_order` needs `order = \"placement\"`", "leave one of them out"),
            ),
            _ => None,
        }
    }

    pub(super) fn netlist_only(&self) -> Vec<Problem> {
        let wraps = self.wrap.iter().filter(|wrap| wrap.value != Wrap::None);
        let wraps = wraps.map(|wrap| wrap.refuse("only a netlist has pins to wrap", NEEDS_NETLIST));
        let RuleKeys { exclude, unknowns, dont_use } = &self.rules;
        let rule = "only a netlist has design rules";
        let exclude = exclude.iter().chain(dont_use).map(|key| key.refuse(rule, NEEDS_NETLIST));
        let masked = self.mask_cells.iter().map(|key| {
            key.refuse("only a netlist gives new patterns around a masked cell", NEEDS_NETLIST)
        });
        wraps
            .chain(exclude)
            .chain(masked)
            .chain(unknowns.iter().map(|key| key.refuse(rule, NEEDS_NETLIST)))
            .collect()
    }
}

pub const NEEDS_NETLIST: &str = "give `netlist` in [input], or leave this out";

pub fn timing(keys: &mut Section) -> TesterTiming {
    let shift_ns =
        keys.value("shift_ns", "The tester period in shift", NANOSECONDS).unwrap_or(100.0);
    let capture_ns = keys.value("capture_ns", "The time from launch to capture", NANOSECONDS);
    let settle = keys.value("settle", "Idle cycles after each edge of scan_en", Whole(0..=1000));
    TesterTiming {
        shift_ns,
        capture_ns: capture_ns.unwrap_or(shift_ns),
        settle: settle.unwrap_or(1),
    }
}

pub struct AtpgKeys {
    pub faults: FaultModels,
    pub effort: usize,
}

impl AtpgKeys {
    /// `option` is from the command line, and overrides the key unless it is empty.
    pub(super) fn read(keys: &mut Section, option: &[FaultModel]) -> Self {
        let models =
            OneOf(&[("stuck-at", FaultModel::StuckAt), ("transition", FaultModel::Transition)]);
        let written = keys.value("faults", "The fault model, or a list of both", OneOrMore(models));
        let faults = FaultModels::new(match option {
            [] => written.as_deref().unwrap_or(&[FaultModel::StuckAt]),
            option => option,
        });
        let help = "How hard ATPG tries for less stimulus; run time grows in proportion";
        Self { faults, effort: keys.value("effort", help, Whole(0..=100)).unwrap_or(1) }
    }
}

pub struct PowerKeys {
    pub fill: Given<Fill>,
    pub capture_limit: Option<Given<f64>>,
    pub shift_limit: Option<Given<f64>>,
}

impl PowerKeys {
    pub(super) fn read(keys: &mut Section) -> Self {
        let fill = keys.get("fill", "What becomes of the bits that no cube sets", Fill::WORDS);
        Self {
            fill: fill.unwrap_or(Given::unplaced(Fill::Aware)),
            capture_limit: keys.get(
                "capture_limit",
                "The share of cells that may toggle in one capture",
                FRACTION,
            ),
            shift_limit: keys.get(
                "shift_limit",
                "The share of cells that may toggle in one shift",
                FRACTION,
            ),
        }
    }

    pub fn limits(&self) -> PowerLimits {
        let [shift, capture] =
            [&self.shift_limit, &self.capture_limit].map(|it| it.as_deref().copied());
        PowerLimits { shift, capture }
    }

    pub(super) fn netlist_only(&self) -> Vec<Problem> {
        let rule = "capture power needs responses, which only a netlist gives";
        let fill =
            (self.fill.value == Fill::Capture).then(|| self.fill.refuse(rule, NEEDS_NETLIST));
        fill.into_iter()
            .chain(self.capture_limit.iter().map(|l| l.refuse(rule, NEEDS_NETLIST)))
            .collect()
    }
}

pub struct SolveKeys {
    pub objective: Objective,
    pub max_chains: Option<Given<usize>>,
    pub max_channels: Option<Given<usize>>,
    pub max_area_ge: Option<Given<f64>>,
    pub max_area_percent: Option<Given<f64>>,
}

impl SolveKeys {
    pub(super) fn read(keys: &mut Section, usual: Objective) -> Self {
        let objective = keys.value("objective", "What to minimise", Objective::WORDS);
        let area = "The most gate equivalents in the codec and its hold cells";
        Self {
            objective: objective.unwrap_or(usual),
            max_chains: keys.get("max_chains", "The most chains, or leaves of a tree", POSITIVE),
            max_channels: keys.get("max_channels", "The most bits of scan_in", POSITIVE),
            max_area_ge: keys.get("max_area_ge", area, Real(0.0..=1e9)),
            max_area_percent: keys.get(
                "max_area_percent",
                "The most area of the codec and its hold cells, as a percentage of the standard cells",
                Real(0.0..=1e6),
            ),
        }
    }

    pub(super) fn netlist_only(&self) -> Vec<Problem> {
        let refuse = |key: &Given<f64>| {
            key.refuse("only a netlist has an area to compare with", "give `max_area_ge` instead")
        };
        self.max_area_percent.iter().map(refuse).collect()
    }
}

pub fn tester(keys: &mut Section) -> Option<usize> {
    keys.value(
        "reset_every",
        "Patterns between resets of the codec, where the program can be cut",
        POSITIVE,
    )
}

pub fn integration(keys: &mut Section) -> Option<Given<usize>> {
    let help = "Stages of registers on scan_in and on scan_out";
    keys.get("pipeline", help, Whole(0..=16)).filter(|stages| stages.value > 0)
}

/// The `[output]` table.
#[derive(Clone, Copy, Debug)]
pub struct OutputKeys {
    pub gzip: bool,
    /// Whether the golden vectors are packed. Left out, their size decides.
    pub packed: Option<bool>,
}

impl OutputKeys {
    pub fn read(keys: &mut Section) -> Self {
        let gzip = "Whether the tester programs and other large text files are gzipped";
        let packed = "Whether the golden vectors take one bit for each cell, or are text";
        Self {
            gzip: keys.value("gzip", gzip, Flag).unwrap_or(false),
            packed: keys.value("packed", packed, Flag),
        }
    }
}
