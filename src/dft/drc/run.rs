//! Runs the design rules in order.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use wildmatch::WildMatch;

use super::checker::Checker;
use super::keys::RuleKeys;
use super::unknowns::looping_latches;
use super::violations::Violations;
use crate::base::{Problem, Result, nearest, warn};
use crate::circuit::Logic::Const;
use crate::circuit::{Cell, CellOrigin, Netlist, Register, Signals, TOP, Topology};
use crate::design::{ModePin, PinUse, test_pins};
use crate::dft::insert::{Editor, Shifting, controls, forcing};
use crate::formats::settings::Given;

/// A design whose flip-flops can all shift and capture in test mode, not yet stitched.
pub struct FixedDesign {
    /// The design as it came, but for names that we need and scan pins that it left open.
    pub original: Netlist,
    pub editor: Editor,
    /// The flip-flops to scan: the design's in file order, then those that were added.
    pub flops: Vec<Register>,
    /// How many of the last of those only control pads or observe enables.
    pub optional_flops: usize,
    pub violations: Violations,
    /// The nets of the design's clock trees, also of those that test mode does not use.
    pub clock_tree: Vec<bool>,
}

/// With `frees_pads`, the tester will drive bidirectional pins as well as compare them.
pub fn fix(
    mut netlist: Netlist,
    name: &str,
    keys: &RuleKeys,
    mode_pins: &[ModePin],
    frees_pads: bool,
) -> Result<FixedDesign> {
    let mut violations = Violations::default();
    ban_cells(&mut netlist, keys)?;
    free_our_names(&mut netlist, mode_pins, &mut violations);
    close_open_scan_pins(&mut netlist, &mut violations);
    let topology = Topology::of(&netlist);
    let signals = Signals::new(&topology, &[]);
    let (excluded, looping) = (excluded(&netlist, keys)?, looping_latches(&topology));
    let (mut flops, mut opaque, mut ways) = (Vec::new(), Vec::new(), FxHashMap::default());
    for (index, instance) in netlist.instances.iter().enumerate() {
        let cell = netlist.cell(index);
        let (ways, odd) =
            ways.entry(instance.cell).or_insert_with(|| (shifting(cell), is_odd(cell)));
        let register = |bit| Register { instance: index, bit };
        match ways {
            _ if excluded[index] => opaque.push((index, "excluded flip-flop")),
            Some(ways) => flops.extend((0..).map(register).zip(ways.iter().cloned())),
            None if looping[index] => opaque.push((index, "latch in a loop")),
            None if *odd => opaque.push((index, "black box")),
            None => {}
        }
    }
    let mut checker = Checker {
        signals: &signals,
        editor: Editor::new(netlist.clone(), name),
        violations,
        blocks: keys.blocks_unknowns(),
        clock_tree: signals.clock_tree(),
        opaque: vec![false; netlist.instances.len()],
        pins: topology.inputs.iter().map(|&wire| (topology.net(wire), wire)).collect(),
        shadows: Vec::new(),
        gates: FxHashSet::default(),
        gate_latches: FxHashSet::default(),
        frees_pads,
        sources: FxHashMap::default(),
        clocks: Vec::new(),
        test_clocks: FxHashMap::default(),
    };
    opaque.iter().for_each(|&(instance, _)| checker.opaque[instance] = true);
    let (shadows, optional_flops) = checker.check(&flops, &opaque);
    let Checker { editor, mut violations, clock_tree, .. } = checker;
    violations.spread(&topology);
    let flops = flops.into_iter().map(|(flop, _)| flop).chain(shadows).collect();
    Ok(FixedDesign { original: netlist, editor, flops, optional_flops, violations, clock_tree })
}

/// How each bit of a flip-flop shifts, if all can.
fn shifting(cell: &Cell) -> Option<Vec<Shifting>> {
    (0..cell.storage.len().max(1)).map(|bit| Shifting::of(cell, bit)).collect()
}

