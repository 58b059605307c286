//! Invented sinks and merge points, branches that form loops, and advertisements from the future.

use super::{
    Multicast,
    advertiser::Advertiser,
    countdown::Countdown,
    election::Election,
    grafts::{GraftPoint, Grafts},
    messages::{Candidate, Path, Tags},
    search::Search,
    sinks::{MAX_SINKS, SinkEntry},
    tree::Tree,
    uplink::Uplink,
};
use crate::{
    MAX_INTERESTS,
    scramble::{Chaos, Scramble},
};

/// A random byte. Half of them are small, and so plausible.
fn byte(chaos: &mut Chaos) -> u8 {
    chaos.rng.u8(..) >> if chaos.rng.bool() { 5 } else { 0 }
}

fn cost(chaos: &mut Chaos) -> u16 {
    chaos.rng.u16(..) >> chaos.rng.u32(..16)
}

fn countdown(chaos: &mut Chaos) -> Countdown {
    Countdown(byte(chaos))
}

fn maybe<T>(chaos: &mut Chaos, make: impl FnOnce(&mut Chaos) -> T) -> Option<T> {
    (chaos.rng.u8(..4) != 0).then(|| make(chaos))
}

fn tags(chaos: &mut Chaos) -> Tags {
    (0..chaos.rng.usize(..=MAX_INTERESTS)).map(|_| chaos.likely_tag()).collect()
}

fn uplink(chaos: &mut Chaos) -> Uplink {
    let path = |chaos: &mut Chaos| Path { via: chaos.node(), cost: cost(chaos), hops: byte(chaos) };
    Uplink {
        path: maybe(chaos, path),
        beyond: cost(chaos),
        floor: maybe(chaos, byte),
        advertised: maybe(chaos, path),
        asks: chaos.rng.bool(),
        lease: countdown(chaos),
        hold_down: countdown(chaos),
        growth_limit: countdown(chaos),
    }
}

fn tree(chaos: &mut Chaos) -> Tree {
    let candidate = |chaos: &mut Chaos| Candidate { id: chaos.node(), sinks: byte(chaos), distance: cost(chaos) };
    Tree {
        tag: chaos.likely_tag(),
        is_source: chaos.rng.bool(),
        sinks: chaos.rng.u8(..),
        below: byte(chaos),
        merge: maybe(chaos, Chaos::node),
        uplink: uplink(chaos),
        children: (0..chaos.rng.u8(..=4)).map(|_| (chaos.node(), countdown(chaos))).collect(),
        election: Election {
            best: maybe(chaos, candidate),
            window: countdown(chaos),
            term: countdown(chaos),
            hold_off: countdown(chaos),
            repeat: countdown(chaos),
            due: chaos.rng.bool(),
            is_last_resort: chaos.rng.bool(),
        },
        search: Search {
            tries: byte(chaos),
            pause: countdown(chaos),
            helping: countdown(chaos),
            ttl: byte(chaos),
            recent: countdown(chaos),
            due: chaos.rng.bool(),
        },
        grafts: Grafts {
            points: core::array::from_fn(|_| {
                maybe(chaos, |chaos| GraftPoint { branch_sink: byte(chaos), hops: byte(chaos) })
            }),
            unbid: chaos.rng.u8(..),
            delay: countdown(chaos),
        },
        settling: countdown(chaos),
        keep_alive: countdown(chaos),
        suppression: countdown(chaos),
        repeat: countdown(chaos),
        named: chaos.rng.u16(..),
        due: chaos.rng.bool(),
    }
}

impl Scramble for Multicast {
    fn scramble(&mut self, chaos: &mut Chaos) {
        let real = core::mem::take(&mut self.sinks.0);
        for index in 0..chaos.rng.usize(..=MAX_SINKS) {
            let _ = self.sinks.0.push(SinkEntry {
                id: real.get(index).filter(|_| chaos.rng.bool()).map_or_else(|| chaos.node(), |sink| sink.id),
                round: chaos.rng.u8(..),
                ttl: byte(chaos),
                stated: chaos.instant(),
                tags: tags(chaos),
                uplink: uplink(chaos),
                repair_wait: countdown(chaos),
                due: chaos.rng.bool(),
            });
        }
        self.trees = (0..chaos.rng.usize(..=MAX_INTERESTS)).map(|_| tree(chaos)).collect();
        self.advertiser = Advertiser {
            round: chaos.rng.u8(..),
            stated: chaos.instant(),
            tags: tags(chaos),
            is_active: chaos.rng.bool(),
            due: chaos.rng.bool(),
        };
        (self.ticked, self.wake, self.urgent_at) = (chaos.instant(), chaos.timer(), chaos.timer());
        self.beacon.scramble(chaos);
        self.answer.scramble(chaos);
    }
}
