//! The design rules of scan: each break is found, mended under `test_mode`, and reported.

mod clocks;
mod findings;
mod unknowns;

use itertools::Itertools;
use rustc_hash::FxHashMap;

pub use self::findings::{Finding, Findings};
pub use self::unknowns::looping_latches;
use super::insert::{Editor, Shifting, controls, forcing};
use crate::base::{Problem, Result, nearest, warn};
use crate::circuit::Logic::Const;
use crate::circuit::{Cell, Netlist, Signals, TOP, Topology, Wire};
use crate::formats::settings::{Given, OneOf};

/// The ports that every inserted design may have, and the first column of the tester program.
const RESERVED: [&str; 9] = [
    "test_mode",
    "scan_en",
    "scan_rst_n",
    "scan_bypass",
    "scan_lpwr",
    "scan_in",
    "scan_out",
    "scan_clk",
    "timing",
];

/// What the `[scan]` table says of the rules.
#[derive(Clone, Debug, Default)]
pub struct RuleKeys {
    /// Flip-flops that stay out of the chains; `*` stands for any text.
    pub exclude: Option<Given<Vec<String>>>,
    pub unknowns: Option<Given<Unknowns>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknowns {
    /// Test logic keeps them from the scan cells.
    Block,
    /// They are captured, and the compactor's mask hides them.
    Mask,
}

impl Unknowns {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[("block", Self::Block), ("mask", Self::Mask)]);
}

/// A design whose flip-flops can all shift and capture in test mode, not yet stitched.
pub struct Mended {
    pub editor: Editor,
    /// The flip-flops to scan: the design's in file order, then those that were added.
    pub flops: Vec<usize>,
    pub findings: Findings,
    /// The nets of the design's clock trees, also of those that test mode does not use.
    pub clock_tree: Vec<bool>,
}

/// Looks at the design as it came, and edits a copy.
struct Checker<'a> {
    signals: &'a Signals<'a>,
    editor: Editor,
    findings: Findings,
    blocks: bool,
    clock_tree: Vec<bool>,
    /// By instance: those that test mode cannot see through.
    opaque: Vec<bool>,
    /// The input port on each net that has one.
    pins: FxHashMap<Wire, Wire>,
    /// The input that each gated clock comes from.
    sources: FxHashMap<Wire, Option<Wire>>,
    /// The inputs that the tester pulses.
    clocks: Vec<Wire>,
    /// Those of them that were added, by the pin that each stands in for.
    test_clocks: FxHashMap<Option<Wire>, Wire>,
}

pub fn mend(mut netlist: Netlist, name: &str, keys: &RuleKeys) -> Result<Mended> {
    let mut findings = Findings::default();
    free_our_names(&mut netlist, &mut findings);
    close_open_scan_pins(&mut netlist, &mut findings);
    let topology = Topology::of(&netlist);
    let signals = Signals::new(&topology, &[]);
    let (excluded, looping) = (excluded(&netlist, keys)?, looping_latches(&topology));
    let (mut flops, mut opaque, mut ways) = (Vec::new(), Vec::new(), FxHashMap::default());
    for (index, instance) in netlist.instances.iter().enumerate() {
        let cell = netlist.cell(index);
        let (way, odd) =
            ways.entry(instance.cell).or_insert_with(|| (Shifting::of(cell), is_odd(cell)));
        match way {
            _ if excluded[index] => opaque.push((index, "excluded flip-flop")),
            Some(way) => flops.push((index, way.clone())),
            None if looping[index] => opaque.push((index, "latch in a loop")),
            None if *odd => opaque.push((index, "black box")),
            None => {}
        }
    }
    let mut checker = Checker {
        signals: &signals,
        editor: Editor::new(netlist.clone(), name),
        findings,
        blocks: keys.unknowns.as_ref().is_none_or(|it| it.value == Unknowns::Block),
        clock_tree: signals.clock_tree(),
        opaque: vec![false; netlist.instances.len()],
        pins: topology.inputs.iter().map(|&wire| (topology.net(wire), wire)).collect(),
        sources: FxHashMap::default(),
        clocks: Vec::new(),
        test_clocks: FxHashMap::default(),
    };
    opaque.iter().for_each(|&(instance, _)| checker.opaque[instance] = true);
    let shadows = checker.check(&flops, &opaque);
    let Checker { editor, mut findings, clock_tree, .. } = checker;
    findings.spread(&topology);
    let flops = flops.into_iter().map(|(flop, _)| flop).chain(shadows).collect();
    Ok(Mended { editor, flops, findings, clock_tree })
}

