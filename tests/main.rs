//! The command as its users meet it: one module a behaviour.

mod atpg;
mod chain_test;
mod choice;
mod config;
mod constraints;
mod cube_files;
mod docs;
mod examples;
mod generation;
mod insertion;
mod integration;
mod linear;
mod lpils;
mod mdc;
mod netlists;
mod output;
mod pages;
mod power;
mod release;
mod sim;
mod stil;
mod support;
mod synth;
mod tree;
mod tutorial;
mod xor;
