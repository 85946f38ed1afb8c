//! The implementation of [`Decompressor`] for `xor`.

use itertools::Itertools;

use super::design::Xor;
use super::network::XorNetwork;
use super::{area, encode, incremental, model, rtl};
use crate::base::{Random, RngExt};
use crate::cube::{Cube, ones};
use crate::dft::{Order, Wiring};
use crate::rtl::{Gates, Module};
use crate::schemes::core::Core;
use crate::schemes::fill::Fill;
use crate::schemes::load::{Encoded, Load};
use crate::schemes::traits::{Decompressor, DiagramStage, IncrementalEncoder, ReferenceModel};

impl Decompressor for Xor {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        let whole = |number: usize| number as i64;
        let XorNetwork { channels, control, rows } = &self.network;
        let gates = control.iter().chain(rows);
        let network: Vec<Vec<_>> = gates.map(|&row| ones(row).map(whole).collect()).collect();
        let factors: Vec<_> = self.factors.of_code.iter().copied().map(whole).collect();
        toml::toml! {
            [scan]
            chains = (whole(rows.len()))
            order = (Order::WORDS.word(self.order))
            [codec]
            channels = (whole(*channels))
            control = (whole(control.len()))
            factors = factors
            network = network
        }
    }

    fn summary(&self) -> String {
        let (factors, order) =
            (self.factors.of_code.iter().join("-"), Order::WORDS.word(self.order));
        format!("blocks of {}, factors {factors}, {order}", self.network.block_width())
    }

    fn stages(&self) -> Vec<DiagramStage> {
        let stage = |title: &str, detail| DiagramStage { title: title.into(), detail };
        let network = stage("XOR network", format!("{} gates", self.network.rows.len()));
        let stepper = stage("stepper", format!("{} blocks", self.network.blocks()));
        [network].into_iter().chain((!self.is_fixed_width()).then_some(stepper)).collect()
    }

    fn notes(&self, _: &[Core], _: usize) -> Vec<String> {
        let reach = match self.factors.of_code.contains(&1) {
            true => "so any cube can be loaded",
            false => "but no factor is 1, so a dense cube may need bypass",
        };
        vec![format!("The control rows and those of any one block are independent, {reach}.")]
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        encode::encode(self, cubes, fill, seed)
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(incremental::XorEncoder::new(self))
    }

    /// A load at the smallest factor, since a larger one sends the same bits to several chains.
    fn random_load(&self, random: &mut Random) -> Load {
        let factors = &self.factors.of_code;
        let code = factors.iter().position_min().expect("there is a factor");
        let (channels, codes) = (self.network.channels, self.network.codes());
        let word = |_| codes.solve(random.random::<u64>() >> (64 - channels), 1 << code);
        Load::new(channels, (0..self.positions).step_by(factors[code]).map(word))
    }

    fn model(&self) -> Box<dyn ReferenceModel + '_> {
        Box::new(model::XorModel::new(self))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        rtl::modules(self, name)
    }

    fn gates(&self) -> Gates {
        area::gates(self)
    }
}
