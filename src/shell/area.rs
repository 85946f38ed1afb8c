//! Estimates the codec's area from its structure, without synthesis.

use itertools::Itertools;

use super::parts::{CompactorKeys, Shell};
use crate::dft::{Hold, Segment, SegmentInput, Wiring};
use crate::rtl::{Gates, bits_for};

/// The areas of these cells in SkyWater's 130 nm high-density library.
const CLOCK_GATE_GE: f64 = 5.33;
const LOCK_UP_LATCH_GE: f64 = 4.0;
const AND_GE: f64 = 1.67;

/// What decides the cells that stand between the codec and its segments.
#[derive(Clone, Copy, Debug)]
pub struct HoldLogic {
    pub kind: Hold,
    /// The clocks of the netlist that the codec is inserted into. It is `None` for the wrapper, and
    /// for the formats whose insertion has the wrapper's cells.
    pub inserted: Option<ClockDomains>,
}

#[derive(Clone, Copy, Debug)]
pub struct ClockDomains {
    pub count: usize,
    /// The share of the cells outside the largest domain, which the codec belongs to during shift.
    pub outside_share: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub decompressor: Gates,
    /// The compactor, including its mask.
    pub compactor: Gates,
    /// The top module: bypass, and the gating of the outputs.
    pub bypass: Gates,
    /// The cells outside `rtl/` that hold the segments, and that isolate the codec in mission mode.
    pub hold_ge: f64,
}

impl Area {
    pub fn of(wiring: &Wiring, decompressor: Gates, shell: &Shell, hold: HoldLogic) -> Self {
        let groups = shell.clock_groups(wiring);
        let (gates, segments) =
            (groups.iter().flatten().unique().count() as f64, groups.len() as f64);
        let holding = match (hold.kind, hold.inserted) {
            (Hold::ClockGate, _) if gates == 0.0 => 0.0,
            (Hold::ClockGate, None) => gates * CLOCK_GATE_GE + segments * LOCK_UP_LATCH_GE,
            (Hold::ClockGate, Some(clocks)) => gates * clocks.count as f64 * CLOCK_GATE_GE,
            (Hold::Mux, _) => {
                let held = wiring.segments.iter().zip(groups).filter(|(_, group)| group.is_some());
                Gates { muxes: held.map(|(s, _)| s.cells.len() as f64).sum(), ..Gates::default() }
                    .ge()
            }
        };
        let compactor = shell.compactor.gates() + mask(wiring, shell);
        let isolated = if shell.compacts() { segments } else { 0.0 };
        let inserted = hold.inserted.map_or(0.0, |clocks| {
            // A segment in another domain has a latch at each end, and so has its hold signal.
            let outside = 2.0 * (clocks.outside_share * isolated).ceil();
            let latches = outside + if clocks.count > 1 { gates } else { 0.0 };
            let clocked = f64::from((decompressor + compactor).flops > 0.0);
            (isolated + clocked) * AND_GE + latches * LOCK_UP_LATCH_GE
        });
        Self {
            decompressor,
            compactor,
            bypass: bypass(wiring, shell, gates),
            hold_ge: holding + inserted,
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
    pub hold: HoldLogic,
    pub compactor: CompactorKeys,
}

impl AreaLimit {
    /// The area of the whole codec, or `None` if the keys allow it no compactor.
    pub fn total_ge(&self, wiring: &Wiring, decompressor: Gates) -> Option<f64> {
        let shell = Shell::requested(wiring, &self.compactor).ok()?;
        Some(Area::of(wiring, decompressor, &shell, self.hold).total_ge())
    }

    pub fn allows(&self, wiring: &Wiring, decompressor: Gates) -> bool {
        self.total_ge(wiring, decompressor).is_some_and(|ge| ge <= self.max_ge)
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
        SegmentInput::Logic if wiring.rests_at_zero => {
            Gates { nands: 2.0 * count as f64, ..Gates::default() }
        }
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
    let nands = AND_GE * compactor.outputs as f64 + hold_groups;
    inputs + Gates { muxes: outputs as f64, nands, ..Gates::default() }
}
