//! Decides when a node's records and interests are written, and what follows if the flash fails.

use super::{
    backlog::Backlog,
    flash::Flash,
    interests::KeptInterests,
    journal::Journal,
    pages::{Log, Pages},
    undated::UndatedSamples,
};
use crate::{
    Instant, Node, Provision,
    time::{MINUTE, Millis, is_due},
};

/// The journal learns that records have left when it next gets new ones, or after this time. Until then a reset makes
/// the node send them again.
const RELEASE_DELAY: Millis = 2 * MINUTE;
/// How often failing flash is tried again. At an erase each time, that costs 1 µA.
const RETRY: Millis = 5 * MINUTE;
/// Batches of undated samples that one sync dates. More would keep the processor from the radio for longer.
const BATCHES_PER_SYNC: usize = 4;

/// A restart makes the node forget which SENDs it has taken. For this long it merges no partial result that it is sent,
/// since that may be a repeat of one that is already part of another.
const SEALING_TIME: Millis = MINUTE;

/// What tells that a node has changed.
type Revision = (u32, u32, bool);

fn revision(node: &Node) -> Revision {
    (node.custody.revision(), node.interests_revision, node.undated.is_sampling())
}

pub(super) struct FlashQueue {
    pages: Pages,
    journal: Journal,
    backlog: Backlog,
    interests: KeptInterests,
    undated: UndatedSamples,
    /// The node as the last sync left it. `None` if there is more to do.
    synced: Option<Revision>,
    /// When the journal must be written, even with no new record.
    release: Option<Instant>,
    retry: Option<Instant>,
    /// Whether the node has records that could not be written.
    is_failing: bool,
    sealing_until: Option<Instant>,
}

impl FlashQueue {
    pub(super) fn open(flash: &mut dyn Flash, provision: &Provision) -> Self {
        let mut pages = Pages::open(flash, provision);
        Self {
            undated: UndatedSamples::new(flash, &mut pages),
            pages,
            journal: Journal::default(),
            backlog: Backlog::new(),
            interests: KeptInterests::default(),
            synced: None,
            release: None,
            retry: None,
            is_failing: false,
            sealing_until: None,
        }
    }

    pub(super) fn restore(&mut self, flash: &mut dyn Flash, node: &mut Node, now: Instant) {
        self.sealing_until = self.pages.oldest(flash, Log::Journal, 0).map(|_| now + SEALING_TIME);
        node.custody.seal_arrivals(self.sealing_until.is_some());
        self.journal = Journal::restore(flash, &mut self.pages, node, now);
        self.backlog.resume(flash, &mut self.pages, self.journal.mark, node);
        self.interests = KeptInterests::restore(flash, &mut self.pages, node, now);
        debug!("node {} finds {} records in its journal", node.id().get(), node.queued());
    }

    pub(super) fn sync(&mut self, flash: &mut dyn Flash, node: &mut Node, now: Instant) -> Option<()> {
        self.undated.offload(flash, &mut self.pages, node);
        if self.sealing_until.take_if(|until| *until <= now).is_some() {
            node.custody.seal_arrivals(false);
        }
        if self.synced == Some(revision(node)) && !is_due(self.release, now) && !is_due(self.retry, now) {
            return (!self.is_failing).then_some(());
        }
        // A neighbour waits for its ACK, so all else is left to the next sync.
        if !self.is_failing && node.custody.to_keep(false).any(|record| record.hops > 0) {
            return self.save_records(flash, node, now);
        }
        if self.retry.take_if(|retry| *retry <= now).is_some() {
            self.pages.try_again();
        }
        self.make_room(flash, node, now);
        for _ in 0..BATCHES_PER_SYNC {
            if self.undated.is_ready(node) {
                self.undated.date_batch(flash, &mut self.pages, node, now);
                self.make_room(flash, node, now);
            }
        }
        self.backlog.reload(flash, &self.pages, node, now);
        self.interests.write(flash, &mut self.pages, node, now);
        self.journal.turn_page(flash, &mut self.pages, &mut node.custody, self.backlog.fifo.mark());
        let saved = self.save_records(flash, node, now);
        self.synced = (!self.undated.is_ready(node)).then(|| revision(node));
        saved
    }

    pub(super) fn save_records(&mut self, flash: &mut dyn Flash, node: &mut Node, now: Instant) -> Option<()> {
        let (mark, has_new) = (self.backlog.fifo.mark(), node.custody.to_keep(false).next().is_some());
        if has_new || is_due(self.release, now) {
            self.journal.write(flash, &mut self.pages, &mut node.custody, mark);
            self.release = None;
        }
        self.backlog.fifo.free_before(flash, &mut self.pages, self.journal.mark);
        let is_behind = self.journal.is_behind(&node.custody, mark);
        self.release = is_behind.then(|| self.release.unwrap_or(now + RELEASE_DELAY));
        if self.pages.is_failing() {
            self.retry.get_or_insert(now + RETRY);
        }
        let is_failing = has_new && node.custody.to_keep(false).next().is_some();
        self.set_failing(node, is_failing);
        (!is_failing).then_some(())
    }

    fn set_failing(&mut self, node: &mut Node, is_failing: bool) {
        if core::mem::replace(&mut self.is_failing, is_failing) == is_failing {
            return;
        }
        node.set_storage_failing(is_failing);
        if is_failing {
            debug!("node {} cannot write its flash, and acknowledges no records", node.id().get());
        } else {
            debug!("node {} has no unwritten records left", node.id().get());
            // The request that failed is still unanswered.
            node.records_saved();
        }
    }

    pub(super) fn make_room(&mut self, flash: &mut dyn Flash, node: &mut Node, now: Instant) {
        self.undated.offload(flash, &mut self.pages, node);
        if self.backlog.offload(flash, &mut self.pages, node, now) {
            // Until the journal is written, each reset would add these readings to the backlog once more.
            self.release = Some(now);
        }
    }

    pub(super) fn wants_erase(&self) -> bool {
        self.pages.wants_erase()
    }

    pub(super) fn erase(&mut self, flash: &mut dyn Flash) {
        if self.pages.wants_erase() {
            self.pages.erase(flash);
            // Some write may have waited for this page.
            self.synced = None;
        }
    }
}
