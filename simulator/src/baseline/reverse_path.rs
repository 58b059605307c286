//! Reverse-path forwarding, the merge-point paper's two ways to reach each sink with a copy of its own.

use std::collections::HashMap;

use super::{Baseline, ReadingCopy, Reception, memo::Memo};

/// Every neighbour that is one hop nearer to the sink broadcasts the copy again, once.
#[derive(Default)]
pub(super) struct ReversePath {
    hops: Memo<Vec<Option<u32>>>,
    /// By station, sink, interest and source: the last sample that was passed on.
    passed: HashMap<(usize, usize, usize, usize), u32>,
}

impl Baseline for ReversePath {
    fn handle(&mut self, at: &mut Reception<'_>, copy: ReadingCopy) {
        for sink in sinks(at, copy) {
            let hops = self.hops.get(at.map, sink, |map| map.hops_from(&[sink]));
            let Some(ours) = hops[at.station] else { continue };
            let is_next = at.from.is_none_or(|from| hops[from] == Some(ours + 1));
            let (key, sample) = ((at.station, sink, copy.interest, copy.source), copy.reading.sample);
            if is_next && self.passed.insert(key, sample) != Some(sample) {
                at.broadcast(ReadingCopy { note: sink as u32, ..copy });
            }
        }
    }
}

/// Only one neighbour that is a hop nearer to the sink gets the copy.
#[derive(Default)]
pub(super) struct Truncated {
    hops: Memo<Vec<Option<u32>>>,
}

impl Baseline for Truncated {
    fn handle(&mut self, at: &mut Reception<'_>, copy: ReadingCopy) {
        for sink in sinks(at, copy) {
            let hops = self.hops.get(at.map, sink, |map| map.hops_from(&[sink]));
            if let Some(next) = at.map.step_down(hops, at.station) {
                at.unicast(next, ReadingCopy { note: sink as u32, ..copy });
            }
        }
    }
}

/// The sinks that a copy has yet to reach: all of them at its source, and later only the one in its `note`.
fn sinks(at: &Reception<'_>, copy: ReadingCopy) -> Vec<usize> {
    let is_owed = |sink: &usize| *sink != at.station && (at.from.is_none() || *sink == copy.note as usize);
    at.map.sinks(copy.interest).iter().copied().filter(is_owed).collect()
}
