//! Keeps a node's interests in step with its parent's, and tells its children of changes.

use heapless::Vec;

use super::slots;
use crate::{
    InterestTag, ListenPeriod, MAX_INTERESTS, Node,
    device::{TICKS_PER_SECOND, Ticks, instant},
    interests::Copied,
    time::Millis,
    wire::{
        packet::{Messages, Packet},
        sleep::{Beacon, Fetch, Page},
    },
};

/// The interests are fetched this often even if the digests agree, in case two sets share one.
const REFETCH: Ticks = 12 * 3_600 * TICKS_PER_SECOND;
/// A smaller difference of the interests' age is the noise of rounding.
const AGE_NOISE: Millis = 8;
/// With no route, nodes may follow each other in a circle, where the noise would add up.
const AGE_NOISE_WITHOUT_ROUTE: Millis = 100;
/// News is sent for this many listen periods. A child that misses them all sees the change in the next beacon that it reads.
const NEWS_REPEATS: Ticks = 8;
/// Changes that are sent as news. Children fetch any more.
const MAX_NEWS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Digests {
    theirs: u16,
    is_incomplete: bool,
    ours: u16,
}

#[derive(Debug, Default)]
pub(super) struct Copying {
    /// The fetch under way, and the parent's digest when it began.
    fetch: Option<(Fetch, u16)>,
    /// How the last fetch ended, and when. With an incomplete set the digests can differ for good.
    fetched: Option<(Digests, Ticks)>,
    /// Whether the node has held all its parent's interests at some time since boot.
    was_complete: bool,
    /// Whether some age is being corrected in steps, one for each fetch.
    is_stepping: bool,
    /// The tags that have changed lately, the next to be sent first.
    changed: Vec<InterestTag, MAX_NEWS>,
    /// Until then the node sends in its down slots.
    news_until: Ticks,
}

impl Copying {
    /// The request to send, while the copy is known to be out of date.
    pub(super) fn fetch(&self) -> Option<Fetch> {
        self.fetch.map(|(fetch, _)| fetch)
    }

    pub(super) fn is_complete(&self) -> bool {
        self.was_complete && self.fetch.is_none()
    }

    /// Takes the INTERESTs and CLEARs that come with the parent's BEACON. Returns whether any was news.
    pub(super) fn hear_news(&mut self, node: &mut Node, began: Ticks, packet: &Packet) -> bool {
        self.copy_all(node, began, packet, false)
    }

    /// Only the answer to our own FETCH may change an age, since any other packet could be a recording.
    fn copy_all(&mut self, node: &mut Node, began: Ticks, packet: &Packet, is_answer: bool) -> bool {
        let (station, mut has_news) = (&mut node.station, false);
        for (kind, body) in packet.messages() {
            if !is_answer && station.interests.holds(kind, body.clone()) {
                continue;
            }
            match station.interests.copy(instant(began), kind, body, &mut station.rng) {
                Some(Copied::News(tag)) => {
                    self.note_change(tag);
                    has_news = true;
                }
                Some(Copied::Step) => self.is_stepping = true,
                Some(Copied::Same) | None => {}
            }
        }
        has_news
    }

    /// Compares the parent's summary with ours. It corrects the time if they agree, and else starts a fetch.
    pub(super) fn compare(&mut self, node: &mut Node, began: Ticks, beacon: &Beacon) {
        let (interests, theirs) = (&mut node.station.interests, beacon.interests);
        let ours = interests.summary(instant(began), false).digest;
        let digests = Digests { theirs: theirs.digest, is_incomplete: theirs.is_incomplete, ours };
        let mut is_current = match self.fetched {
            Some((_, at)) if !(0..REFETCH).contains(&(began - at)) => false,
            fetched => ours == theirs.digest && fetched.is_some() || fetched.is_some_and(|(last, _)| last == digests),
        };
        if ours == theirs.digest {
            let lag = interests.lag_behind(instant(began), theirs);
            let noise = if beacon.route.is_some() { AGE_NOISE } else { AGE_NOISE_WITHOUT_ROUTE };
            if lag.abs() > noise && interests.catch_up(lag).is_none() {
                (self.fetched, is_current) = (None, false);
            }
            self.was_complete |= !theirs.is_incomplete;
        }
        if is_current {
            self.fetch = self.fetch.filter(|(fetch, _)| fetch.after != InterestTag::HEALTH);
        } else {
            self.fetch.get_or_insert((Fetch { after: InterestTag::HEALTH }, theirs.digest));
        }
    }

