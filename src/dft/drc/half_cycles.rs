//! Finds the paths between the two edges of one clock, which test mode gives a whole period.

use rustc_hash::FxHashMap;

use super::checker::Checker;
use super::rules::HALF_CYCLE;
use crate::circuit::Register;
use crate::dft::insert::ScanPath;

impl Checker<'_> {
    /// Reports each flip-flop that captures what the other edge of its clock launches.
    pub(super) fn half_cycle_paths(&mut self, flops: &[(Register, ScanPath)]) {
        let (signals, topology) = (self.signals, self.signals.topology);
        let netlist = topology.netlist;
        // Each clock has two bits, one for each edge. Beyond 64 clocks the bits are shared, which
        // can report a false path but never miss one.
        let mut numbers = FxHashMap::default();
        let mut edge = |(flop, scan): &(Register, ScanPath)| {
            let (mut root, mut falls) = signals.literal(netlist.wire(flop.instance, scan.clock.0));
            while let Some(gate) = signals.any_gate(root) {
                (root, falls) = (gate.clock, falls ^ gate.inverted);
            }
            let next = numbers.len() % 64;
            2 * *numbers.entry(root).or_insert(next) + usize::from(falls ^ scan.clock.1)
        };
        let edges: Vec<usize> = flops.iter().map(&mut edge).collect();
        let mut launchers = vec![0u128; netlist.wire_count()];
        for ((flop, _), edge) in flops.iter().zip(&edges) {
            launchers[netlist.state(*flop)] = 1 << edge;
        }
        for &net in &topology.order {
            for &input in topology.fanin(net) {
                launchers[net] |= launchers[input];
            }
        }
        for ((flop, _), edge) in flops.iter().zip(&edges) {
            let mut data = signals.resolve(flop.instance, &netlist.storage(*flop).data).vars();
            data.retain(|&net| launchers[net] >> (edge ^ 1) & 1 == 1);
            if !data.is_empty() {
                let action = "the path to it has half a period in mission mode, and is tested at a whole period";
                self.violations.note(HALF_CYCLE, action, netlist.register_name(*flop));
            }
        }
    }
}
