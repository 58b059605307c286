//! Invented tasks, gradients that form loops, and expiries from the future.

use super::{
    Diffusion,
    cache::{Cache, CachedEvent, CachedReading, Upstream},
    gradient::{Cost, Gradient, Gradients, MAX_GRADIENTS, Rate},
    messages::{Event, Plea, Spread},
    task::{Key, MAX_MEMBERS, Owed, Task},
    timers::{Expiry, Retry},
};
use crate::{
    MAX_INTERESTS,
    scramble::{Chaos, Scramble},
    time::MINUTE,
    wire::record::RecordId,
};

fn some<T>(chaos: &mut Chaos, make: impl FnOnce(&mut Chaos) -> T) -> Option<T> {
    chaos.rng.bool().then(|| make(chaos))
}

fn list<T, const N: usize>(chaos: &mut Chaos, mut make: impl FnMut(&mut Chaos) -> T) -> heapless::Vec<T, N> {
    (0..chaos.rng.usize(..=N)).map(|_| make(chaos)).collect()
}

/// A random expiry, which is often a plausible one.
fn expiry(chaos: &mut Chaos) -> Expiry {
    Expiry::at(if chaos.rng.bool() { chaos.instant() } else { chaos.now + chaos.rng.i64(0..5 * MINUTE) })
}

fn cost(chaos: &mut Chaos) -> Cost {
    chaos.rng.u16(..) >> chaos.rng.u8(..16)
}

fn task(chaos: &mut Chaos) -> Task {
    let members = if chaos.rng.bool() { 1 } else { chaos.rng.usize(..=MAX_MEMBERS) };
    let gradient = |chaos: &mut Chaos| Gradient {
        to: chaos.node(),
        rate: if chaos.rng.bool() { Rate::Full } else { Rate::Exploratory },
        expiry: expiry(chaos),
        cost: cost(chaos),
    };
    Task {
        members: (0..members).map(|_| chaos.likely_tag()).collect(),
        gradients: Gradients(list::<_, MAX_GRADIENTS>(chaos, gradient).into_iter().collect()),
        period_s: chaos.rng.u8(..),
        is_source: chaos.rng.bool(),
        owed: Owed { explore: chaos.rng.bool(), event: chaos.rng.bool(), weaken: chaos.rng.bool() },
        round: chaos.instant(),
        rounds: chaos.rng.u8(..),
        spread: [Spread::Cached, Spread::Geographic, Spread::Flood][chaos.rng.usize(..3)],
        remoteness: chaos.rng.u16(..),
        passed: chaos.rng.bool(),
        path: some(chaos, Chaos::node),
        advertised: some(chaos, cost),
        lowest_in_period: cost(chaos),
        lowest_in_round: cost(chaos),
        stranded: some(chaos, |chaos| chaos.rng.u8(..)),
        waiting: chaos.rng.bool(),
        quiet_until: some(chaos, expiry),
        carrying_until: some(chaos, expiry),
    }
}

fn cache(chaos: &mut Chaos) -> Cache {
    let seen = |chaos: &mut Chaos| CachedEvent {
        key: Key(chaos.likely_tag().0),
        event: Event {
            source: chaos.node(),
            number: chaos.rng.u8(..),
            urgent: chaos.rng.bool(),
            pleading: chaos.rng.bool(),
            delay: cost(chaos),
            cost_limit: cost(chaos),
        },
        from: chaos.node(),
        expiry: expiry(chaos),
        to_relay: chaos.rng.bool(),
        is_reinforced: chaos.rng.bool(),
        reinforcements: chaos.rng.u8(..),
    };
    let passed = |chaos: &mut Chaos| CachedReading {
        id: RecordId { tag: chaos.likely_tag(), sample: chaos.rng.u32(..), node: chaos.node() },
        hops: chaos.rng.u8(..),
        returned: chaos.rng.bool(),
        path: some(chaos, Chaos::node),
    };
    let upstream = |chaos: &mut Chaos| Upstream {
        key: Key(chaos.likely_tag().0),
        from: chaos.node(),
        expiry: some(chaos, expiry),
    };
    Cache { events: list(chaos, seen), readings: list(chaos, passed), upstreams: list(chaos, upstream) }
}

impl Scramble for Diffusion {
    fn scramble(&mut self, chaos: &mut Chaos) {
        self.tasks = list::<_, MAX_INTERESTS>(chaos, task);
        self.cache = cache(chaos);
        self.plea = Plea(list(chaos, Chaos::likely_tag));
        (self.number, self.soon) = (chaos.rng.u8(..), chaos.timer());
        self.exploring.scramble(chaos);
        self.correcting.scramble(chaos);
        self.searching = Retry { at: chaos.timer(), gap: chaos.millis() };
        self.pleading = Retry { at: chaos.timer(), gap: chaos.millis() };
    }
}
