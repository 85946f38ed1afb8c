//! Scan-test compression: test cubes or a netlist in, a verified Verilog codec and its tester
//! program out.
//!
//! The product is the `cubepress` command; [`run`] is its whole Rust interface.

// A module imports only from those above it.
mod base;

mod cube;

mod gf2;

mod circuit;

mod formats;

mod rtl;

mod scan;

mod fault;

mod power;

mod compactor;

mod schemes;

mod codec;

mod program;

mod atpg;

mod coverage;

mod config;

mod emit;

mod report;

mod flow;

mod cli;

pub use cli::run;
