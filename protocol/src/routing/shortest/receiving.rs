//! What a station does with its neighbours' INTEREST, CHECK, CLEAR and DATA.

use super::{
    Context, Role, Shortest,
    entry::{State, length},
    messages::{Distance, Message, Path},
};
use crate::{InterestTag, NodeId};

/// Having heard this many offers that are as good as its own, a station does not answer a request.
const ENOUGH_OFFERS: u8 = 3;

impl Shortest {
    pub(super) fn hear_message(&mut self, cx: &mut Context<'_>, from: NodeId, tag: InterestTag, message: Message) {
        match message {
            Message::Interest(theirs) => {
                self.consider(cx, from, tag, Some(theirs));
                if let Some(entry) = self.entry_mut(tag)
                    && entry.path(cx.id).is_some_and(|ours| theirs.distance <= ours.distance)
                {
                    entry.wanted = entry.wanted.saturating_sub(1);
                }
            }
            Message::Check(Some((theirs, gradient))) => {
                self.consider(cx, from, tag, Some(theirs).filter(|_| gradient != cx.id));
                if gradient == cx.id {
                    self.check(cx, from, tag, theirs.distance);
                }
                // An initiator sends no CHECK, so this is the only way for its neighbours to find a shorter path.
                if matches!(cx.role, Role::Sink { .. }) && length(cx, from).is_some_and(|ours| ours < theirs.distance) {
                    self.offer(cx, tag);
                }
            }
            Message::Check(None) => {
                self.consider(cx, from, tag, None);
                self.offer(cx, tag);
            }
            Message::Clear => self.consider(cx, from, tag, None),
        }
    }

    /// Checks that our distance is less than that of a neighbour whose gradient we are, and sends it CLEAR if not.
    pub(super) fn check(&mut self, cx: &mut Context<'_>, from: NodeId, tag: InterestTag, theirs: Distance) {
        let ours = self.entry(tag).and_then(|entry| entry.path(cx.id));
        if ours.is_none_or(|ours| ours.distance >= theirs) {
            self.unicast_clear(cx, from, tag);
        }
    }

    /// Acts on a neighbour's path, or its lack of one. A distance only falls; where it would have to rise, the entry is
    /// cleared.
    fn consider(&mut self, cx: &mut Context<'_>, from: NodeId, tag: InterestTag, theirs: Option<Path>) {
        let Some(entry) = self.entry(tag).filter(|_| matches!(cx.role, Role::Node { .. })) else { return };
        let offered = theirs.zip(length(cx, from)).and_then(|(theirs, length)| theirs.extended(length));
        let path = match entry.state {
            State::Routed { gradient, path, .. } if gradient == from => {
                let Some(theirs) = theirs.filter(|theirs| theirs.distance < path.distance) else {
                    return self.clear(cx, tag);
                };
                let distance = offered.map_or(path.distance, |offered| offered.distance.min(path.distance));
                theirs.extended(distance - theirs.distance)
            }
            State::Routed { path, .. } => offered.filter(|offered| offered.distance < path.distance),
            State::Asking => offered,
            State::Held | State::Initiator { .. } => None,
        };
        if let Some((path, theirs)) = path.zip(theirs) {
            self.enter(cx, tag, State::Routed { gradient: from, upstream: theirs.distance, path });
        }
    }

    fn offer(&mut self, cx: &mut Context<'_>, tag: InterestTag) {
        if let Some(entry) = self.entry_mut(tag).filter(|entry| entry.path(cx.id).is_some()) {
            entry.wanted = ENOUGH_OFFERS;
            self.answer.request(cx.now, cx.rng);
        }
    }
}
