//! The command as its users meet it: one module a behaviour.

mod netlists;
mod support;
