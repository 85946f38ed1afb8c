//! Reads and checks a TOML config, and writes it back as `solved.toml`.

mod at_speed;
mod codec;
mod input;
mod name;
mod pins;
mod plan;
mod request;
mod solved;
mod sweep;
mod tables;

pub use at_speed::PathGlobs;
pub use input::{CoreInput, InputFile, NetlistInput, RandomCubes};
pub use name::name_from;
pub use plan::{Config, JSON_FORMAT};
pub use request::ConfigRequest;
pub use solved::quoted;
