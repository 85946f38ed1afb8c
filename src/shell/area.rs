//! Estimates the codec's area from its structure, without synthesis.

use itertools::Itertools;

use super::parts::{CompactorKeys, Shell};
use crate::dft::{Hold, Segment, SegmentInput, Wiring};
use crate::rtl::{Gates, bits_for};

/// The areas of these two cells in SkyWater's 130 nm high-density library.
const CLOCK_GATE_GE: f64 = 5.33;
const LOCK_UP_LATCH_GE: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub decompressor: Gates,
    /// The compactor, including its mask.
    pub compactor: Gates,
    /// The top module: bypass, and the gating of the outputs.
    pub bypass: Gates,
    /// The clock gates and lock-up latches, or the muxes, that hold segments outside `rtl/`.
    pub hold_ge: f64,
}

impl Area {
    pub fn of(wiring: &Wiring, decompressor: Gates, shell: &Shell, hold: Hold) -> Self {
        let groups = shell.clock_groups(wiring);
        let gates = groups.iter().flatten().unique().count() as f64;
        let hold_ge = match hold {
            Hold::ClockGate if gates == 0.0 => 0.0,
            Hold::ClockGate => gates * CLOCK_GATE_GE + groups.len() as f64 * LOCK_UP_LATCH_GE,
            Hold::Mux => {
                let held = wiring.segments.iter().zip(groups).filter(|(_, group)| group.is_some());
                Gates { muxes: held.map(|(s, _)| s.cells.len() as f64).sum(), ..Gates::default() }
                    .ge()
            }
        };
        Self {
            decompressor,
            compactor: shell.compactor.gates() + mask(wiring, shell),
            bypass: bypass(wiring, shell, gates),
            hold_ge,
        }
    }

    /// All of `rtl/`.
    pub fn codec(&self) -> Gates {
        self.decompressor + self.compactor + self.bypass
    }

    /// What `max_area_ge` limits.
    pub fn total_ge(&self) -> f64 {
        self.codec().ge() + self.hold_ge
    }
}

/// `max_area_ge`, with the settings needed to estimate a whole codec from its decompressor.
pub struct AreaLimit {
    pub max_ge: f64,
    pub hold: Hold,
    pub compactor: CompactorKeys,
}

impl AreaLimit {
    pub fn allows(&self, wiring: &Wiring, decompressor: Gates) -> bool {
        let fits =
            |shell| Area::of(wiring, decompressor, &shell, self.hold).total_ge() <= self.max_ge;
        Shell::requested(wiring, &self.compactor).is_ok_and(fits)
    }
}

fn mask(wiring: &Wiring, shell: &Shell) -> Gates {
    if !shell.masks {
        return Gates::default();
    }
    let mask_bits = shell.compactor.inputs.len();
    let steps = Gates::counter(bits_for(mask_bits.div_ceil(wiring.channels) + 2));
    Gates::register(mask_bits) + steps + Gates { nands: mask_bits as f64, ..Gates::default() }
}

fn bypass(wiring: &Wiring, shell: &Shell, hold_groups: f64) -> Gates {
    let origins = wiring.segments.iter().zip(shell.bypass_origins());
    let needs_mux = |(segment, origin): &(&Segment, SegmentInput)| match segment.origin {
        SegmentInput::Mux(source) => SegmentInput::Segment(source) != *origin,
        own => own != *origin,
    };
    let muxed = origins.filter(needs_mux).map(|(segment, _)| segment.origin).sorted();
    let muxes = |(count, origin)| match origin {
        SegmentInput::Logic => {
            let repeated = wiring.repeated_inputs;
            Gates { muxes: (count - repeated) as f64, ..Gates::default() }
                + Gates::muxes_on_one_net(repeated)
        }
        _ => Gates::muxes_on_one_net(count),
    };
    let inputs: Gates = muxed.dedup_with_count().map(muxes).sum();
    let compactor = &shell.compactor;
    // An output that is driven by the same segment in both modes needs no mux.
    let same = |&(bit, end): &(usize, usize)| {
        let row = compactor.taps().filter(|(_, column)| column >> bit & 1 == 1);
        compactor.misr.is_none() && row.map(|(segment, _)| segment).eq([end])
    };
    let outputs = shell.bypass.len() - shell.bypass_ends().enumerate().filter(same).count();
    let nands = 1.5 * compactor.outputs as f64 + hold_groups;
    inputs + Gates { muxes: outputs as f64, nands, ..Gates::default() }
}
