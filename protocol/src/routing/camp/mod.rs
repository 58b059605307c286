//! CAMP (Michalski and Makowski): clusters of one hue around each sink, with a saturation that falls away from it.
//!
//! BID offers a colour, CALL asks for one, and a SEND shows its sender's colour to all who overhear it.
//! `docs/research/camp.md` lists where this departs from the paper.

mod colour;
mod history;
mod joining;
mod parents;
#[cfg(feature = "scramble")]
mod scramble;

use fastrand::Rng;

use self::{
    colour::{Bid, Colour, FULL},
    history::History,
    parents::{BID_MARGIN, Parents, step},
};
use super::{Batching, Context, Decision, Hop, Outcome, Role, RouteQuery, Scheme};
use crate::{
    Destination, Edge, EdgeKind, Instant, InterestTag, NodeId, Routing, Structure,
    time::{MINUTE, Millis, SECOND, earliest},
    timer::{Beacon, Throttle},
    wire::{
        codec::Reader,
        message::{SendHead, kind},
        packet::Messages,
    },
};

/// How often a sink begins a round, which costs each node one BID.
const ROUND: Millis = MINUTE;
/// A colour expires when its round has stood still for this long: its sink is dead, or the route is a loop. Shorter
/// would let a few lost BIDs expire it. A node that has something to send finds out far sooner.
const COLOUR_TIMEOUT: Millis = 5 * ROUND;
/// A neighbour that lags more rounds than this has lost touch with the sink.
const MAX_LAG: u16 = 3;

pub(crate) struct Camp {
    /// `None` is the paper's gray: the station is in no cluster.
    colour: Option<Colour>,
    parents: Parents,
    history: History,
    /// A sink's round, and when it began.
    round: (u16, Instant),
    /// Whether any interest uses CAMP.
    is_used: bool,
    /// Times the BID that announces the colour, or the CALL that announces its lack. They are frequent after a change,
    /// since neighbours estimate links from them.
    beacon: Beacon<{ SECOND / 4 }, { 3 * ROUND }>,
    /// Times the same message for a neighbour that needs it now.
    answer: Throttle<{ SECOND / 4 }, { 8 * SECOND }>,
    /// Times the delayed BID for a neighbour whose route is worse than ours. It slows down, since the neighbour may
    /// never hear us.
    suggestion: Throttle<{ SECOND }, { 4 * ROUND }>,
}

impl Camp {
    pub(super) fn new(now: Instant, rng: &mut Rng) -> Self {
        Self {
            colour: None,
            parents: Parents::default(),
            history: History::default(),
            round: (rng.u16(..), now),
            is_used: false,
            beacon: Beacon::new(now, rng),
            answer: Throttle::default(),
            suggestion: Throttle::default(),
        }
    }

    /// Derives the colour from the role and the parents, and tells the neighbours of a change.
    fn update(&mut self, cx: &mut Context<'_>) {
        let colour = match cx.role {
            Role::Sink { accepting } => {
                if !(0..ROUND).contains(&(cx.now - self.round.1)) {
                    self.round = (self.round.0.wrapping_add(1), cx.now);
                }
                accepting.then_some(Colour { hue: cx.id, round: self.round.0, saturation: FULL, hops: 0 })
            }
            Role::Node { .. } => self.derive_colour(cx),
        };
        match (core::mem::replace(&mut self.colour, colour), colour) {
            (None, None) => {}
            (Some(old), Some(new)) if old.hue == new.hue => {
                if (old.round, old.saturation) != (new.round, new.saturation) {
                    self.answer.request(cx.now, cx.rng);
                }
            }
            _ => {
                self.history.lost = colour.is_none().then_some(cx.now);
                self.beacon.reset(cx.now, cx.rng);
            }
        }
    }

    /// The paper's equation 1. The battery is the one factor, and a full queue stands for a busy processor.
    fn bid_value(role: Role) -> u8 {
        match role {
            Role::Sink { .. } => u8::MAX,
            Role::Node { battery, room, .. } => (u16::from(room) * u16::from(battery.min(100)) / 100) as u8,
        }
    }

    /// Whether the sender of an overheard SEND would do better with this station as its parent.
    fn outbids(&self, cx: &Context<'_>, sender: NodeId, theirs: Bid) -> Option<bool> {
        let ours = self.colour?;
        let offered = ours.saturation.saturating_sub(step(cx.neighbours.quality(sender)?));
        let bids_higher = Self::bid_value(cx.role) > theirs.value.saturating_add(BID_MARGIN);
        let needed =
            theirs.colour.saturation.saturating_add(u8::from(!bids_higher) + u8::from(ours.hue != theirs.colour.hue));
        Some(offered >= needed)
    }
}

