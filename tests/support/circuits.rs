//! Seeded circuits, large enough to compress.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Banks of eight flip-flops. A bank keeps its value, unless its own enable flip-flop is set: then
/// each bit takes a random function of its neighbours in the next bank.
pub fn banks(count: usize, seed: u64) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut text = String::from("INPUT(a)\nINPUT(b)\nOUTPUT(q0_0)\n");
    for bank in 0..count {
        let next = (bank + 1) % count;
        let pin = ["a", "b"][bank % 2];
        writeln!(text, "en{bank} = DFF(go{bank})\ngo{bank} = XOR({pin}, q{next}_0)").unwrap();
        writeln!(text, "off{bank} = NOT(en{bank})").unwrap();
        for bit in 0..8 {
            let at = format!("{bank}_{bit}");
            let [x, y, z] = [0, 1, 3].map(|step| format!("q{next}_{}", (bit + step) % 8));
            let [f, g] = [(); 2].map(|()| ["NAND", "NOR", "XOR"][random.random_range(0..3)]);
            writeln!(text, "f{at} = {f}({x}, {y})\ng{at} = {g}(f{at}, {z})").unwrap();
            writeln!(text, "new{at} = AND(en{bank}, g{at})\nold{at} = AND(off{bank}, q{at})")
                .unwrap();
            writeln!(text, "d{at} = OR(new{at}, old{at})\nq{at} = DFF(d{at})").unwrap();
        }
    }
    text
}

/// A module `name` like [`banks`], in the tutorial's cells. The banks take the `clocks` in turn.
pub fn mapped_banks(name: &str, count: usize, clocks: &[&str]) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut text = format!("module {name} (input {}, a, b, output q0_0);\n", clocks.join(", "));
    for bank in 0..count {
        let (next, pin, clock) =
            ((bank + 1) % count, ["a", "b"][bank % 2], clocks[bank % clocks.len()]);
        writeln!(text, "XOR2 x{bank} (.A({pin}), .B(q{next}_0), .Y(go{bank}));").unwrap();
        writeln!(text, "DFF e{bank} (.CK({clock}), .D(go{bank}), .Q(en{bank}));").unwrap();
        for bit in 0..8 {
            let at = format!("{bank}_{bit}");
            let [x, y, z] = [0, 1, 3].map(|step| format!("q{next}_{}", (bit + step) % 8));
            let [f, g] = [(); 2].map(|()| ["NAND2", "NOR2", "XOR2"][random.random_range(0..3)]);
            writeln!(text, "{f} uf{at} (.A({x}), .B({y}), .Y(f{at}));").unwrap();
            writeln!(text, "{g} ug{at} (.A(f{at}), .B({z}), .Y(g{at}));").unwrap();
            writeln!(text, "MUX2 m{at} (.A(q{at}), .B(g{at}), .S(en{bank}), .Y(d{at}));").unwrap();
            writeln!(text, "DFF r{at} (.CK({clock}), .D(d{at}), .Q(q{at}));").unwrap();
        }
    }
    text + "endmodule\n"
}

/// A memory of flip-flops, with one address for reading and writing. Few of its faults can share a
/// pattern, so its test takes many rounds.
pub fn memory(address_bits: usize, width: usize) -> String {
    let mut text = String::from("INPUT(write)\n");
    for bit in 0..address_bits {
        writeln!(text, "INPUT(in{bit})\na{bit}_1 = DFF(in{bit})\na{bit}_0 = NOT(a{bit}_1)")
            .unwrap();
    }
    for word in 0..1 << address_bits {
        let address: Vec<_> =
            (0..address_bits).map(|it| format!("a{it}_{}", word >> it & 1)).collect();
        writeln!(text, "s{word} = AND({})", address.join(", ")).unwrap();
        writeln!(text, "w{word} = AND(s{word}, write)\nh{word} = NOT(w{word})").unwrap();
        for bit in 0..width {
            let at = format!("{word}_{bit}");
            writeln!(text, "n{at} = AND(w{word}, out{bit})\no{at} = AND(h{word}, q{at})").unwrap();
            writeln!(text, "d{at} = OR(n{at}, o{at})\nq{at} = DFF(d{at})").unwrap();
            writeln!(text, "r{at} = AND(s{word}, q{at})").unwrap();
        }
    }
    for bit in 0..width {
        let words: Vec<_> = (0..1 << address_bits).map(|word| format!("r{word}_{bit}")).collect();
        writeln!(text, "read{bit} = OR({})", words.join(", ")).unwrap();
        writeln!(text, "out{bit} = DFF(read{bit})\nOUTPUT(out{bit})").unwrap();
    }
    text
}
