//! What becomes of the bits that nothing decides.

use crate::base::{Random, RngExt};
use crate::formats::settings::OneOf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    /// The least shift power that the scheme can find.
    Aware,
    /// The least capture power. What that leaves open, a scheme fills as for `Aware`.
    Capture,
    Random,
    Zero,
    One,
    /// Each open bit repeats its neighbour in the chain.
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

    /// The value of an open bit, for the fills that ignore its neighbours.
    pub fn blind(self, random: &mut Random) -> Option<bool> {
        match self {
            Self::Random => Some(random.random()),
            Self::Zero => Some(false),
            Self::One => Some(true),
            Self::Aware | Self::Capture | Self::MinTransition => None,
        }
    }

    /// Fills the bits that one chain takes, given in the order they are loaded.
    pub fn chain(self, bits: &[Option<bool>], random: &mut Random) -> Vec<bool> {
        // A transition toggles every cell that it passes, so it should enter as late as it can.
        let mut last = self == Self::MinTransition && bits.iter().flatten().next() == Some(&true);
        let fill = |bit: &Option<bool>| {
            last = bit.or_else(|| self.blind(random)).unwrap_or(last);
            last
        };
        bits.iter().map(fill).collect()
    }
}
