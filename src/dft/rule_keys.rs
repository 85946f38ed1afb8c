//! The keys of the `[scan]` table that control DRC.

use crate::formats::settings::{Given, OneOf};

#[derive(Clone, Debug, Default)]
pub struct RuleKeys {
    /// Flip-flops to keep out of the chains. `*` matches any text.
    pub exclude: Option<Given<Vec<String>>>,
    pub unknowns: Option<Given<Unknowns>>,
    /// Library cells that insertion must not add. `*` matches any text.
    pub dont_use: Option<Given<Vec<String>>>,
}

impl RuleKeys {
    pub fn blocks_unknowns(&self) -> bool {
        self.unknowns.as_ref().is_none_or(|it| it.value == Unknowns::Block)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknowns {
    /// Test logic blocks each X source, so that no scan cell captures X.
    Block,
    /// Scan cells capture X, and the compactor masks it.
    Mask,
}

impl Unknowns {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[("block", Self::Block), ("mask", Self::Mask)]);
}
