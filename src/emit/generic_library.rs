//! A small Liberty library, for `--synth` when the user has none.

use askama::Template;

use crate::rtl::render;

/// Each gate's name, area in gate equivalents, and function of the inputs A to D. The areas are in
/// the same proportions as those of SkyWater's 130 nm high-density cells.
const GATES: [(&str, f64, &str); 24] = [
    ("inv", 1.0, "!A"),
    ("buf", 1.0, "A"),
    ("nand2", 1.0, "!(A&B)"),
    ("nand3", 1.33, "!(A&B&C)"),
    ("nand4", 1.67, "!(A&B&C&D)"),
    ("nor2", 1.0, "!(A|B)"),
    ("nor3", 1.33, "!(A|B|C)"),
    ("nor4", 1.67, "!(A|B|C|D)"),
    ("and2", 1.67, "A&B"),
    ("and3", 1.67, "A&B&C"),
    ("or2", 1.67, "A|B"),
    ("or3", 1.67, "A|B|C"),
    ("nand2b", 1.67, "A|!B"),
    ("nor2b", 1.67, "A&!B"),
    ("aoi21", 1.33, "!((A&B)|C)"),
    ("oai21", 1.33, "!((A|B)&C)"),
    ("aoi22", 2.33, "!((A&B)|(C&D))"),
    ("oai22", 1.67, "!((A|B)&(C|D))"),
    ("ao21", 2.0, "(A&B)|C"),
    ("oa21", 2.0, "(A|B)&C"),
    ("xor2", 2.33, "A^B"),
    ("xnor2", 2.33, "!(A^B)"),
    ("mux2", 3.0, "(A&!C)|(B&C)"),
    ("mux2i", 2.67, "!((A&!C)|(B&C))"),
];

#[derive(Template)]
#[template(path = "generic.lib", syntax = "hdl")]
struct GenericLibraryView {
    gates: Vec<(&'static str, f64, &'static str, Vec<char>)>,
}

pub fn generic_library() -> String {
    let gate = |(name, area, function): (_, _, &'static str)| {
        (name, area, function, ('A'..='D').filter(|&pin| function.contains(pin)).collect())
    };
    render(&GenericLibraryView { gates: GATES.map(gate).into() })
}
