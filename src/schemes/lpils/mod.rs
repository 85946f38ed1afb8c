//! Low-power Illinois scan: channels are broadcast to groups of chains, and most chains take their
//! bits only in the last few shifts.

mod colour;
mod encode;
mod grid;
mod keys;
mod model;
mod rtl;
mod solve;
#[cfg(test)]
mod tests;

pub use keys::read;

use rayon::prelude::*;

use crate::base::seeded;
use crate::cube::Cube;
use crate::power::Fill;
use crate::rtl::{Gates, Module};
use crate::scan::{Order, Wiring};
use crate::schemes::load::Encoded;
use crate::schemes::task::Core;
use crate::schemes::traits::{Decompressor, Draft, Model, Stage};
use self::encode::Slots;
use self::grid::{Chain, Grid};

struct Lpils {
    grid: Grid,
    chains: Vec<Chain>,
    slots: Slots,
    wiring: Wiring,
}

impl Lpils {
    fn new(grid: Grid) -> Self {
        let chains = grid.chains();
        Self { slots: Slots::new(&grid, &chains), wiring: grid.wiring(&chains), chains, grid }
    }

    /// What `view` makes of the bits of each cube's load, if it has one.
    fn each<T: Send>(
        &self,
        cubes: &[Cube],
        fill: Fill,
        seed: u64,
        view: impl Fn(&[bool]) -> T + Sync,
    ) -> Vec<Option<T>> {
        let one = |(index, cube)| {
            Some(view(&self.slots.holding(cube)?.filled(fill, &mut seeded(seed, index as u64))))
        };
        cubes.par_iter().enumerate().map(one).collect()
    }

    /// The most cells that toggle in one shift of a broadcast load, were every response 0.
    fn peak(&self, cubes: &[Cube], fill: Fill, seed: u64) -> usize {
        self.each(cubes, fill, seed, |bits| self.slots.peak(bits))
            .into_iter()
            .flatten()
            .max()
            .unwrap_or(0)
    }
}

impl Decompressor for Lpils {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        let Grid { order, channels, groups, block, .. } = &self.grid;
        let (order, channels, low_power) =
            (Order::WORDS.word(*order), *channels as i64, block.is_some());
        let groups: Vec<_> = groups.iter().map(|&channel| channel as i64).collect();
        let mut codec = toml::toml! {
            channels = channels
            groups = groups
            low_power = low_power
        };
        codec.extend(block.map(|block| ("block".to_owned(), (block as i64).into())));
        toml::toml! {
            codec = codec
            [scan]
            order = order
        }
    }

    fn summary(&self) -> String {
        let Grid { order, channels, block, .. } = self.grid;
        let blocks = block.map_or("plain Illinois".into(), |block| format!("blocks of {block}"));
        format!(
            "fan-out {channels} to {}, {blocks}, {}",
            self.chains.len(),
            Order::WORDS.word(order)
        )
    }

    fn stages(&self) -> Vec<Stage> {
        let stage = |title: &str, detail| Stage { title: title.into(), detail };
        let fan_out = format!("{} to {} chains", self.grid.channels, self.chains.len());
        let muxes = |_| stage("Block muxes", format!("{} muxes", rtl::muxes(&self.chains).count()));
        std::iter::once(stage("Broadcast", fan_out)).chain(self.grid.block.map(muxes)).collect()
    }

    fn notes(&self, _: &[Core], _: usize) -> Vec<String> {
        let note = "The blocks lower the mean shift power. Peak power does not fall: in the last \
                    shifts of a load about as many cells toggle as in plain Illinois scan.";
        self.grid.block.iter().map(|_| note.into()).collect()
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        let loads = self.each(cubes, fill, seed, |bits| self.slots.load(bits));
        let one = |(cube, load): (_, Option<_>)| Encoded {
            cube,
            load: load.ok_or("two chains on one channel conflict"),
        };
        loads.into_iter().enumerate().map(one).collect()
    }

    fn draft(&self) -> Box<dyn Draft + '_> {
        Box::new(self.slots.draft())
    }

    fn model(&self) -> Box<dyn Model + '_> {
        Box::new(model::Muxes(&self.chains))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        vec![rtl::module(name, &self.grid, &self.chains)]
    }

    fn gates(&self) -> Gates {
        rtl::gates(&self.chains)
    }
}
