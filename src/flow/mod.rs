//! Each command's steps, in order.

pub mod faultsim;
