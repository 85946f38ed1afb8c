//! Small seeded netlists, in the tutorial's cells, with any mix of DRC violations.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A flip-flop of two bits, to go with the tutorial's cells.
pub const BANK: &str = r#"library (banks) {
  cell (DFF2) {
    area : 38;
    ff_bank (IQ, IQN, 2) { clocked_on : "CK"; next_state : "D"; }
    pin (CK) { direction : input; }
    bundle (D) { members (D0, D1); direction : input; }
    bundle (Q) { members (Q0, Q1); direction : output; function : "IQ"; }
  }
}"#;

/// The parts of a netlist. `#` stands for the part's number, `?` for any earlier signal, and
/// `CLOCK` for any clock. `q#` is the part's output.
const PARTS: [&str; 26] = [
    "DFF r# (.CK(CLOCK), .D(?), .Q(q#));",
    "DFF r# (.CK(other), .D(?), .Q(q#));",
    "DFFN r# (.CKN(CLOCK), .D(?), .Q(q#));",
    "INV i# (.A(CLOCK), .Y(ck#)); DFF r# (.CK(ck#), .D(?), .Q(q#));",
    "BUF i# (.A(CLOCK), .Y(ck#)); DFF r# (.CK(ck#), .D(?), .Q(q#));",
    "CKGATE g# (.CK(CLOCK), .E(?), .GCK(ck#)); DFF r# (.CK(ck#), .D(?), .Q(q#));",
    "BUF i# (.A(CLOCK), .Y(n#)); LATCHN l# (.GN(n#), .D(?), .Q(e#)); AND2 g# (.A(n#), .B(e#), .Y(ck#));
     DFF r# (.CK(ck#), .D(?), .Q(q#));",
    "INV i# (.A(ck#), .Y(q#)); DFFR r# (.CK(CLOCK), .RN(reset_n), .D(q#), .Q(ck#)); DFF u# (.CK(ck#), .D(?), .Q(n#));",
    "NAND2 g# (.A(CLOCK), .B(?), .Y(ck#)); DFF r# (.CK(ck#), .D(?), .Q(q#));",
    "XOR2 g# (.A(CLOCK), .B(?), .Y(n#)); DFF r# (.CK(main), .D(n#), .Q(q#));",
    "DFFR r# (.CK(CLOCK), .RN(reset_n), .D(?), .Q(n#)); DFFR u# (.CK(CLOCK), .RN(reset_n), .D(n#), .Q(q#));",
    "INV i# (.A(reset), .Y(n#)); DFFS r# (.CK(CLOCK), .SN(n#), .D(?), .Q(e#)); AND2 g# (.A(e#), .B(n#), .Y(q#));",
    "DFFR r# (.CK(CLOCK), .RN(reset_n), .D(1'b1), .Q(n#)); DFFS u# (.CK(CLOCK), .SN(n#), .D(?), .Q(q#));",
    "NAND2 g# (.A(q#), .B(?), .Y(n#)); DFFR r# (.CK(CLOCK), .RN(n#), .D(?), .Q(q#));",
    "LATCH l# (.G(?), .D(?), .Q(q#));",
    "LATCHN l# (.GN(CLOCK), .D(?), .Q(q#));",
    "NAND2 g# (.A(q#), .B(?), .Y(n#)); LATCH l# (.G(CLOCK), .D(n#), .Q(q#));",
    "NOR2 g# (.A(?), .B(n#), .Y(q#)); NOR2 h# (.A(?), .B(q#), .Y(n#));",
    "TBUF t# (.A(?), .E(?), .Y(q#)); TBUF u# (.A(?), .E(?), .Y(q#));",
    "TBUF t# (.A(?), .E(?), .Y(pad#)); BUF g# (.A(pad#), .Y(q#));",
    "ram m# (.clock(CLOCK), .a(?), .q(q#));",
    "OR2 g# (.A(?), .B(nowhere#), .Y(n#)); NOR2 h# (.A(n#), .B(), .Y(q#));",
    "SDFF r# (.CK(CLOCK), .D(?), .SE(d[3]), .SI(?), .Q(q#));",
    "DFF2 r# (.CK(CLOCK), .D0(?), .D1(n#), .Q0(n#), .Q1(q#));",
    "stage s# (.clock(CLOCK), .reset_n(reset_n), .d(?), .q(q#));",
    "AOI21 g# (.A(?), .B(?), .C(?), .Y(n#)); DFF r# (.CK(main), .D(n#), .Q(q#));",
];

const MODULES: &str = "module ram (input clock, a, output q); endmodule
module stage (input clock, reset_n, d, output q);
  XOR2 g (.A(d), .B(q), .Y(n)); DFFR r (.CK(clock), .RN(reset_n), .D(n), .Q(q));
endmodule";

/// Returns a module `top`. Consecutive seeds include each part in turn, with a few random others.
pub fn unruly_netlist(seed: u64) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut parts = vec![0, seed as usize % PARTS.len()];
    for _ in 0..random.random_range(2..7) {
        parts.insert(random.random_range(1..=parts.len()), random.random_range(0..PARTS.len()));
    }
    let mut signals: Vec<String> = (0..3).map(|bit| format!("d[{bit}]")).collect();
    let (mut clocks, mut ports, mut body) = (vec!["main".to_owned()], String::new(), String::new());
    for (number, part) in parts.iter().map(|&part| PARTS[part]).enumerate() {
        let mut text = part.replace('#', &number.to_string());
        for (blank, choices) in [("CLOCK", &clocks), ("?", &signals)] {
            while text.contains(blank) {
                text = text.replacen(blank, choices.choose(&mut random).unwrap(), 1);
            }
        }
        if part.contains("pad#") {
            ports += &format!(", inout pad{number}");
        }
        if random.random() || number + 1 == parts.len() {
            ports += &format!(", output q{number}");
        }
        signals.push(format!("q{number}"));
        clocks.extend(part.contains("ck#").then(|| format!("ck{number}")));
        body += &format!("  {text}\n");
    }
    format!(
        "{MODULES}\nmodule top (input main, other, reset, reset_n, input [3:0] d{ports});\n{body}endmodule\n"
    )
}
