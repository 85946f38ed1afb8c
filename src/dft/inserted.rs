//! A design with its scan chains and its codec.

use super::access::Access;
use super::area::InsertedArea;
use crate::base::{Error, Problem, Result, warn};
use crate::circuit::{CellOrigin, Netlist, Register, TOP, Wire};
use crate::design::{ModePin, PinUse, test_pins};

pub struct Inserted<'a> {
    pub netlist: Netlist,
    /// The design before insertion; `None` after layout.
    pub original: Option<&'a Netlist>,
    pub access: Access,
    pub mode_pin: Option<ModePin>,
    /// After layout, the codec's index of each cell of the test model.
    pub places: Option<Vec<usize>>,
    /// The flip-flop of each scan cell.
    pub cells: Vec<Register>,
    /// Each wrapped port, and the pin of its wrapper cell that connects to the design's logic.
    pub wrapper_pins: Vec<(Wire, String)>,
    /// `None` without a library, and after layout.
    pub area: Option<InsertedArea>,
}

impl Inserted<'_> {
    /// Renames the design's modules that clash with `ours`, the module names that the config fixes.
    pub fn rename_clashing_modules(&mut self, ours: &[String]) -> Result<()> {
        let netlist = &mut self.netlist;
        let cells = (0..netlist.instances.len())
            .map(|it| netlist.cell(it))
            .filter(|cell| cell.origin != CellOrigin::Codec);
        let fixed = cells.map(|cell| &cell.name).chain([&netlist.scopes[TOP].module]);
        if let Some(name) = fixed.into_iter().find(|name| ours.contains(name)) {
            let message = format!("the design has a module `{name}`, and so would the build");
            return Err(Error::new(message, "give the build another `name`, or leave that out"));
        }
        for old in ours {
            let new = netlist.unused_module_name(format!("{old}_design"));
            let scopes = netlist.scopes.iter_mut().filter(|scope| scope.module == *old);
            if scopes.map(|scope| scope.module.clone_from(&new)).count() > 0 {
                let message = format!(
                    "the design's module `{old}` is now `{new}`, since `name` gives the build one of that name"
                );
                warn(&Problem::new(
                    message,
                    "to keep it, give the build another `name`, or leave that out",
                ));
            }
        }
        Ok(())
    }

    /// The ports that the tester drives, in the order of the program's columns.
    pub fn tester_inputs(&self) -> Vec<Wire> {
        let (access, port) = (&self.access, |name| self.netlist.port(name));
        let controls = test_pins(PinUse::CODEC_INPUTS, self.mode_pin.as_slice());
        (std::iter::once(access.clock).chain(controls.into_iter().flat_map(port)))
            .chain(access.clocks.iter().copied())
            .chain(port("test_mode"))
            .chain(access.inputs.iter().copied())
            .collect()
    }

    /// The ports that the tester compares, in the order of the program's columns.
    pub fn tester_outputs(&self) -> Vec<Wire> {
        self.netlist.port("scan_out").chain(self.access.outputs.iter().copied()).collect()
    }
}
