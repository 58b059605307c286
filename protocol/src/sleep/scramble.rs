//! Invented beacons, for the tests of recovery.

use crate::{
    ListenPeriod,
    scramble::Chaos,
    wire::sleep::{Beacon, OfferedRoute, Summary, Timing},
};

pub(super) fn beacon(chaos: &mut Chaos) -> Beacon {
    let interests =
        Summary { digest: chaos.rng.u16(..), age: chaos.rng.u32(..1 << 24), is_incomplete: chaos.rng.bool() };
    let timing = ListenPeriod::from_code(chaos.rng.u8(..8)).map(|period| Timing {
        clock: chaos.rng.u32(..),
        period,
        is_open: chaos.rng.bool(),
        is_fast: chaos.rng.bool(),
    });
    let route = (chaos.rng.u8(..4) > 0).then(|| OfferedRoute {
        sink: chaos.node(),
        boot: chaos.rng.u8(..),
        hops: chaos.rng.u8(..) >> chaos.rng.u8(..8),
        parent: chaos.node(),
        price: chaos.rng.u16(..) >> chaos.rng.u8(..16),
        weight: chaos.rng.u8(..),
        age: chaos.rng.u8(..),
    });
    Beacon { interests, timing, route, is_sink_away: chaos.rng.bool() }
}
