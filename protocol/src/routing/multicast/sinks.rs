//! The paper's first two phases: a node's table of sinks, filled by their advertisements. All interests share it.

use core::cmp::Ordering;

use heapless::Vec;

use super::{
    countdown::Countdown,
    messages::{Advert, Path, Tags},
    uplink::Uplink,
};
use crate::{
    Instant, InterestTag, NodeId,
    routing::{Context, Targets},
    time::{MINUTE, Millis, SECOND},
    wire::packet::Messages,
};

/// The most sinks in a node's table: as many as a SEND's header can name.
pub(super) const MAX_SINKS: usize = 7;
/// How often a sink advertises itself, which costs each node a frame.
pub(super) const ROUND: Millis = MINUTE;
/// A node asks its neighbours for a round that is this late, so that a lossy link does not make a sink expire.
const OVERDUE: Millis = ROUND * 5 / 3;
/// A sink that has not advertised for this long gets no more copies. Longer would bridge a longer outage of a gateway,
/// and keep an invented sink for longer.
pub(super) const SINK_TIMEOUT: Millis = 4 * ROUND;
/// Added to the staleness at each hop. It is more than a hop takes, so that going in circles keeps nothing fresh.
const HOP_PENALTY: Millis = 25;
/// Advertisements closer together than this are put in order by their rounds, since paths differ in their delay.
const CLOSE: Millis = 4 * SECOND;
/// Even a nearly full queue keeps the copies for an unreachable sink this long, which is more than a repair takes.
const REPAIR_WAIT: Countdown = Countdown(30);

#[derive(Debug)]
pub(super) struct SinkEntry {
    pub(super) id: NodeId,
    pub(super) round: u8,
    pub(super) ttl: u8,
    /// When the sink advertised, by our clock.
    pub(super) stated: Instant,
    pub(super) tags: Tags,
    pub(super) uplink: Uplink,
    pub(super) repair_wait: Countdown,
    /// Whether the sink's advertisement is to be passed on.
    pub(super) due: bool,
}

impl SinkEntry {
    fn is_live(&self, now: Instant) -> bool {
        now - self.stated < SINK_TIMEOUT
    }

    fn offered_path(&self, cx: &Context<'_>) -> Option<Path> {
        self.uplink.path.map(|path| Uplink::offered_path(cx, path))
    }

    fn order(&self, round: u8, stated: Instant) -> Ordering {
        if (stated - self.stated).saturating_abs() < CLOSE {
            (round.wrapping_sub(self.round) as i8).cmp(&0)
        } else {
            stated.cmp(&self.stated)
        }
    }
}

/// The table of sinks. A sink's index is its bit in a record's [`Targets`], so it stays until the entry is needed for
/// another sink.
#[derive(Debug, Default)]
pub(super) struct Sinks(pub(super) Vec<SinkEntry, MAX_SINKS>);

/// The indices of the bits that are set.
pub(super) fn indices(targets: Targets) -> impl Iterator<Item = usize> + Clone {
    (0..MAX_SINKS).filter(move |index| targets >> index & 1 == 1)
}

impl Sinks {
    pub(super) fn matching(&self, test: impl Fn(&SinkEntry) -> bool) -> Targets {
        self.0.iter().enumerate().filter(|(_, sink)| test(sink)).map(|(index, _)| 1 << index).sum()
    }

    pub(super) fn wanting(&self, now: Instant, tag: InterestTag) -> Targets {
        self.matching(|sink| sink.is_live(now) && sink.tags.contains(&tag))
    }

    pub(super) fn reachable(&self) -> Targets {
        self.matching(|sink| sink.uplink.path.is_some())
    }

    pub(super) fn index(&self, id: NodeId) -> Option<usize> {
        self.0.iter().position(|sink| sink.id == id)
    }

    pub(super) fn id(&self, index: usize) -> Option<NodeId> {
        self.0.get(index).map(|sink| sink.id)
    }

    pub(super) fn path(&self, index: usize) -> Option<Path> {
        self.0.get(index)?.uplink.path
    }

