//! The way of a record along the tree.
//!
//! One copy *climbs* from the source to the merge point. Wherever it meets a sink's branch, a copy for that sink
//! *descends*. Each copy says whom it is for, so that a tree that changes under it leaves no sink out.

use super::{
    Multicast,
    grafts::Grafts,
    messages::{Header, Path},
    sinks::{MAX_SINKS, Sinks, places},
    tree::{KEEP_ALIVE, Tree},
};
use crate::{
    Edge, EdgeKind, NodeId, Structure,
    routing::{ALL_TARGETS, CLIMBING, Company, Context, Hop, Load, Role, Targets, Way},
    wire::record::{MAX_HOPS, Record},
};

/// With less room in its queue, out of 255, a node stops holding copies for a sink that it cannot reach. It would
/// soon turn its neighbours away, and the other sinks would go without as well.
const CROWDED: u8 = 96;

impl Header {
    /// Whom its copies are for, as far as this node knows them.
    pub(super) fn targets(&self, sinks: &Sinks) -> Targets {
        let named = sinks.those(|sink| self.sinks.contains(&sink.id));
        if self.climbs { !named } else { named }
    }
}

impl Tree {
    /// The way of a copy that climbs. With one sink, that sink is the root.
    fn ascent(&self, sinks: &Sinks) -> Option<Path> {
        if self.is_shared() { self.uplink.path } else { sinks.path(places(self.sinks).next()?) }
    }

    pub(super) fn structure(&self, cx: &Context<'_>, sinks: &Sinks) -> Option<Structure> {
        let mut next: heapless::Vec<NodeId, { MAX_SINKS + 1 }> =
            self.ascent(sinks).map(|up| up.via).into_iter().collect();
        for (_, via) in self.branches(sinks) {
            if !next.contains(&via) {
                next.push(via).ok()?;
            }
        }
        let is_used = if self.is_shared() { self.shown(cx).is_some() } else { !next.is_empty() };
        let edges = next.into_iter().map(|to| Edge { to, kind: EdgeKind::Branch, share: 100 });
        let mut structure = Structure::new(cx.id, self.tag, edges);
        structure.sink = places(self.sinks).next().filter(|_| !self.is_shared()).and_then(|place| sinks.id(place));
        structure.hops = places(self.sinks).filter_map(|place| sinks.path(place)).map(|path| path.hops).min();
        structure.merge_point = self.is_merge_point(cx);
        is_used.then_some(structure)
    }
}

impl Multicast {
    pub(super) fn way_of(&self, cx: &Context<'_>, load: Load) -> Option<Way> {
        let (sinks, tree) = (&self.sinks, self.trees.iter().find(|tree| tree.tag == load.tag)?);
        let (owed, reachable) = (load.targets & tree.sinks, sinks.reachable() & tree.sinks);
        if tree.settling.is_lit() || reachable == 0 {
            return None;
        }
        let ascent = tree.ascent(sinks).filter(|_| load.targets & CLIMBING != 0 && owed & !tree.below != 0);
        let (path, named, serves) = if let Some(path) = ascent {
            (path, !load.targets | tree.below, !tree.below)
        } else if let Some(path) = places(owed).find_map(|place| tree.descent(sinks, place, owed)) {
            // Off the tree this is all of them: a record does not wait for an election or a graft.
            let goes_along = |place: &usize| tree.descent(sinks, *place, owed).is_some_and(|it| it.via == path.via);
            let group: Targets = places(owed).filter(goes_along).map(|place| 1 << place).sum();
            (path, group, group | !tree.sinks)
        } else {
            let is_crowded = matches!(cx.role, Role::Node { room, .. } if room < CROWDED);
            let awaited = if is_crowded { sinks.those(|sink| sink.patience.is_lit()) } else { ALL_TARGETS };
            return (owed & awaited == 0).then_some(Way::Done);
        };
        let mut header = Header { hops: path.hops, climbs: ascent.is_some(), sinks: heapless::Vec::new() };
        header.sinks.extend(places(named).filter_map(|place| sinks.id(place)));
        header.sinks.sort_unstable();
        let is_alike = |other: &&Tree| {
            let via = |tree: &Tree| tree.ascent(sinks).map(|path| path.via);
            (other.sinks, other.below, via(other)) == (tree.sinks, tree.below, via(tree)) && !other.settling.is_lit()
        };
        let company = Company::Also(self.trees.iter().filter(is_alike).map(|other| other.tag).collect());
        Some(Way::Go(Hop { serves, overheard: true, company, ..Hop::new(path.via, header.write()?) }))
    }

    /// The targets of a record that comes into custody. A sender that is wrong about this node is put right.
    pub(super) fn targets_of(&mut self, record: &Record<'_>, from: Option<(NodeId, Header)>) -> Option<Targets> {
        let (sinks, tree) = (&mut self.sinks, self.trees.iter_mut().find(|tree| tree.tag == record.id.tag)?);
        if tree.respite.is_lit() {
            tree.keep_alive = KEEP_ALIVE;
        }
        let (from, header) = from?;
        let targets = header.targets(sinks);
        let is_nearer = |path: Option<Path>| path.is_some_and(|path| path.hops < header.hops);
        if header.climbs {
            if tree.is_shared() {
                tree.adopt(from);
            }
            let is_root = tree.uplink.path.is_none() && tree.below != 0;
            if !is_root && !is_nearer(tree.ascent(sinks)) {
                tree.due = true;
                sinks.announce(tree.sinks);
            }
            return Some(targets);
        }
        if targets & !(tree.sinks & sinks.reachable()) != 0
            || !places(targets).any(|place| is_nearer(sinks.path(place)))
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
