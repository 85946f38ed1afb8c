//! Helpers for generated hardware: Verilog modules and text, and gate counts.

mod gates;
mod text;

pub use gates::Gates;
pub use text::{bits_for, comment, concatenation, literal, range, select, spread, widen, wrap};

/// One file of `rtl/`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Module {
    pub name: String,
    pub text: String,
}

impl Module {
    /// Renders the module `NAME_part`.
    pub fn new(name: &str, part: &str, view: &impl askama::Template) -> Self {
        Self { name: format!("{name}_{part}"), text: render(view) }
    }
}

/// Renders a template, with exactly one newline at the end.
pub fn render(view: &impl askama::Template) -> String {
    let text = view.render().expect("views print only plain values");
    format!("{}\n", text.trim_end())
}
