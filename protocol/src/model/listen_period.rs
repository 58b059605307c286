//! The one setting by which users trade a sleeping node's battery against its delay.

/// How often a sleeping node wakes to listen when it expects nothing: ½, 1, 2, 4, 8 or 16 seconds.
///
/// A new interest takes about this long for each hop, and so does a reading that travels outside a wave.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ListenPeriod(u8);

impl ListenPeriod {
    /// Four seconds, which costs about 1 µA for each direction.
    pub const DEFAULT: Self = Self(3);
    const SHORTEST_MS: u32 = 500;
    const LONGEST: Self = Self(5);

    /// Every period, the shortest first.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..=Self::LONGEST.0).map(Self)
    }

    /// `None` unless this is one of [`all`](Self::all).
    pub fn from_millis(millis: u32) -> Option<Self> {
        Self::all().find(|period| period.as_millis() == millis)
    }

    /// The period's length.
    pub const fn as_millis(self) -> u32 {
        Self::SHORTEST_MS << self.0
    }

    /// How often half a second is doubled. This stands for the period on the air and in flash.
    pub(crate) const fn code(self) -> u8 {
        self.0
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        (code <= Self::LONGEST.0).then_some(Self(code))
    }
}
