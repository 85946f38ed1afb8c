//! The report page's table of scan segments.

use itertools::Itertools;

use crate::codec::Codec;
use crate::dft::Inserted;
use crate::generate::TestSetup;

pub struct ChainRow<'a> {
    pub cells: usize,
    /// The clock pins of its cells from the scan-in end, or nothing without a netlist.
    pub clocks: String,
    pub bypass_chain: usize,
    pub first: &'a str,
    pub last: &'a str,
}

pub fn chain_rows<'a>(
    setup: TestSetup<'a>,
    codec: &Codec,
    inserted: Option<&Inserted>,
) -> Vec<ChainRow<'a>> {
    let (names, segments) = (setup.cell_names(), &codec.wiring().segments);
    let clocks = |cells: &[usize]| {
        let Some(Inserted { netlist, access, .. }) = inserted else { return String::new() };
        let pins = cells.iter().map(|&cell| access.cells[cell].1).dedup();
        pins.map(|pin| netlist.wire_name(pin)).join(", ")
    };
    let in_bypass = codec
        .shell
        .bypass
        .iter()
        .enumerate()
        .flat_map(|(chain, own)| own.iter().map(move |&it| (it, chain)));
    let row = |(segment, bypass_chain): (usize, usize)| {
        let cells = &segments[segment].cells;
        let (first, last) = (names[cells[0]], names[cells[cells.len() - 1]]);
        ChainRow { cells: cells.len(), clocks: clocks(cells), bypass_chain, first, last }
    };
    in_bypass.sorted().map(row).collect()
}
