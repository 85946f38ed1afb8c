//! What the `[scan]` table says of the design rules.

use crate::formats::settings::{Given, OneOf};

/// What the `[scan]` table says of the rules.
#[derive(Clone, Debug, Default)]
pub struct RuleKeys {
    /// Flip-flops that stay out of the chains; `*` stands for any text.
    pub exclude: Option<Given<Vec<String>>>,
    pub unknowns: Option<Given<Unknowns>>,
    /// Library cells that are never added; `*` stands for any text.
    pub dont_use: Option<Given<Vec<String>>>,
}

impl RuleKeys {
    pub fn blocks_unknowns(&self) -> bool {
        self.unknowns.as_ref().is_none_or(|it| it.value == Unknowns::Block)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknowns {
    /// Test logic keeps them from the scan cells.
    Block,
    /// They are captured, and the compactor's mask hides them.
    Mask,
}

impl Unknowns {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[("block", Self::Block), ("mask", Self::Mask)]);
}