impl Checker<'_> {
    /// Gives the flip-flops that it adds, and how many of the last are optional.
    fn check(
        &mut self,
        flops: &[(Register, Shifting)],
        opaque: &[(usize, &'static str)],
    ) -> (Vec<Register>, usize) {
        // Blocking moves every load of a net, so it comes before any edit to one of them. It needs
        // to know the clocks, though.
        self.find_clocks(flops);
        self.undriven_nets();
        self.shadow(opaque);
        let needed = self.shadows.len();
        self.observe_enables();
        self.clocks(flops);
        self.half_cycle_paths(flops);
        self.resets(flops);
        self.latches();
        self.three_state_nets();
        self.scan_enables(flops);
        (self.shadows.clone(), self.shadows.len() - needed)
    }

    /// The design's own scan cells obey `scan_en` in test mode.
    fn scan_enables(&mut self, flops: &[(Register, Shifting)]) {
        let topology = self.signals.topology;
        for (Register { instance: flop, .. }, way) in flops.iter().filter(|(_, way)| way.dedicated)
        {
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
            let violation = self.note("scan cell", action, *flop);
            for pin in [pin, way.input.0] {
                self.violations.unseen(topology.net_at(*flop, pin), violation);
            }
        }
    }
}

/// Whether a cell is beyond the other rules. It is asked only of one that cannot shift.
fn is_odd(cell: &Cell) -> bool {
    let opens = |latch| controls(latch).is_some() && forcing(&latch.clock).is_some();
    let switches =
        cell.pins.iter().all(|pin| pin.floats == Const(false) || pin.floats.literal().is_some());
    cell.is_black_box() || cell.is_flop() || !cell.latch().is_none_or(opens) || !switches
}

fn ban_cells(netlist: &mut Netlist, keys: &RuleKeys) -> Result<()> {
    let Some(patterns) = &keys.dont_use else { return Ok(()) };
    let cells = &mut netlist.library.cells;
    let names = cells.iter().enumerate().filter(|(_, cell)| cell.origin == CellOrigin::Liberty);
    let names = names.map(|(id, cell)| (id, cell.name.clone())).collect_vec();
    for id in matching(patterns, &names, ("library cell", "name a cell as its library does"))? {
        cells[id].banned = true;
    }
    Ok(())
}

/// The names of what we add yield to the design's. The test ports cannot, so whatever the top module
/// calls by one of their names is renamed.
fn free_our_names(netlist: &mut Netlist, mode_pins: &[ModePin], violations: &mut Violations) {
    netlist.free_prefix();
    // `timing` heads the first column of the tester program.
    for name in test_pins(PinUse::ALL, mode_pins).into_iter().chain(["timing"]) {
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
            violations.note("name clash", action, std::mem::replace(old, new));
        }
    }
}

/// Scan cells that were swapped in but never stitched have an open enable. Tied off, it is ours to
/// drive, and does not float in mission mode.
fn close_open_scan_pins(netlist: &mut Netlist, violations: &mut Violations) {
    let topology = Topology::of(netlist);
    let mut ties = Vec::new();
    let open = topology.undriven().into_iter().flat_map(|net| topology.loads(net));
    for (flop, pins) in
        open.map(|at| (at.instance, at.pin as u32)).sorted().chunk_by(|it| it.0).into_iter()
    {
        let pins = pins.map(|(_, pin)| pin).collect_vec();
        for way in shifting(netlist.cell(flop)).into_iter().flatten().filter(|way| way.dedicated) {
            let (enable, level) = way.enables[0];
            if pins.contains(&enable) {
                let action = "its scan enable was open, and is now off outside test mode";
                violations.note("scan cell", action, netlist.instance_name(flop));
                ties.push((flop, enable, !level));
            }
            ties.extend(pins.contains(&way.input.0).then_some((flop, way.input.0, false)));
        }
    }
    for (flop, pin, level) in ties {
        netlist.instances[flop].pins[pin as usize] = level.into();
    }
}

fn excluded(netlist: &Netlist, keys: &RuleKeys) -> Result<Vec<bool>> {
    let mut excluded = vec![false; netlist.instances.len()];
    let Some(patterns) = &keys.exclude else { return Ok(excluded) };
    let flops = (0..excluded.len()).filter(|&it| netlist.cell(it).is_flop());
    let names = flops.map(|flop| (flop, netlist.instance_name(flop))).collect_vec();
    for flop in matching(patterns, &names, ("flip-flop", "name an instance by its path"))? {
        excluded[flop] = true;
    }
    Ok(excluded)
}

/// The numbers of the `names` that some pattern matches. Each pattern must match one.
fn matching(
    patterns: &Given<Vec<String>>,
    names: &[(usize, String)],
    (what, remedy): (&str, &str),
) -> Result<Vec<usize>> {
    let mut found = Vec::new();
    for pattern in patterns.iter() {
        let (glob, before) = (WildMatch::new(pattern), found.len());
        found.extend(names.iter().filter(|(_, name)| glob.matches(name)).map(|(number, _)| number));
        if found.len() == before {
            let guess = nearest(pattern, names.iter().map(|(_, name)| name.as_str()));
            let remedy =
                guess.map_or(remedy.into(), |guess| format!("{remedy}, such as \"{guess}\""));
            return Err(patterns.refuse(format!("no {what} is named `{pattern}`"), remedy).into());
        }
    }
    Ok(found)
}
