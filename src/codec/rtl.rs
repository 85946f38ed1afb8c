//! The Verilog of the codec's top module and of its mask register.

use askama::Template;

use super::assembly::Codec;
use crate::design::ModePin;
use crate::dft::SegmentInput;
use crate::rtl::{Module, bits_for, comment, concatenation, range, select};

#[derive(Template)]
#[template(path = "rtl/codec.v", syntax = "hdl")]
struct TopView<'a> {
    name: &'a str,
    title: String,
    channels: usize,
    outputs: usize,
    segments: usize,
    mode_pin: Option<ModePin>,
    masks: bool,
    has_misr: bool,
    rests_at_zero: bool,
    bypass_in: String,
    bypass_out: String,
}

#[derive(Template)]
#[template(path = "rtl/mask.v", syntax = "hdl")]
struct MaskView<'a> {
    name: &'a str,
    channels: usize,
    segments: usize,
    leaves: usize,
    words: usize,
    ready: usize,
    step_bits: usize,
    shifted: String,
    blocked: String,
}

impl Codec {
    /// Every module of `rtl/`, the top first.
    pub fn rtl(&self, name: &str) -> Vec<Module> {
        let mut modules = vec![Module::new(name, "codec", &self.top_view(name))];
        modules.extend(self.decompressor.rtl(name));
        modules.push(self.shell.compactor.rtl(name, self.wiring().segments.len()));
        modules.extend(self.shell.masks.then(|| Module::new(name, "mask", &self.mask_view(name))));
        modules
    }

    fn top_view<'a>(&self, name: &'a str) -> TopView<'a> {
        let (wiring, shell) = (self.wiring(), &self.shell);
        let source = |origin| match origin {
            SegmentInput::Channel(channel) => Some(("scan_in", channel)),
            SegmentInput::Segment(segment) => Some(("seg_out", segment)),
            _ => None,
        };
        let mut ends: Vec<_> = shell.bypass_ends().map(|end| Some(("seg_out", end))).collect();
        ends.resize(shell.compactor.outputs, None);
        let column = "  assign bypass_in  = {".len();
        TopView {
            name,
            title: comment(&format!(
                "Scan codec for {} cells under the scheme `{}`: {}.",
                wiring.cells(),
                self.scheme,
                self.decompressor.summary()
            )),
            channels: wiring.channels,
            outputs: shell.compactor.outputs,
            segments: wiring.segments.len(),
            mode_pin: wiring.mode_pin,
            masks: shell.masks,
            has_misr: shell.compactor.misr.is_some(),
            rests_at_zero: wiring.rests_at_zero,
            bypass_in: concatenation(shell.bypass_origins().into_iter().map(source), column),
            bypass_out: concatenation(ends, column),
        }
    }

    fn mask_view<'a>(&self, name: &'a str) -> MaskView<'a> {
        let (channels, segments) = (self.wiring().channels, self.wiring().segments.len());
        let inputs = &self.shell.compactor.inputs;
        let words = inputs.len().div_ceil(channels);
        let bit = |segment| inputs.binary_search(&segment).ok().map(|input| ("mask_q", input));
        MaskView {
            name,
            channels,
            segments,
            leaves: inputs.len(),
            words,
            ready: words + 1,
            step_bits: bits_for(words + 2),
            shifted: match words {
                1 => select("scan_in", 0..inputs.len()),
                _ => format!("{{{}, scan_in}}", select("mask_q", 0..inputs.len() - channels)),
            },
            blocked: concatenation((0..segments).map(bit), "  assign blocked = {".len()),
        }
    }
}