    /// Acts on an ADVERT. Returns whether a sink has appeared or changed its interests, which no node may miss.
    pub(super) fn hear(&mut self, cx: &Context<'_>, from: NodeId, advert: Advert) -> bool {
        let Advert { sink: id, round, staleness, ttl, offer, tags } = advert;
        let stated = cx.now - staleness - HOP_PENALTY;
        if staleness >= SINK_TIMEOUT || id == cx.id {
            return false;
        }
        let known = self.index(id);
        let Some(index) = known.or_else(|| offer.path.and_then(|_| self.make_room(cx.now, id, stated))) else {
            return false;
        };
        let sink = &mut self.0[index];
        let mut has_changed = false;
        match if known.is_some() { sink.order(round, stated) } else { Ordering::Greater } {
            Ordering::Greater => {
                has_changed = sink.tags != tags || !sink.is_live(cx.now);
                (sink.round, sink.ttl, sink.stated, sink.tags, sink.due) = (round, ttl, stated, tags, true);
                sink.uplink.relax();
            }
            Ordering::Less => sink.due |= sink.tags != tags || staleness >= OVERDUE,
            Ordering::Equal => {}
        }
        sink.uplink.hear(cx, from, offer.path);
        sink.due |= match sink.offered_path(cx) {
            Some(offered_path) => Uplink::would_help(cx, offered_path, from, offer),
            None => offer.path.is_some_and(|theirs| theirs.via == cx.id),
        };
        has_changed
    }

    /// Adds a sink and returns its index. A full table evicts a sink that is overdue or out of reach.
    fn make_room(&mut self, now: Instant, id: NodeId, stated: Instant) -> Option<usize> {
        let (tags, uplink) = (Tags::new(), Uplink::default());
        let new = SinkEntry { id, round: 0, ttl: 0, stated, tags, uplink, repair_wait: REPAIR_WAIT, due: true };
        let Err(new) = self.0.push(new) else { return Some(self.0.len() - 1) };
        let is_spare = |sink: &SinkEntry| now - sink.stated >= OVERDUE || !sink.repair_wait.is_running();
        let index = indices(self.matching(is_spare)).min_by_key(|index| self.0[*index].stated)?;
        self.0[index] = new;
        Some(index)
    }

    /// Updates the routes to the sinks. Returns whether one has just been lost.
    pub(super) fn update(&mut self, cx: &Context<'_>, seconds: u8) -> bool {
        let mut is_lost = false;
        for sink in &mut self.0 {
            sink.stated = sink.stated.min(cx.now);
            if !sink.is_live(cx.now) {
                (sink.uplink, sink.due) = (Uplink::default(), false);
                continue;
            }
            sink.uplink.update(cx, seconds);
            let offered_path = sink.offered_path(cx);
            is_lost |= offered_path.is_none() && sink.repair_wait == REPAIR_WAIT && sink.uplink.advertised.is_some();
            sink.due |= sink.uplink.must_advertise(offered_path);
            sink.repair_wait.tick(seconds);
            if offered_path.is_some() {
                sink.repair_wait = REPAIR_WAIT;
            }
        }
        is_lost
    }

    /// Makes the advertisements of these sinks due.
    pub(super) fn announce(&mut self, sinks: Targets) {
        self.0.iter_mut().enumerate().for_each(|(index, sink)| sink.due |= sinks >> index & 1 == 1);
    }

    pub(super) fn audit(&mut self, now: Instant) {
        // Only corruption gives a sink two entries.
        let mut seen = Vec::<_, MAX_SINKS>::new();
        self.0.retain(|sink| !seen.contains(&sink.id) && seen.push(sink.id).is_ok());
        self.announce(self.matching(|sink| now - sink.stated >= OVERDUE) & self.reachable());
    }

    /// Writes the advertisements that are due, as far as they fit.
    pub(super) fn write(&mut self, cx: &Context<'_>, out: &mut Messages) {
        for sink in self.0.iter_mut().filter(|sink| sink.due) {
            let (offered_path, SinkEntry { id, round, ttl, stated, .. }) = (sink.offered_path(cx), &*sink);
            let (offer, tags) = (sink.uplink.offer(offered_path), sink.tags.clone());
            let advert = Advert { sink: *id, round: *round, staleness: cx.now - *stated, ttl: *ttl, offer, tags };
            let is_spent = offered_path.is_some_and(|offered_path| offered_path.hops >= *ttl) || !sink.is_live(cx.now);
            if is_spent || advert.write(out).is_some() {
                sink.uplink.mark_advertised(offered_path);
                sink.due = false;
            }
        }
    }
}
