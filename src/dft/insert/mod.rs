//! Edits to a netlist: test logic, scan cells and the codec.

mod editor;
mod parts;
mod ports;
mod stitch;
mod supplies;

pub use editor::Editor;
pub use parts::{LibraryPart, PartKind, ScanPath, controls, forcing};
pub use ports::{localise, localise_as};
pub use stitch::{CodecInterface, Mounting, Stitched, stitch};
pub use supplies::Supplies;
