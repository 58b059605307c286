//! Invented sinks, parents that form loops, and rounds from the future.

use super::{
    Camp,
    colour::{Bid, Colour},
    history::HueRecord,
    parents::Parent,
};
use crate::scramble::{Chaos, Scramble};

impl Scramble for Camp {
    fn scramble(&mut self, chaos: &mut Chaos) {
        let real = self.colour;
        let colour = |chaos: &mut Chaos| {
            let near = real.filter(|_| chaos.rng.bool());
            Colour {
                hue: near.map_or_else(|| chaos.node(), |real| real.hue),
                round: near
                    .filter(|_| chaos.rng.bool())
                    .map_or(chaos.rng.u16(..), |real| real.round.wrapping_add(chaos.rng.u16(..20))),
                saturation: chaos.rng.u8(..) | if chaos.rng.bool() { 0xF0 } else { 0 },
                hops: chaos.rng.u8(..),
            }
        };
        self.colour = chaos.rng.bool().then(|| colour(chaos));
        self.parents.0.clear();
        self.history.hues.clear();
        for _ in 0..chaos.rng.u8(..5) {
            let bid = Bid { colour: colour(chaos), value: chaos.rng.u8(..) };
            self.parents.add(Parent { id: chaos.node(), bid, step: chaos.rng.u8(..) });
            let Colour { hue, round, saturation: best, .. } = colour(chaos);
            let _ = self.history.hues.push(HueRecord { hue, round, since: chaos.instant(), best });
        }
        self.is_used = chaos.rng.bool();
        self.history.lost = chaos.timer();
        self.round = (chaos.rng.u16(..), chaos.instant());
        self.beacon.scramble(chaos);
        self.answer.scramble(chaos);
        self.suggestion.scramble(chaos);
    }
}
