//! Invented sinks and costs, and parents that form loops.

use super::{
    Auto,
    advert::Advert,
    bounds::Bound,
    candidates::Candidate,
    load::{Load, Workload},
};
use crate::scramble::{Chaos, Scramble};

impl Scramble for Auto {
    fn scramble(&mut self, chaos: &mut Chaos) {
        let real = self.advert.map(|advert| advert.sink);
        let cost = |chaos: &mut Chaos| chaos.rng.u16(..) >> chaos.rng.u8(..16);
        let advert = |chaos: &mut Chaos| {
            let [boot, hops, charge, load] = chaos.rng.u32(..).to_le_bytes();
            let sink = real.filter(|_| chaos.rng.bool()).unwrap_or_else(|| chaos.node());
            let load = chaos.rng.bool().then_some(Load::from_byte(load));
            Advert { sink, boot, cost: cost(chaos), hops, charge, ahead: core::array::from_fn(|_| chaos.node()), load }
        };
        self.candidates.0.clear();
        self.bounds.0.clear();
        for _ in 0..chaos.rng.u8(..9) {
            let penalty = cost(chaos).into();
            let candidate = Candidate {
                id: chaos.node(),
                advert: advert(chaos),
                heard: chaos.instant(),
                link: cost(chaos),
                penalty,
            };
            self.candidates.put(candidate, None);
            let _ = self.bounds.0.push(Bound { sink: advert(chaos).sink, lowest: cost(chaos), since: chaos.instant() });
        }
        self.advert = chaos.rng.bool().then(|| advert(chaos));
        self.parent = chaos.rng.bool().then(|| chaos.node());
        (self.lost, self.announced, self.random) = (chaos.timer(), cost(chaos), chaos.rng.u8(..));
        let last_offer = Some((chaos.node(), chaos.rng.u16(..)));
        self.workload = Workload {
            sends: chaos.rng.u16(..),
            since: chaos.instant(),
            last_offer,
            average: cost(chaos),
            may_rebalance: chaos.rng.bool(),
        };
        self.beacon.scramble(chaos);
        self.answer.scramble(chaos);
    }
}
