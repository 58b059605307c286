//! The copy in flash of the records that a node holds in RAM.
//!
//! Each entry is one change: the records that have left, the new ones, and how far the backlog has been read. So a
//! partial result that grows, or a record that returns from the backlog, is never missing in between. A page's first
//! entry lists all records, so only the newest page counts.

use core::num::NonZeroU8;

use super::{
    entries::{Entry, Out, Place},
    fifo::Mark,
    flash::Flash,
    pages::{Log, Pages},
};
use crate::{
    Instant, Node,
    custody::{CAPACITY, Custody},
    wire::{codec::Writer, packed::Packing},
};

/// In an entry's first byte: the backlog's mark follows. The other bits count the runs of records that have left.
const HAS_MARK: u8 = 0x80;
const _: () = assert!(CAPACITY.div_ceil(2) < HAS_MARK as usize);
/// A page with less room than this, about three full SENDs, is replaced while no ACK waits. More would waste flash, and
/// with less an ACK would more often wait for the whole queue to be written.
const LOW_ROOM: u32 = 256;

#[derive(Default)]
pub(super) struct Journal {
    /// `None` if the next entry needs a new page.
    tail: Option<Place>,
    packing: Packing,
    /// How many records a boot would find. They are numbered from 1, in the order in which they were written.
    count: u8,
    pub(super) mark: Mark,
}

impl Journal {
    /// Gives the node the records that the flash lists.
    pub(super) fn restore(flash: &mut dyn Flash, pages: &mut Pages, node: &mut Node, now: Instant) -> Self {
        let mut journal = Self::default();
        if let Some((mut place, mut is_sound)) = pages.newest_in_use(flash, Log::Journal) {
            while let Some(entry) = place.next_entry(flash) {
                if journal.replay(flash, entry, node, now).is_none() {
                    // Later entries would name the wrong records.
                    is_sound = false;
                    break;
                }
            }
            journal.tail = Some(place).filter(|place| is_sound && place.is_tail(flash));
        }
        journal.count = node.custody.note_kept(&|_| None, 0);
        journal
    }

    fn replay(&mut self, flash: &mut dyn Flash, mut entry: Entry, node: &mut Node, now: Instant) -> Option<()> {
        let first = entry.take(flash, |reader| reader.u8())?;
        if first & HAS_MARK != 0 {
            self.mark = entry.take(flash, Mark::read)?;
        }
        let mut index = 0;
        for _ in 0..first & !HAS_MARK {
            let [stayed, left] = entry.take(flash, |reader| reader.u16())?.to_le_bytes();
            index += usize::from(stayed);
            (0..left).try_for_each(|_| node.custody.forget(index))?;
        }
        let own = node.id();
        while !entry.is_empty() {
            entry.take(flash, |reader| node.custody.restore(now, self.packing.unpack(reader, own)?))?;
        }
        Some(())
    }

    /// Whether the flash lists records that have left, or an old mark.
    pub(super) fn is_behind(&self, custody: &Custody, mark: Mark) -> bool {
        custody.kept_numbers().count() != usize::from(self.count) || mark != self.mark
    }

    /// Begins a new page, if this one is nearly full and no erase is needed.
    pub(super) fn turn_page(&mut self, flash: &mut dyn Flash, pages: &mut Pages, custody: &mut Custody, mark: Mark) {
        if self.tail.is_some_and(|tail| tail.room() < LOW_ROOM) && pages.has_spare(Log::Journal) {
            self.write_all(flash, pages, custody, mark);
        }
    }

    /// Brings the flash into line with the queue.
    pub(super) fn write(
        &mut self,
        flash: &mut dyn Flash,
        pages: &mut Pages,
        custody: &mut Custody,
        mark: Mark,
    ) -> Option<()> {
        self.write_change(flash, custody, mark).or_else(|| self.write_all(flash, pages, custody, mark))
    }

    fn write_change(&mut self, flash: &mut dyn Flash, custody: &mut Custody, mark: Mark) -> Option<()> {
        let mut tail = self.tail.take()?;
        // The new number of each record that the flash lists, or 0 if it has left.
        let mut numbers = [0u8; CAPACITY];
        let numbers = numbers.get_mut(..self.count.into())?;
        for number in custody.kept_numbers() {
            *numbers.get_mut(usize::from(number.get()) - 1)? = 1;
        }
        let mut staying = 0;
        for number in numbers.iter_mut().filter(|number| **number != 0) {
            staying += 1;
            *number = staying;
        }
        let new_mark = Some(mark).filter(|mark| *mark != self.mark);
        tail.append(flash, &mut |out| {
            write_head(out, numbers, new_mark)?;
            custody.to_keep(false).try_for_each(|record| out(&self.packing.pack(&record)?.0))
        })?;
        self.count = custody.note_kept(&|old| NonZeroU8::new(*numbers.get(usize::from(old.get()) - 1)?), staying);
        (self.tail, self.mark) = (Some(tail), mark);
        Some(())
    }

    fn write_all(&mut self, flash: &mut dyn Flash, pages: &mut Pages, custody: &mut Custody, mark: Mark) -> Option<()> {
        // A new page that seemed to fail may yet be read at boot, and would hide what the old one got after it.
        self.tail = None;
        let tail = pages.extend(flash, Log::Journal, &mut |flash, tail| {
            tail.append(flash, &mut |out| {
                self.packing = Packing::default();
                write_head(out, &[], Some(mark))?;
                custody.to_keep(true).try_for_each(|record| out(&self.packing.pack(&record)?.0))
            })
        })?;
        pages.free(flash, Log::Journal, &|sequence| sequence != tail.sequence);
        (self.tail, self.mark, self.count) = (Some(tail), mark, custody.note_kept(&|_| None, 0));
        Some(())
    }
}

/// Writes what precedes an entry's records. Each run is a count of records that stay, and one of those that have left.
fn write_head(out: &mut Out<'_>, numbers: &[u8], mark: Option<Mark>) -> Option<()> {
    let runs = numbers.chunk_by(|before, after| *before != 0 || *after == 0).filter(|run| run.last() == Some(&0));
    let mut head = Writer::<16>::default();
    head.u8(runs.clone().count() as u8 | if mark.is_some() { HAS_MARK } else { 0 })?;
    mark.map_or(Some(()), |mark| mark.write(&mut head))?;
    out(&head.0)?;
    for run in runs {
        let staying = run.iter().filter(|number| **number != 0).count();
        out(&[staying as u8, (run.len() - staying) as u8])?;
    }
    Some(())
}