impl Checker<'_> {
    /// Gives the flip-flops that it adds.
    fn check(
        &mut self,
        flops: &[(usize, Shifting)],
        opaque: &[(usize, &'static str)],
    ) -> Vec<usize> {
        // Blocking moves every load of a net, so it comes before any edit to one of them. It needs
        // to know the clocks, though.
        self.find_clocks(flops);
        self.undriven_nets();
        let shadows = self.shadow(opaque);
        self.clocks(flops);
        self.resets(flops);
        self.latches();
        self.three_state_nets();
        self.scan_enables(flops);
        shadows
    }

    /// The design's own scan cells obey `scan_en` in test mode.
    fn scan_enables(&mut self, flops: &[(usize, Shifting)]) {
        let topology = self.signals.topology;
        for (flop, way) in flops.iter().filter(|(_, way)| way.dedicated) {
            let (pin, level) = way.enables[0];
            let editor = &mut self.editor;
            editor.scope = topology.netlist.instances[*flop].scope;
            let ours = editor.literal((editor.shifting, !level));
            if self.signals.constant(topology.netlist.wire(*flop, pin)) == Some(!level) {
                editor.connect(*flop, pin, ours);
                continue;
            }
            editor.steer(*flop, pin, editor.test_mode, ours);
            let action = "it is reused, and its old chain still works outside test mode";
            let finding = self.note("scan cell", action, *flop);
            for pin in [pin, way.input.0] {
                self.findings.unseen(topology.net_at(*flop, pin), finding);
            }
        }
    }

    fn note(&mut self, rule: &'static str, action: impl Into<String>, instance: usize) -> usize {
        self.findings.note(rule, action, self.signals.topology.netlist.instance_name(instance))
    }
}

/// Whether a cell is beyond the other rules. It is asked only of one that cannot shift.
fn is_odd(cell: &Cell) -> bool {
    let opens = |latch| controls(latch).is_some() && forcing(&latch.clock).is_some();
    let switches =
        cell.pins.iter().all(|pin| pin.floats == Const(false) || pin.floats.literal().is_some());
    cell.is_black_box() || cell.flop().is_some() || !cell.latch().is_none_or(opens) || !switches
}

/// Renames what the top module calls by one of our names.
fn free_our_names(netlist: &mut Netlist, findings: &mut Findings) {
    for name in RESERVED {
        let new = netlist.unused_name(&format!("{name}_design"));
        let Netlist { signals, instances, scopes, .. } = netlist;
        let signals = signals.iter_mut().map(|it| (it.scope, &mut it.name));
        let instances = instances.iter_mut().map(|it| (it.scope, &mut it.name));
        let modules = scopes.iter_mut().map(|it| (it.parent, &mut it.name));
        if let Some((_, old)) =
            signals.chain(instances).chain(modules).find(|it| it.0 == TOP && it.1 == name)
        {
            let action = format!("the design's `{name}` is now `{new}`");
            warn(&Problem::new(
                format!("cubepress needs the name `{name}`, so {action}"),
                "use the new name wherever the design is instantiated",
            ));
            findings.note("name clash", action, std::mem::replace(old, new));
        }
    }
}

/// Scan cells that were swapped in but never stitched have an open enable. Tied off, it is ours to
/// drive, and does not float in mission mode.
fn close_open_scan_pins(netlist: &mut Netlist, findings: &mut Findings) {
    let topology = Topology::of(netlist);
    let mut ties = Vec::new();
    let open = topology.undriven().into_iter().flat_map(|net| topology.loads(net));
    for (flop, pins) in
        open.map(|at| (at.instance, at.pin as u32)).sorted().chunk_by(|it| it.0).into_iter()
    {
        let pins = pins.map(|(_, pin)| pin).collect_vec();
        let Some(way) = Shifting::of(netlist.cell(flop)).filter(|way| way.dedicated) else {
            continue;
        };
        let (enable, level) = way.enables[0];
        if pins.contains(&enable) {
            let action = "its scan enable was open, and is now off outside test mode";
            findings.note("scan cell", action, netlist.instance_name(flop));
            ties.push((flop, enable, !level));
        }
        ties.extend(pins.contains(&way.input.0).then_some((flop, way.input.0, false)));
    }
    for (flop, pin, level) in ties {
        netlist.instances[flop].pins[pin as usize] = level.into();
    }
}

fn excluded(netlist: &Netlist, keys: &RuleKeys) -> Result<Vec<bool>> {
    let mut excluded = vec![false; netlist.instances.len()];
    let Some(patterns) = &keys.exclude else { return Ok(excluded) };
    let flops = (0..excluded.len()).filter(|&it| netlist.cell(it).flop().is_some());
    let names = flops.map(|flop| (flop, netlist.instance_name(flop))).collect_vec();
    for pattern in patterns.iter() {
        let found = names.iter().filter(|(_, name)| matches(pattern, name));
        if found.map(|(flop, _)| excluded[*flop] = true).count() == 0 {
            let guess = nearest(pattern, names.iter().map(|(_, name)| name.as_str()));
            let remedy = format!(
                "name an instance by its path, such as \"{}\"",
                guess.unwrap_or("core/state_reg")
            );
            return Err(patterns
                .refuse(format!("no flip-flop is named `{pattern}`"), remedy)
                .into());
        }
    }
    Ok(excluded)
}

fn matches(pattern: &str, name: &str) -> bool {
    let [first, ref middle @ .., last] = pattern.split('*').collect_vec()[..] else {
        return pattern == name;
    };
    let inner = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inner
        .and_then(|inner| {
            middle.iter().try_fold(inner, |rest, part| Some(rest.split_once(part)?.1))
        })
        .is_some()
}
