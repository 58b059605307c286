//! The records that a relay has lately taken, so that a lost ACK does not make it pass them on twice.

use heapless::HistoryBuf;

use crate::{
    InterestTag, NodeId,
    routing::Targets,
    wire::record::{MAX_HOPS, Record},
};

/// As in the CAMP paper: about six full SENDs. A duplicate that is missed only costs airtime.
const REMEMBERED: usize = 64;
/// Each audit forgets this many, so that none stays for more than about five minutes. Retries come much sooner, and
/// a corrupt entry would otherwise wait for the reading that it names.
const AGEING: usize = 2;

#[derive(Debug, Clone, Copy)]
struct Taken {
    tag: InterestTag,
    sample: u32,
    node: NodeId,
    content: u16,
    hops: u8,
    targets: Targets,
}

#[derive(Debug, Default)]
pub(super) struct Duplicates(HistoryBuf<Taken, REMEMBERED>);

impl Duplicates {
    /// Whether a copy of this record was already taken for these targets, with at least as many hops.
    ///
    /// A copy with more hops may be the very one that we passed on, back from a loop. Dropping it would lose the
    /// record.
    pub(super) fn contains(&self, record: &Record<'_>, targets: Targets) -> bool {
        let (Record { id, hops, .. }, content) = (*record, content(record));
        let is_copy = |taken: &Taken| {
            (taken.sample, taken.node, taken.tag, taken.content) == (id.sample, id.node, id.tag, content)
        };
        hops < MAX_HOPS
            && self
                .0
                .as_slice()
                .iter()
                .any(|taken| is_copy(taken) && hops <= taken.hops && targets & !taken.targets == 0)
    }

    pub(super) fn insert(&mut self, record: &Record<'_>, targets: Targets) {
        let (Record { id, hops, .. }, content) = (*record, content(record));
        self.0.write(Taken { tag: id.tag, sample: id.sample, node: id.node, content, hops, targets });
    }

    pub(super) fn audit(&mut self) {
        // An entry with no targets matches no record.
        let blank = Taken { tag: InterestTag(0), sample: 0, node: NodeId::MAX, content: 0, hops: 0, targets: 0 };
        self.0.extend([blank; AGEING]);
    }
}

/// Tells two records with one id apart: by their form or, for partial results, by their number of nodes. Sets with the
/// same lowest node are nested, so two of one size are the same.
fn content(record: &Record<'_>) -> u16 {
    record.partial().map_or(record.form.into(), |partial| 0x8000 | partial.members.count())
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Duplicates {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        for _ in 0..REMEMBERED {
            let (tag, sample, node) = (chaos.tag(), chaos.rng.u32(..), chaos.node());
            self.0.write(Taken {
                tag,
                sample,
                node,
                content: chaos.rng.u16(..),
                hops: chaos.rng.u8(..),
                targets: chaos.rng.u8(..),
            });
        }
    }
}
