//! A sink's part: it advertises which interests it wants, and leaves building the trees to the nodes.

use super::{
    messages::{Advert, Path, RouteOffer, Tags},
    sinks::ROUND,
};
use crate::{
    Instant, Routing,
    routing::{Context, Role},
    time::{Millis, SECOND},
    wire::packet::Messages,
};

/// How far an advertisement goes. A sink cannot know where its sources are, so this is a whole field's width.
const TTL: u8 = 64;
/// A sink that has given up its last interest advertises that for this long, which tears its branches down.
const WITHDRAWAL_TIME: Millis = 8 * SECOND;

#[derive(Debug)]
pub(super) struct Advertiser {
    pub(super) round: u8,
    pub(super) stated: Instant,
    pub(super) tags: Tags,
    /// Whether the sink has an interest, or has yet to advertise that it has none left.
    pub(super) is_active: bool,
    pub(super) due: bool,
}

impl Advertiser {
    pub(super) fn new(now: Instant) -> Self {
        Self { round: 0, stated: now, tags: Tags::new(), is_active: false, due: false }
    }

    pub(super) fn begin_round(&mut self, now: Instant) {
        (self.round, self.stated, self.due) = (self.round.wrapping_add(1), now, true);
    }

    /// Begins a round if one is due. Returns whether the interests have changed.
    pub(super) fn update(&mut self, cx: &Context<'_>) -> bool {
        let mut tags: Tags = cx.interests.routed_by(Routing::Multicast).map(|entry| entry.tag()).collect();
        tags.sort_unstable();
        let (has_changed, age) = (tags != self.tags, cx.now - self.stated);
        self.is_active = has_changed || !tags.is_empty() || self.is_active && (0..WITHDRAWAL_TIME).contains(&age);
        self.tags = tags;
        if has_changed || self.is_active && !(0..ROUND).contains(&age) {
            self.begin_round(cx.now);
        }
        has_changed
    }

    /// Answers a node that lacks a route to this sink, or is wrong about its interests.
    pub(super) fn hear(&mut self, cx: &Context<'_>, advert: &Advert) {
        if advert.sink != cx.id {
            return;
        }
        // An advertisement from before a reboot, or an invented one, is replaced only by a later round, so begin one.
        if advert.tags != self.tags && advert.staleness < cx.now - self.stated + 4 * SECOND {
            self.round = advert.round;
            self.begin_round(cx.now);
        }
        self.due |= advert.tags != self.tags || advert.offer.asks || advert.staleness > ROUND;
    }

    pub(super) fn write(&mut self, cx: &Context<'_>, out: &mut Messages) -> Option<()> {
        if !core::mem::take(&mut self.due) {
            return None;
        }
        let path = (cx.role == Role::Sink { accepting: true }).then_some(Path { via: cx.id, cost: 0, hops: 0 });
        let (offer, staleness) = (RouteOffer { path, asks: false }, cx.now - self.stated);
        Advert { sink: cx.id, round: self.round, staleness, ttl: TTL, offer, tags: self.tags.clone() }.write(out)
    }
}
