//! Gradients that form loops or lead nowhere, false distances, false initiators and times in the future.

use super::{
    Shortest, UNICAST_CLEARS,
    entry::{Entry, State},
    messages::Path,
};
use crate::{
    MAX_INTERESTS,
    scramble::{Chaos, Scramble},
};

/// A random byte that is mostly small, since a false small distance attracts other nodes.
fn small(chaos: &mut Chaos) -> u8 {
    chaos.rng.u8(..) >> chaos.rng.u8(..8)
}

fn entry(chaos: &mut Chaos) -> Entry {
    let state = match chaos.rng.u8(..8) {
        0 => State::Asking,
        1 => State::Held,
        2 => State::Initiator { broadcast_id: chaos.rng.u8(..), unanswered: small(chaos) },
        _ => {
            let path = Path {
                initiator: chaos.node(),
                distance: small(chaos),
                hops: small(chaos),
                broadcast_id: small(chaos),
            };
            State::Routed { gradient: chaos.node(), upstream: path.distance.wrapping_sub(small(chaos)), path }
        }
    };
    Entry {
        tag: chaos.likely_tag(),
        state,
        time: chaos.instant(),
        newest: chaos.rng.bool().then(|| chaos.node()),
        changed: chaos.rng.bool(),
        wanted: small(chaos),
        clears: small(chaos),
    }
}

impl Scramble for Shortest {
    fn scramble(&mut self, chaos: &mut Chaos) {
        self.entries = (0..chaos.rng.usize(..=MAX_INTERESTS)).map(|_| entry(chaos)).collect();
        self.unicast_clears =
            (0..chaos.rng.usize(..=UNICAST_CLEARS)).map(|_| (chaos.node(), chaos.likely_tag())).collect();
        self.next_check = small(chaos).into();
        (self.ask_gap, self.hold, self.held_since) = (chaos.millis(), chaos.millis(), chaos.instant());
        for timer in [
            &mut self.check_at,
            &mut self.interest_at,
            &mut self.clear_at,
            &mut self.unicast_clear_at,
            &mut self.held_until,
        ] {
            *timer = chaos.timer();
        }
        self.answer.scramble(chaos);
    }
}
