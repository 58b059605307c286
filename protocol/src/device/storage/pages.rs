//! Shares the pages of the queue's flash among the things that are kept there, and wears them evenly.

use heapless::Vec;

use super::{
    entries::{CRC, Place},
    flash::{BLANK, Flash},
    map::{PAGE, QUEUE},
};
use crate::Provision;

pub(super) const PAGES: usize = ((QUEUE.end - QUEUE.start) / PAGE) as usize;
/// A page begins with four words: [`ERASED`], its sequence number, its [`Log`], and a check.
pub(super) const HEADER: u32 = 16;
/// Written after an erase, since one that was cut short can leave a page that only looks blank.
const ERASED: [u8; 4] = *b"CATq";
/// Pages that are erased ahead of need. The last is for the journal, so that an ACK never waits for an erase.
const SPARES: usize = 2;
/// After this many pages in a row have failed, the flash is left alone for a while. Each try costs an erase.
const MAX_FAILURES: u8 = 4;

/// What a page holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Log {
    Journal = 1,
    Interests = 2,
    Backlog = 3,
    Undated = 4,
    /// Nothing: the page has failed since boot.
    Worn,
}

impl Log {
    const ALL: [Self; 4] = [Self::Journal, Self::Interests, Self::Backlog, Self::Undated];

    /// The pages that it must leave free. Undated samples leave some to the backlog, which they join once they are
    /// dated, and both leave some to the journal.
    fn leaves_free(self) -> usize {
        match self {
            Self::Journal | Self::Interests | Self::Worn => 0,
            Self::Backlog => 4,
            Self::Undated => 8,
        }
    }
}

pub(super) struct Pages {
    /// A checksum of the node's id and key. It is part of each page's check, so other settings find no pages.
    owner: u32,
    /// `None` for a page that is free.
    logs: [Option<Log>; PAGES],
    spares: Vec<u8, SPARES>,
    /// The page that was last erased or tried. Free pages take turns from there.
    turn: usize,
    /// The highest sequence number so far.
    sequence: u32,
    /// Pages in a row that could not be erased, and that could not take their first entry.
    failed_erases: u8,
    failed_writes: u8,
}

fn address(index: usize) -> u32 {
    QUEUE.start + index as u32 * PAGE
}

impl Pages {
    /// Reads the pages' headers. Whatever else the flash holds counts as free.
    pub(super) fn open(flash: &mut dyn Flash, provision: &Provision) -> Self {
        let mut owner = CRC.digest();
        owner.update(&provision.id.get().to_le_bytes());
        owner.update(provision.key.as_bytes());
        let (owner, logs, spares) = (owner.finalize(), [None; PAGES], Vec::new());
        let mut pages = Self { owner, logs, spares, turn: PAGES - 1, sequence: 0, failed_erases: 0, failed_writes: 0 };
        for index in 0..PAGES {
            let at = address(index);
            if flash.read_word(at) != Some(u32::from_le_bytes(ERASED)) {
                continue;
            }
            let [sequence, code, check] = [4, 8, 12].map(|offset| flash.read_word(at + offset).unwrap_or(BLANK));
            pages.logs[index] =
                Log::ALL.into_iter().find(|log| *log as u32 == code && pages.check(sequence, *log) == check);
            if pages.logs[index].is_some() && sequence > pages.sequence {
                (pages.sequence, pages.turn) = (sequence, index);
            } else if sequence == BLANK && flash.is_blank(at + 4..at + PAGE) {
                _ = pages.spares.push(index as u8);
            }
        }
        pages
    }

    fn check(&self, sequence: u32, log: Log) -> u32 {
        CRC.checksum([self.owner, sequence, log as u32].map(u32::to_le_bytes).as_flattened())
    }

    /// The start of the page at `index`, if it belongs to `log`.
    fn start(&self, flash: &mut dyn Flash, log: Log, index: usize) -> Option<Place> {
        let sequence = (self.logs[index] == Some(log)).then(|| flash.read_word(address(index) + 4))??;
        Some(Place::new(address(index), sequence))
    }

    /// The start of a log's oldest page with at least this sequence number.
    pub(super) fn oldest(&self, flash: &mut dyn Flash, log: Log, from: u32) -> Option<Place> {
        let starts = (0..PAGES).filter_map(|index| self.start(flash, log, index));
        starts.filter(|start| start.sequence >= from).min_by_key(|start| start.sequence)
    }

