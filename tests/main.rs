//! The command as its users meet it: one module a behaviour.

mod chain_test;
mod config;
mod cube_files;
mod examples;
mod netlists;
mod output;
mod sim;
mod support;
mod tree;
