//! Flooding: every station broadcasts each reading once.

use super::{Baseline, Parcel, Visit};

pub(super) struct Flooding;

impl Baseline for Flooding {
    fn handle(&mut self, at: &mut Visit<'_>, copy: Parcel) {
        if at.first && at.map.sinks(copy.interest) != [at.station] {
            at.broadcast(copy);
        }
    }
}
