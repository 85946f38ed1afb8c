//! The tester program: patterns in, cycles out, each checked by the reference model.

mod chain_test;
mod cycle;
mod figures;
mod given;
mod pattern;
mod pipeline;
mod replay;
mod tester;

pub use chain_test::ChainTest;
pub use cycle::{Cycle, Drive, Sink, Step, Timing};
pub use figures::{Figures, PatternFigures, Shifts};
pub use given::GivenResponses;
pub use pattern::{Pattern, Program, Responses};
pub use pipeline::pipelined;
pub use replay::{loaded_cells, signatures};

