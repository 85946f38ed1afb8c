//! The kinds of fill, and how each sets the don't-care bits of a single chain.

use crate::base::{Random, RngExt};
use crate::formats::settings::OneOf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    /// The least shift power that the scheme can find.
    Aware,
    /// The least capture power. The bits that this leaves X are filled as for `Aware`.
    Capture,
    Random,
    Zero,
    One,
    /// Each don't-care bit repeats its neighbour in the chain.
    MinTransition,
}

impl Fill {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[
        ("aware", Self::Aware),
        ("capture", Self::Capture),
        ("random", Self::Random),
        ("zero", Self::Zero),
        ("one", Self::One),
        ("min-transition", Self::MinTransition),
    ]);

    /// The value of a don't-care bit, or `None` if this fill depends on the bit's neighbours.
    pub fn independent_bit(self, random: &mut Random) -> Option<bool> {
        match self {
            Self::Random => Some(random.random()),
            Self::Zero => Some(false),
            Self::One => Some(true),
            Self::Aware | Self::Capture | Self::MinTransition => None,
        }
    }

    /// Fills the bits that one chain takes, given in the order they are loaded.
    pub fn chain(self, bits: &[Option<bool>], random: &mut Random) -> Vec<bool> {
        // A transition toggles every cell that it shifts through, so it should enter late.
        let mut last = self == Self::MinTransition && bits.iter().flatten().next() == Some(&true);
        let fill = |bit: &Option<bool>| {
            last = bit.or_else(|| self.independent_bit(random)).unwrap_or(last);
            last
        };
        bits.iter().map(fill).collect()
    }
}
