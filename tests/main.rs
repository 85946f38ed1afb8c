//! The command as its users meet it: one module a behaviour.

mod examples;
mod netlists;
mod support;