    /// Takes the answer to our FETCH. `None` if it answers another; otherwise whether it had news.
    pub(super) fn hear_page(&mut self, node: &mut Node, began: Ticks, page: Page, packet: &Packet) -> Option<bool> {
        let (Fetch { after }, theirs) = self.fetch.filter(|(fetch, _)| fetch.check() == page.check)?;
        // The parent's interests may need the room of those that it does not list, so those go first.
        let mut listed = Vec::<InterestTag, MAX_INTERESTS>::new();
        let tags = packet.messages().skip(1).filter_map(|(_, mut body)| body.u32().map(InterestTag));
        listed.extend(tags.take(MAX_INTERESTS));
        let last = listed.last().copied().unwrap_or(after);
        let is_covered = |tag: InterestTag| after < tag && (page.is_last || tag < last);
        let held: Vec<InterestTag, MAX_INTERESTS> = node.interests().collect();
        let mut has_news = false;
        for tag in held.into_iter().filter(|tag| !page.is_incomplete && is_covered(*tag) && !listed.contains(tag)) {
            if node.station.interests.drop_copy(instant(began), tag, &mut node.station.rng) {
                self.note_change(tag);
                has_news = true;
            }
        }
        has_news |= self.copy_all(node, began, packet, true);
        self.fetch = (!page.is_last && last > after).then_some((Fetch { after: last }, theirs));
        if self.fetch.is_none() && core::mem::take(&mut self.is_stepping) {
            self.fetch = Some((Fetch { after: InterestTag::HEALTH }, theirs));
            self.fetched = None;
        } else if self.fetch.is_none() {
            let ours = node.station.interests.summary(instant(began), false).digest;
            self.fetched = Some((Digests { theirs, is_incomplete: page.is_incomplete, ours }, began));
            self.was_complete |= !page.is_incomplete;
        }
        Some(has_news)
    }

    /// Forgets a fetch under way, since the next page would come from another parent.
    pub(super) fn restart(&mut self) {
        self.fetch = None;
    }

    pub(super) fn note_change(&mut self, tag: InterestTag) {
        self.changed.retain(|changed| *changed != tag);
        self.changed.truncate(MAX_NEWS - 1);
        let _ = self.changed.insert(0, tag);
    }

    /// Starts to send in the down slots.
    pub(super) fn announce(&mut self, now: Ticks, period: ListenPeriod) {
        self.news_until = now + NEWS_REPEATS * slots::length_of(period);
    }

    pub(super) fn has_news(&self, at: Ticks) -> bool {
        at < self.news_until
    }

    /// Adds the changed interests that fit. They take turns at being first.
    pub(super) fn write_news(&mut self, node: &Node, at: Ticks, out: &mut Messages) {
        for tag in &self.changed {
            node.station.interests.write_statement(instant(at), *tag, out);
        }
        if !self.changed.is_empty() {
            self.changed.rotate_left(1);
        }
    }

    pub(super) fn audit(&mut self, now: Ticks, period: ListenPeriod) {
        if !(1..=NEWS_REPEATS * slots::length_of(period)).contains(&(self.news_until - now)) {
            self.news_until = now;
            self.changed.clear();
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Copying {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.fetch = chaos.rng.bool().then(|| (Fetch { after: chaos.likely_tag() }, chaos.rng.u16(..)));
        let digests = Digests { theirs: chaos.rng.u16(..), is_incomplete: chaos.rng.bool(), ours: chaos.rng.u16(..) };
        self.fetched = chaos.rng.bool().then(|| (digests, chaos.ticks()));
        self.changed = (0..chaos.rng.usize(..=MAX_NEWS)).map(|_| chaos.likely_tag()).collect();
        (self.was_complete, self.news_until) = (chaos.rng.bool(), chaos.ticks());
    }
}
