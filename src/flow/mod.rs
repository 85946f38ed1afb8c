//! Each command's steps, in order.

pub mod atpg;
pub mod build;
mod choose;
mod encode;
pub mod explore;
pub mod faultsim;
mod generate;
mod given;
pub mod init;
mod insert;
mod ledger;
mod output;
#[cfg(test)]
mod read_back;
pub mod sim;
mod synth;
#[cfg(test)]
mod tests;
mod tool;
mod unhide;
mod workload;
mod write;