impl Scheme for Camp {
    fn interests_changed(&mut self, cx: &mut Context<'_>) {
        let is_used = cx.interests.routed_by(Routing::Camp).next().is_some();
        if is_used != self.is_used {
            *self = Self { is_used, ..Self::new(cx.now, cx.rng) };
        }
        self.update(cx);
    }

    fn restart(&mut self, cx: &mut Context<'_>) {
        self.round = (self.round.0.wrapping_add(1), cx.now);
        self.beacon.reset(cx.now, cx.rng);
        self.update(cx);
    }

    fn hear(&mut self, cx: &mut Context<'_>, from: NodeId, kind: u8, body: Reader<'_>) -> Option<()> {
        match kind {
            kind::BID => self.consider(cx, from, Bid::read(body)?),
            // Only a node without a colour sends CALL, so the sender is no parent any more.
            kind::CALL => self.parents.remove(from),
            _ => return None,
        }
        self.update(cx);
        if kind == kind::CALL && self.colour.is_some() {
            self.answer.request(cx.now, cx.rng);
        }
        Some(())
    }

    fn hear_send(&mut self, cx: &mut Context<'_>, from: NodeId, head: &SendHead<'_>) -> Option<()> {
        let theirs = Bid::read(Reader(head.route))?;
        if let Some(parent) = self.parents.get(from) {
            let value = parent.bid.value;
            if head.receiver == cx.id {
                self.parents.remove(from);
            } else {
                self.consider(cx, from, Bid { value, ..theirs });
            }
            self.update(cx);
        }
        if head.receiver == cx.id {
            // Saturation must rise towards the sink. If it does not, the sender holds an old colour of ours, and needs
            // a BID.
            let is_sound = |ours: Colour| ours.hue == theirs.colour.hue && ours.saturation > theirs.colour.saturation;
            if !self.colour.is_some_and(is_sound) || Self::bid_value(cx.role).abs_diff(theirs.value) > 2 * BID_MARGIN {
                self.answer.request(cx.now, cx.rng);
            }
        } else if self.outbids(cx, from, theirs) == Some(true) {
            self.suggestion.request(cx.now, cx.rng);
        }
        Some(())
    }

    fn next_hop(&mut self, _: &mut Context<'_>, _: RouteQuery, keep: Option<NodeId>) -> Decision {
        let parent = keep.and_then(|id| self.parents.get(id)).or(self.parents.0.first());
        let hop = parent.zip(self.colour).and_then(|(parent, colour)| {
            let header = Bid { colour, value: parent.bid.value }.header()?;
            Some(Hop { overheard: true, batching: Batching::All, ..Hop::new(parent.id, header) })
        });
        hop.map_or(Decision::Wait, Decision::Forward)
    }

    fn sent(&mut self, cx: &mut Context<'_>, to: NodeId, outcome: Outcome) {
        if let Some(parent) = self.parents.get_mut(to).filter(|_| outcome == Outcome::Full) {
            parent.bid.value = 0;
        }
        self.update(cx);
    }

    fn write(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<Destination> {
        self.update(cx);
        match self.colour {
            Some(colour) => Bid { colour, value: Self::bid_value(cx.role) }.write_message(out),
            None => out.item(kind::CALL, |_| Some(())),
        }?;
        self.beacon.sent(cx.now, cx.rng);
        self.answer.sent(cx.now);
        self.suggestion.sent(cx.now);
        Some(Destination::Broadcast)
    }

    fn next_write(&self) -> Option<Instant> {
        earliest([Some(self.beacon.deadline()), self.answer.deadline(), self.suggestion.deadline()])
            .filter(|_| self.is_used)
    }

    fn audit(&mut self, cx: &mut Context<'_>) {
        self.history.audit(cx.now);
        self.beacon.audit(cx.now);
        self.answer.audit(cx.now);
        self.suggestion.audit(cx.now);
        self.interests_changed(cx);
    }

    fn structure(&self, cx: &Context<'_>, tag: InterestTag) -> Option<Structure> {
        let shares = [100].into_iter().chain(core::iter::repeat(0));
        let edges = self.parents.0.iter().zip(shares).map(|(parent, share)| Edge {
            to: parent.id,
            kind: EdgeKind::Parent,
            share,
        });
        let mut structure = Structure::new(cx.id, tag, edges);
        (structure.sink, structure.hops) = self.colour.map(|colour| (colour.hue, colour.hops)).unzip();
        Some(structure)
    }

    #[cfg(feature = "scramble")]
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        crate::scramble::Scramble::scramble(self, chaos);
    }
}
