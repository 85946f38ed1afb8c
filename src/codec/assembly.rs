//! The `Codec` type: a decompressor together with its compactor, mask and bypass.

use super::decoder::CodecInputs;
use super::model::CodecModel;
use super::shell::solve_shell;
use super::trace;
use crate::base::{Random, Result};
use crate::cube::{Bits, Cube};
use crate::dft::Wiring;
use crate::schemes::{
    Decompressor, Fill, Filled, IncrementalEncoder, Load, PlainEncoder, plain_load,
};
use crate::shell::{Area, CompactorKeys, HoldLogic, Shell};

pub struct Codec {
    pub scheme: &'static str,
    pub decompressor: Box<dyn Decompressor>,
    pub shell: Shell,
    /// The cells of each bypass chain, from its scan-in end.
    pub(super) bypass_cells: Vec<Vec<usize>>,
}

impl Codec {
    pub fn new(
        scheme: &'static str,
        decompressor: Box<dyn Decompressor>,
        keys: &CompactorKeys,
    ) -> Result<Self> {
        let shell = solve_shell(decompressor.as_ref(), keys)?;
        let bypass_cells = bypass_cells(decompressor.wiring(), &shell);
        Ok(Self { scheme, decompressor, shell, bypass_cells })
    }

    /// Replaces the shell with one built from `keys`. On an error the codec is unchanged.
    pub fn replace_shell(&mut self, keys: &CompactorKeys) -> Result<()> {
        self.shell = solve_shell(self.decompressor.as_ref(), keys)?;
        self.bypass_cells = bypass_cells(self.wiring(), &self.shell);
        Ok(())
    }

    pub fn wiring(&self) -> &Wiring {
        self.decompressor.wiring()
    }

    pub fn area(&self, hold: HoldLogic) -> Area {
        Area::of(self.wiring(), self.decompressor.gates(), &self.shell, hold)
    }

    pub fn has_flops(&self) -> bool {
        let Shell { masks, compactor, .. } = &self.shell;
        self.decompressor.gates().flops > 0.0 || *masks || compactor.misr.is_some()
    }

    /// The reference model, just after reset, with every cell unknown.
    pub fn model(&self) -> CodecModel<'_> {
        CodecModel::new(self.decompressor.as_ref(), &self.shell)
    }

    /// The number of shifts that fill the longest bypass chain.
    pub fn bypass_depth(&self) -> usize {
        self.bypass_cells.iter().map(Vec::len).max().unwrap_or(0)
    }

    pub fn bypass_load(&self, cube: &Cube, fill: Fill, random: &mut Random) -> Filled {
        plain_load(&self.bypass_cells, self.wiring().channels, cube, fill, random)
    }

    pub fn bypass_encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(PlainEncoder::new(&self.bypass_cells, self.wiring().channels))
    }

    /// The inputs on each shift pulse of `load`, from the state of `model`, with nothing masked.
    pub fn shift_pulses(&self, model: &CodecModel, load: &Load, bypass: bool) -> Vec<CodecInputs> {
        let header = if bypass { Vec::new() } else { model.mask_header(&Bits::new()) };
        let pulses = self.wiring().clocking.pulses(bypass);
        let periods = header.into_iter().chain(CodecInputs::of(load, bypass));
        periods.flat_map(|inputs| std::iter::repeat_n(inputs, pulses)).collect()
    }

    /// A dummy load, which shifts out a response when no pattern follows.
    pub fn flush(&self) -> Load {
        trace::flush(self.decompressor.as_ref())
    }

    /// For each cell, a hash of the compared `scan_out` bits that an error in it reaches, when the
    /// compressed load `next` shifts out `response` under `mask`.
    ///
    /// Errors in several cells are detected if the XOR of their signatures is not 0. The converse
    /// fails once in 2^64. A cell that is X in `response`, or is not observed, has the signature 0.
    /// Bypass needs no signatures, since it observes every known cell.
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
