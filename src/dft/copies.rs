//! Finds the module that a design repeats most, such as the core of a multi-core processor.

use itertools::Itertools;

use super::access::{Access, ScanCellSite};
use crate::circuit::{Netlist, TOP};

/// The copies after the first must be at least this share of the design's cells. It is a policy
/// that leaves out small repeated blocks, and was not swept.
const MIN_REPEATED_SHARE: f64 = 0.25;

/// The scan cells of each instance of that module, in matching order. It is empty if no module with
/// scan cells is repeated enough.
pub fn identical_instances(netlist: &Netlist, access: &Access) -> Vec<Vec<usize>> {
    let (mut sizes, mut cells) =
        (vec![0; netlist.scopes.len()], vec![Vec::new(); netlist.scopes.len()]);
    for instance in &netlist.instances {
        netlist.ancestry(instance.scope).for_each(|scope| sizes[scope] += 1);
    }
    for (cell, &(site, _)) in access.cells.iter().enumerate() {
        let ScanCellSite::Flop(flop) = site else { continue };
        let scopes = netlist.ancestry(netlist.instances[flop.instance].scope);
        scopes.for_each(|scope| cells[scope].push(cell));
    }
    let key = |&scope: &usize| (&netlist.scopes[scope].module, cells[scope].len());
    let scopes = (0..cells.len()).filter(|&scope| scope != TOP && !cells[scope].is_empty());
    let scopes = scopes.sorted_by_key(key).collect_vec();
    let repeated = |copies: &&[usize]| copies[1..].iter().map(|&scope| sizes[scope]).sum::<usize>();
    let most = scopes.chunk_by(|a, b| key(a) == key(b)).max_by_key(repeated);
    let most = most
        .filter(|it| repeated(it) as f64 >= MIN_REPEATED_SHARE * netlist.instances.len() as f64);
    most.into_iter().flatten().map(|&scope| cells[scope].clone()).collect()
}