    /// The start of a log's newest page that has a whole entry, and whether it is the newest of all.
    pub(super) fn newest_in_use(&mut self, flash: &mut dyn Flash, log: Log) -> Option<(Place, bool)> {
        let (mut found, mut from) = (None, 0);
        while let Some(start) = self.oldest(flash, log, from) {
            let is_in_use = { start }.next_entry(flash).is_some();
            found = if is_in_use { Some((start, true)) } else { found.map(|(earlier, _)| (earlier, false)) };
            from = start.sequence + 1;
        }
        let kept = found.map_or(0, |(start, _): (Place, bool)| start.sequence);
        self.free(flash, log, &|sequence| sequence != kept);
        found
    }

    /// Frees a log's pages by their sequence numbers. They stay readable until their turn comes, so what the flash
    /// holds elsewhere must show a later boot that they are done with.
    pub(super) fn free(&mut self, flash: &mut dyn Flash, log: Log, is_done: &dyn Fn(u32) -> bool) {
        for index in 0..PAGES {
            if self.start(flash, log, index).is_some_and(|start| is_done(start.sequence)) {
                self.logs[index] = None;
            }
        }
    }

    fn free_pages(&self) -> usize {
        self.logs.iter().filter(|log| log.is_none()).count()
    }

    /// Whether the log may have a new page that needs no erase first.
    pub(super) fn has_spare(&self, log: Log) -> bool {
        self.spares.len() > usize::from(log != Log::Journal)
    }

    /// Adds a page to a log, and has `write` make its first entry. Only the journal erases a page if it must.
    pub(super) fn extend(
        &mut self,
        flash: &mut dyn Flash,
        log: Log,
        write: &mut dyn FnMut(&mut dyn Flash, &mut Place) -> Option<()>,
    ) -> Option<Place> {
        while !self.is_failing() && (log == Log::Journal || self.free_pages() > log.leaves_free()) {
            if !self.has_spare(log) {
                (log == Log::Journal).then(|| self.erase(flash))?;
                continue;
            }
            let index = usize::from(self.spares.remove(0));
            self.sequence += 1;
            let header = [self.sequence, log as u32, self.check(self.sequence, log)].map(u32::to_le_bytes);
            let mut tail = Place::new(address(index), self.sequence);
            if flash
                .write_checked(address(index) + 4, header.as_flattened())
                .and_then(|()| write(flash, &mut tail))
                .is_some()
            {
                (self.logs[index], self.failed_writes) = (Some(log), 0);
                return Some(tail);
            }
            self.logs[index] = Some(Log::Worn);
            self.failed_writes += 1;
        }
        None
    }

    pub(super) fn wants_erase(&self) -> bool {
        !self.spares.is_full() && !self.is_failing()
    }

    /// Erases the free page whose turn it is.
    pub(super) fn erase(&mut self, flash: &mut dyn Flash) {
        let mut turns = (1..=PAGES).map(|step| (self.turn + step) % PAGES);
        let next = turns.find(|index| self.logs[*index].is_none() && !self.spares.contains(&(*index as u8)));
        self.turn = next.unwrap_or(self.turn);
        let is_erased = next.map(address).is_some_and(|at| {
            flash.erase_page(at).is_some()
                && flash.is_blank(at..at + PAGE)
                && flash.write_checked(at, &ERASED).is_some()
        });
        if is_erased {
            _ = self.spares.push(self.turn as u8);
            self.failed_erases = 0;
        } else {
            self.logs[self.turn] = self.logs[self.turn].or(next.map(|_| Log::Worn));
            self.failed_erases += 1;
        }
    }

    pub(super) fn is_failing(&self) -> bool {
        self.failed_erases.max(self.failed_writes) >= MAX_FAILURES
    }

    /// Allows one more try after too many failures. If pages have run out, the worn ones get another turn.
    pub(super) fn try_again(&mut self) {
        if self.free_pages() <= self.spares.len() {
            self.logs.iter_mut().for_each(|log| _ = log.take_if(|log| *log == Log::Worn));
        }
        self.failed_erases = self.failed_erases.min(MAX_FAILURES - 1);
        self.failed_writes = self.failed_writes.min(MAX_FAILURES - 1);
    }
}
