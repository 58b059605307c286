//! Flooding: every station broadcasts each reading once.

use super::{Baseline, ReadingCopy, Reception};

pub(super) struct Flooding;

impl Baseline for Flooding {
    fn handle(&mut self, at: &mut Reception<'_>, copy: ReadingCopy) {
        if at.first && at.map.sinks(copy.interest) != [at.station] {
            at.broadcast(copy);
        }
    }
}
