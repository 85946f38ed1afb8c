//! Finds a compactor through which an error in any one cell reaches `scan_out`.

use super::trace::{flush, signatures};
use crate::base::{Problem, Result};
use crate::cube::{Bits, Cube};
use crate::dft::MAX_PINS;
use crate::schemes::Decompressor;
use crate::shell::{CompactorKeys, Shell};

/// Compactor seeds to try before adding an output. Each try simulates a whole unload, so the number
/// is small. In the sweep, half or twice as many changed nothing.
const COMPACTOR_SEEDS: u64 = 8;

const CANCELS: &str =
    "every response must be seen, but an error in some cell takes two paths that cancel";

/// Returns a shell that observes a single error in every cell. It starts from the shell that `keys`
/// ask for, tries other compactor seeds, and then adds as few outputs as it can.
pub fn solve_shell(decompressor: &dyn Decompressor, keys: &CompactorKeys) -> Result<Shell> {
    let wiring = decompressor.wiring();
    let first = Shell::requested(wiring, keys)?.compactor.outputs;
    let zeros = Cube::zeros(wiring.cells());
    let flush = flush(decompressor);
    let observes_all =
        |shell: &Shell| !signatures(decompressor, shell, &zeros, &Bits::new(), &flush).contains(&0);
    for outputs in first..=MAX_PINS {
        let shell = Shell::with_outputs(wiring, keys, outputs)?;
        let with_seed =
            |attempt| Shell { compactor: shell.compactor.shuffled(attempt), ..shell.clone() };
        let first_seed = keys.compactor_seed.unwrap_or(0) as u64;
        match (
            (first_seed..first_seed + COMPACTOR_SEEDS).map(with_seed).find(observes_all),
            &keys.outputs,
        ) {
            (Some(_), Some(given)) if outputs > first => {
                let remedy = format!("set `outputs = {outputs}`, or leave it out");
                return Err(given.refuse(CANCELS, remedy).into());
            }
            (Some(shell), _) => return Ok(shell),
            (None, _) => {}
        }
    }
    Err(Problem::new(CANCELS, "use fewer chains, or for a tree move a splice").into())
}
