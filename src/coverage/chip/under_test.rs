//! The chip under test, which is the input of all the graders.

use crate::dft::Inserted;
use crate::fault::FaultModel;
use crate::patterns::Program;

/// An inserted netlist under its tester program.
#[derive(Clone, Copy)]
pub struct Chip<'a> {
    pub inserted: &'a Inserted<'a>,
    pub program: Program<'a>,
    pub kind: FaultModel,
    /// The scan cells whose captured value is taken as unknown.
    pub masked_cells: &'a [usize],
}
