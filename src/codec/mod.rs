//! The whole codec: a scheme's decompressor inside the shell that all schemes share.

mod area;
mod bypass;
mod decoder;
mod lanes;
mod machine;
mod mask;
mod registers;
mod rtl;
mod shell;
#[cfg(test)]
mod tests;
mod trace;

pub use area::{Area, Hold};
pub use decoder::Inputs;
pub use lanes::{CodecLanes, Controls, ShiftPulse};
pub use machine::{Machine, Toggles, Word};
pub use shell::{CompactorKeys, Shell};
pub use trace::Trace;

use crate::base::{Random, Result};
use crate::cube::{Bits, Cube};
use crate::power::Fill;
use crate::scan::Wiring;
use crate::schemes::{Decompressor, Draft, Filled, Load, Straight, straight};

pub struct Codec {
    pub scheme: &'static str,
    pub decompressor: Box<dyn Decompressor>,
    pub shell: Shell,
    /// The cells of each bypass chain, from its scan-in end.
    bypass_cells: Vec<Vec<usize>>,
}

impl Codec {
    pub fn new(
        scheme: &'static str,
        decompressor: Box<dyn Decompressor>,
        keys: &CompactorKeys,
    ) -> Result<Self> {
        let shell = Shell::solve(decompressor.as_ref(), keys)?;
        let bypass_cells = bypass_cells(decompressor.wiring(), &shell);
        Ok(Self { scheme, decompressor, shell, bypass_cells })
    }

    /// Puts another compactor around the same decompressor, or stays as it was.
    pub fn refit(&mut self, keys: &CompactorKeys) -> Result<()> {
        self.shell = Shell::solve(self.decompressor.as_ref(), keys)?;
        self.bypass_cells = bypass_cells(self.wiring(), &self.shell);
        Ok(())
    }

    pub fn wiring(&self) -> &Wiring {
        self.decompressor.wiring()
    }

    /// The reference model, just after reset, with every cell unknown.
    pub fn machine(&self) -> Machine<'_> {
        Machine::new(self.decompressor.as_ref(), &self.shell)
    }

    /// The shifts that fill the bypass chains.
    pub fn bypass_depth(&self) -> usize {
        self.bypass_cells.iter().map(Vec::len).max().unwrap_or(0)
    }

    pub fn bypass_load(&self, cube: &Cube, fill: Fill, random: &mut Random) -> Filled {
        straight(&self.bypass_cells, self.wiring().channels, cube, fill, random)
    }

    pub fn bypass_draft(&self) -> Box<dyn Draft + '_> {
        Box::new(Straight::new(&self.bypass_cells, self.wiring().channels))
    }

    /// The pulses that take `machine` through a load, with no leaf masked.
    pub fn shift_pulses(&self, machine: &Machine, load: &Load, bypass: bool) -> Vec<Inputs> {
        let opening = if bypass { Vec::new() } else { machine.opening(&Bits::new()) };
        let pulses = if bypass { 1 } else { self.wiring().clock_ratio };
        let periods = opening.into_iter().chain(Inputs::of(load, bypass));
        periods.flat_map(|inputs| std::iter::repeat_n(inputs, pulses)).collect()
    }

    /// The load that drives an unload when no pattern follows.
    pub fn flush(&self) -> Load {
        trace::flush(self.decompressor.as_ref())
    }

    /// For each cell, a hash of the compared `scan_out` bits that an error in it reaches, when
    /// `response` is unloaded under `mask` by the compressed load `next`.
    ///
    /// Errors in several cells are seen if the XOR of their signatures is not 0. The converse
    /// fails once in 2^64. A cell that is X in `response`, or is hidden, has the signature 0.
    /// In bypass every known cell is seen.
    pub fn signatures(&self, response: &Cube, mask: &Bits, next: &Load) -> Vec<u64> {
        trace::signatures(self.decompressor.as_ref(), &self.shell, response, mask, next)
    }
}

fn bypass_cells(wiring: &Wiring, shell: &Shell) -> Vec<Vec<usize>> {
    let cells = |chain: &Vec<usize>| {
        chain.iter().flat_map(|&s| &wiring.segments[s].cells).copied().collect()
    };
    shell.bypass.iter().map(cells).collect()
}
