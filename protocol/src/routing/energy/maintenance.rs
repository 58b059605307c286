//! Repair between floods: a search that widens, and asking the sink for an early flood.

use super::{
    Energy, ROUND,
    message::{Reflood, Repair},
};
use crate::{
    Destination, Instant, NodeId,
    routing::{Context, Role},
    time::{Millis, SECOND},
    timer::about,
    wire::{packet::Messages, record::MAX_HOPS},
};

/// A node without a route waits up to this long before its first REPAIR: a new interest's flood may be about to arrive,
/// and a hold-down has to end. Each further wait is half as long again, up to a round.
const FIRST_WAIT: Millis = 3 * SECOND;
/// The first REPAIRs go to the neighbours alone, since most fail only by a lost frame. Then the reach triples.
const ONE_HOP_TRIES: u8 = 2;

/// The expanding-ring search of a node that has readings and no route.
#[derive(Debug, Clone, Copy)]
pub(super) struct Search {
    pub(super) at: Instant,
    pub(super) tries: u8,
}

impl Search {
    fn after(tries: u8, cx: &mut Context<'_>) -> Self {
        Self { at: cx.now + about(cx.rng, Self::wait(tries)), tries }
    }

    fn wait(tries: u8) -> Millis {
        (0..tries).fold(FIRST_WAIT, |wait, _| (wait * 3 / 2).min(ROUND))
    }

    fn reach(self) -> u8 {
        3u8.saturating_pow(self.tries.saturating_sub(ONE_HOP_TRIES - 1).into()).min(MAX_HOPS)
    }

    pub(super) fn audit(&mut self, now: Instant) {
        self.at = self.at.min(now + Self::wait(self.tries));
    }
}

impl Energy {
    pub(super) fn schedule_search(&mut self, cx: &mut Context<'_>) {
        let is_stranded = self.flows.iter().any(|(_, flow)| flow.is_stranded(cx));
        self.search = is_stranded.then(|| self.search.unwrap_or_else(|| Search::after(0, cx)));
    }

    /// If the search's next try is due, makes a REPAIR due for each stranded flow, and returns true.
    pub(super) fn request_repair(&mut self, cx: &mut Context<'_>) -> bool {
        let Some(search) = self.search.filter(|search| search.at <= cx.now) else { return false };
        for (_, flow) in self.flows.iter_mut().filter(|(_, flow)| flow.is_stranded(cx)) {
            flow.reach = search.reach();
            flow.owe(1);
        }
        self.search = Some(Search::after(search.tries.saturating_add(1), cx));
        true
    }

    pub(super) fn hear_repair(&mut self, cx: &mut Context<'_>, from: NodeId, repair: Repair) {
        let Some(flow) = self.flow(repair.tag) else { return };
        flow.hear_repair(cx, from, repair);
        if repair.wants_flood && repair.reach > 0 {
            self.ask_for_flood(cx, Reflood { tag: repair.tag, links_left: MAX_HOPS });
        }
    }

    pub(super) fn ask_for_flood(&mut self, cx: &mut Context<'_>, reflood: Reflood) {
        if self.flow(reflood.tag).is_some_and(|flow| flow.offer(cx).is_some()) {
            self.reflood = Some(reflood);
            self.reflooding.request(cx.now, cx.rng);
        }
    }

    /// Passes a REFLOOD to the primary. A sink floods all its requests instead, since what broke one route has likely
    /// broken others.
    pub(super) fn write_reflood(&mut self, cx: &Context<'_>, out: &mut Messages) -> Option<Destination> {
        self.reflooding.sent(cx.now);
        let Reflood { tag, links_left } = self.reflood.take()?;
        if matches!(cx.role, Role::Sink { .. }) {
            self.flows.iter_mut().for_each(|(_, flow)| flow.flood(cx));
            return None;
        }
        let (primary, _) = self.flow(tag)?.candidates.primary(cx)?;
        Reflood { tag, links_left: links_left.checked_sub(1)? }.write(out)?;
        Some(Destination::Node(primary.id))
    }
}
