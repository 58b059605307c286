//! How a record is forwarded along the tree.
//!
//! One copy *climbs* from the source to the merge point. Wherever it meets a sink's branch, a copy for that sink
//! *descends*. Each copy names its sinks, so that none is left out if the tree changes meanwhile.

use super::{
    Multicast,
    grafts::Grafts,
    messages::{Header, Path},
    sinks::{MAX_SINKS, Sinks, indices},
    tree::{KEEP_ALIVE, Tree},
};
use crate::{
    Edge, EdgeKind, NodeId, Structure,
    routing::{ALL_TARGETS, Batching, CLIMBING, Context, Decision, Hop, Role, RouteQuery, Targets},
    wire::record::{MAX_HOPS, Record},
};

/// With less room in its queue, out of 255, a node stops holding copies for a sink that it cannot reach. It would
/// soon turn its neighbours away, and the other sinks would go without as well.
const MIN_ROOM: u8 = 96;

impl Header {
    /// The targets of the SEND's copies, as far as this node knows the sinks.
    pub(super) fn targets(&self, sinks: &Sinks) -> Targets {
        let named = sinks.matching(|sink| self.sinks.contains(&sink.id));
        if self.climbs { !named } else { named }
    }
}

impl Tree {
    /// The path of a copy that climbs. With one sink, that sink is the root.
    fn ascent(&self, sinks: &Sinks) -> Option<Path> {
        if self.is_shared() { self.uplink.path } else { sinks.path(indices(self.sinks).next()?) }
    }

    pub(super) fn structure(&self, cx: &Context<'_>, sinks: &Sinks) -> Option<Structure> {
        let mut next: heapless::Vec<NodeId, { MAX_SINKS + 1 }> =
            self.ascent(sinks).map(|up| up.via).into_iter().collect();
        for (_, via) in self.branches(sinks) {
            if !next.contains(&via) {
                next.push(via).ok()?;
            }
        }
        let is_used = if self.is_shared() { self.offered_path(cx).is_some() } else { !next.is_empty() };
        let edges = next.into_iter().map(|to| Edge { to, kind: EdgeKind::Branch, share: 100 });
        let mut structure = Structure::new(cx.id, self.tag, edges);
        structure.sink = indices(self.sinks).next().filter(|_| !self.is_shared()).and_then(|index| sinks.id(index));
        structure.hops = indices(self.sinks).filter_map(|index| sinks.path(index)).map(|path| path.hops).min();
        structure.merge_point = self.is_merge_point(cx);
        is_used.then_some(structure)
    }
}

impl Multicast {
    pub(super) fn next_hop_of(&self, cx: &Context<'_>, query: RouteQuery) -> Option<Decision> {
        let (sinks, tree) = (&self.sinks, self.trees.iter().find(|tree| tree.tag == query.tag)?);
        let (owed, reachable) = (query.targets & tree.sinks, sinks.reachable() & tree.sinks);
        if tree.settling.is_running() || reachable == 0 {
            return None;
        }
        let ascent = tree.ascent(sinks).filter(|_| query.targets & CLIMBING != 0 && owed & !tree.below != 0);
        let (path, named, serves) = if let Some(path) = ascent {
            (path, !query.targets | tree.below, !tree.below)
        } else if let Some(path) = indices(owed).find_map(|index| tree.descent(sinks, index, owed)) {
            // Off the tree, copies take each sink's own route, so that a record does not wait for an election or a
            // graft.
            let goes_along = |index: &usize| tree.descent(sinks, *index, owed).is_some_and(|it| it.via == path.via);
            let group: Targets = indices(owed).filter(goes_along).map(|index| 1 << index).sum();
            (path, group, group | !tree.sinks)
        } else {
            let is_crowded = matches!(cx.role, Role::Node { room, .. } if room < MIN_ROOM);
            let awaited = if is_crowded { sinks.matching(|sink| sink.repair_wait.is_running()) } else { ALL_TARGETS };
            return (owed & awaited == 0).then_some(Decision::Done);
        };
        let mut header = Header { hops: path.hops, climbs: ascent.is_some(), sinks: heapless::Vec::new() };
        header.sinks.extend(indices(named).filter_map(|index| sinks.id(index)));
        header.sinks.sort_unstable();
        let is_alike = |other: &&Tree| {
            let via = |tree: &Tree| tree.ascent(sinks).map(|path| path.via);
            (other.sinks, other.below, via(other)) == (tree.sinks, tree.below, via(tree))
                && !other.settling.is_running()
        };
        let batching = Batching::Also(self.trees.iter().filter(is_alike).map(|other| other.tag).collect());
        Some(Decision::Forward(Hop { serves, overheard: true, batching, ..Hop::new(path.via, header.write()?) }))
    }

    /// The targets of a record that comes into custody. If its sender is wrong about this node, a correction is
    /// scheduled.
    pub(super) fn targets_of(&mut self, record: &Record<'_>, from: Option<(NodeId, Header)>) -> Option<Targets> {
        let (sinks, tree) = (&mut self.sinks, self.trees.iter_mut().find(|tree| tree.tag == record.id.tag)?);
        if tree.suppression.is_running() {
            tree.keep_alive = KEEP_ALIVE;
        }
        let (from, header) = from?;
        let targets = header.targets(sinks);
        let is_nearer = |path: Option<Path>| path.is_some_and(|path| path.hops < header.hops);
        if header.climbs {
            if tree.is_shared() {
                tree.add_child(from);
            }
            let is_root = tree.uplink.path.is_none() && tree.below != 0;
            if !is_root && !is_nearer(tree.ascent(sinks)) {
                tree.due = true;
                sinks.announce(tree.sinks);
            }
            return Some(targets);
        }
        if targets & !(tree.sinks & sinks.reachable()) != 0
            || !indices(targets).any(|index| is_nearer(sinks.path(index)))
        {
            sinks.announce(targets);
        }
        // Only corrupted grafts can lead in a circle.
        if record.hops == MAX_HOPS {
            tree.grafts = Grafts::default();
        }
        let is_known = targets.count_ones() as usize == header.sinks.len();
        if !is_known {
            tree.search.send(1);
        }
        is_known.then_some(targets)
    }
}
