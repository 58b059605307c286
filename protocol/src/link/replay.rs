//! Which of a neighbour's frame counters have been seen.

/// The highest counter, and a bit for it and for each of the 31 before it.
///
/// Counters wrap, so "higher" means less than half the range ahead.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Window {
    pub(super) highest: u32,
    pub(super) seen: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Freshness {
    Newest,
    /// Overtaken by a later packet, but not seen before.
    Late,
    Seen,
    /// Too far back to tell.
    TooOld,
}

impl Window {
    /// Earlier counters count as seen, since a packet from before the first that we hear may be a replay.
    pub(super) fn starting_at(counter: u32) -> Self {
        Self { highest: counter, seen: u32::MAX }
    }

    /// Judges a counter and marks it as seen.
    pub(super) fn check(&mut self, counter: u32) -> Freshness {
        let ahead = counter.wrapping_sub(self.highest);
        if ahead as i32 > 0 {
            *self = Self { highest: counter, seen: self.seen.unbounded_shl(ahead) | 1 };
            return Freshness::Newest;
        }
        match 1u32.checked_shl(ahead.wrapping_neg()) {
            None => Freshness::TooOld,
            Some(bit) if self.seen & bit != 0 => Freshness::Seen,
            Some(bit) => {
                self.seen |= bit;
                Freshness::Late
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Freshness::*, *};

    #[test]
    fn each_counter_passes_once_also_across_the_wrap() {
        let mut window = Window::starting_at(u32::MAX - 1);
        let counters = [u32::MAX - 2, 1, 1, u32::MAX, u32::MAX, 40, 9, 8];
        assert_eq!(
            counters.map(|counter| window.check(counter)),
            [Seen, Newest, Seen, Late, Seen, Newest, Late, TooOld]
        );
    }
}
