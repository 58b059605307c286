//! When to send. All nodes sample at the same moment, and the readings move towards the sink as one *wave*: each node
//! has its *turn* after its children and before its parent, so that their records share frames.

use crate::time::Millis;

/// The wave reaches the sink after this many sixteenths of `max_delay`. The rest is left for retries.
const SIXTEENTHS: Millis = 15;
/// Nodes at this depth send half-way through the wave. Turns get shorter with depth, so that a field of any depth fits;
/// a higher number gives deep fields more time for each hop, and shallow ones less.
const HALF_WAY: Millis = 10;
/// A node begins within this part of its turn, out of 256. The rest is for its retries.
const START_WINDOW: Millis = 128;

/// Sleeping nodes need more time for each hop, since their retries are further apart. Each turn begins at this many
/// 256ths of the parent's time: at a minute's delay it lasts 3 s at the sink, 1.6 s at ten hops and 0.5 s at thirty.
const SLOTTED_RATIO: Millis = 240;
/// A sleeping node begins within this part of its turn, out of 256.
const SLOTTED_START_WINDOW: Millis = 80;

/// As [`turn`], for a node whose route leads through slots.
pub(super) fn turn_in_slots(hops: u8, phase: u8, max_delay: Millis) -> Millis {
    let parents = (1..hops.min(64)).fold(max_delay * 256 * SIXTEENTHS / 16, |time, _| time * SLOTTED_RATIO / 256) / 256;
    let own = parents * SLOTTED_RATIO / 256;
    own + (parents - own) * SLOTTED_START_WINDOW * Millis::from(phase) / (256 * 256)
}

/// How long after a sample's time a node at this depth sends. `phase` keeps nodes of one depth apart.
pub(super) fn turn(hops: u8, phase: u8, max_delay: Millis) -> Millis {
    let begins = |depth: Millis| max_delay * SIXTEENTHS * HALF_WAY / (16 * (depth + HALF_WAY));
    let (own, parents) = (begins(hops.max(1).into()), begins(Millis::from(hops.max(1)) - 1));
    own + (parents - own) * START_WINDOW * Millis::from(phase) / (256 * 256)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn children_send_before_their_parents_and_all_within_the_delay() {
        assert!(turn(1, u8::MAX, 60_000) < 55_000);
        for hops in 1..60 {
            assert!(turn(hops + 1, u8::MAX, 60_000) + 50 < turn(hops, 0, 60_000));
        }
    }
}
