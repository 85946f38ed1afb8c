//! The `lpils` hardware, and its implementation of [`Decompressor`].

use rayon::prelude::*;

use super::encode::Slots;
use super::grid::{BroadcastChain, Grid};
use super::{model, rtl};
use crate::base::seeded;
use crate::cube::Cube;
use crate::dft::{Order, Wiring};
use crate::rtl::{Gates, Module};
use crate::schemes::core::Core;
use crate::schemes::fill::Fill;
use crate::schemes::load::Encoded;
use crate::schemes::traits::{Decompressor, DiagramStage, IncrementalEncoder, ReferenceModel};

pub struct Lpils {
    pub grid: Grid,
    pub chains: Vec<BroadcastChain>,
    pub slots: Slots,
    pub wiring: Wiring,
}

impl Lpils {
    pub fn new(grid: Grid) -> Self {
        let chains = grid.chains();
        Self { slots: Slots::new(&grid, &chains), wiring: grid.wiring(&chains), chains, grid }
    }

    /// Calls `view` on the filled bits of each cube's load. A cube with a conflict gives `None`.
    pub fn each<T: Send>(
        &self,
        cubes: &[Cube],
        fill: Fill,
        seed: u64,
        view: impl Fn(&[bool]) -> T + Sync,
    ) -> Vec<Option<T>> {
        let one = |(index, cube)| {
            Some(view(&self.slots.encoder_for(cube)?.filled(fill, &mut seeded(seed, index as u64))))
        };
        cubes.par_iter().enumerate().map(one).collect()
    }

    /// The most cells that toggle in one shift of a broadcast load, if every response is 0.
    pub fn peak(&self, cubes: &[Cube], fill: Fill, seed: u64) -> usize {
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
        let Grid { plan, channels, groups, block } = &self.grid;
        let (order, channels, low_power) =
            (Order::WORDS.word(plan.order), *channels as i64, block.is_some());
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
        let Grid { channels, block, .. } = self.grid;
        let blocks = block.map_or("plain Illinois".into(), |block| format!("blocks of {block}"));
        format!(
            "fan-out {channels} to {}, {blocks}, {}",
            self.chains.len(),
            Order::WORDS.word(self.grid.plan.order)
        )
    }

    fn stages(&self) -> Vec<DiagramStage> {
        let stage = |title: &str, detail| DiagramStage { title: title.into(), detail };
        let fan_out = format!("{} to {} chains", self.grid.channels, self.chains.len());
        let muxes = |_| stage("Block muxes", format!("{} muxes", rtl::muxes(&self.chains).count()));
        std::iter::once(stage("Broadcast", fan_out)).chain(self.grid.block.map(muxes)).collect()
    }

    fn notes(&self, _: &[Core], _: usize) -> Vec<String> {
        let note = "The blocks lower the mean shift power. Peak power does not fall: in the last \
                    shifts of a load about as many cells toggle as in plain Illinois scan.";
        rtl::muxes(&self.chains).next().map(|_| note.into()).into_iter().collect()
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        let loads = self.each(cubes, fill, seed, |bits| self.slots.load(bits));
        let one = |(cube, load): (_, Option<_>)| Encoded {
            cube,
            load: load.ok_or("two chains on one channel conflict"),
        };
        loads.into_iter().enumerate().map(one).collect()
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.slots.encoder())
    }

    fn model(&self) -> Box<dyn ReferenceModel + '_> {
        Box::new(model::LpilsModel(&self.chains))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        vec![rtl::module(name, &self.grid, &self.chains)]
    }

    fn gates(&self) -> Gates {
        rtl::gates(&self.chains)
    }
}
