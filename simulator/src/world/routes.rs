//! The routes that the nodes hold, beside those that the field would allow. Looking changes nothing in a run.

use std::sync::Arc;

use catchment_protocol::{EdgeKind, NodeId, Routing, Structure};

use super::{Role, World};
use crate::field::{Map, hops_from, index_of};

/// The route of a source that some chain of two-way links joins to a live sink.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Path {
    pub(crate) source: usize,
    /// The length of the shortest possible route, in links.
    pub(crate) shortest: u32,
    /// The length by the nodes' own next hops. `None` if those lead nowhere, or round in a loop.
    pub(crate) length: Option<u32>,
}

impl World {
    /// Whether an interest asks a station for readings, at the station's present position.
    fn asks(&self, interest: usize, index: usize) -> bool {
        self.may_ask(interest, index) && self.covered(interest, index, self.now)
    }

    /// Whether an interest asks a station for readings, or might once the station has moved.
    pub(crate) fn may_ask(&self, interest: usize, index: usize) -> bool {
        self.stations[index].role == Role::Node
            && self.scenario.equipment[index].sensors.contains(&self.scenario.interests[interest].attribute)
            && (self.scenario.equipment[index].motion.is_some() || self.covered(interest, index, self.now))
    }

    pub(crate) fn map(&mut self) -> Arc<Map> {
        let map = self.map.take().unwrap_or_else(|| Arc::new(self.survey()));
        Arc::clone(self.map.insert(map))
    }

    fn survey(&self) -> Map {
        let alive = |index: &usize| self.stations[*index].alive();
        let (stations, interests) = (0..self.stations.len(), 0..self.interests.len());
        let neighbours = |index| self.medium.neighbours(index).filter(|other| alive(&index) && alive(other)).collect();
        let sinks =
            |interest: usize| self.scenario.declarations[interest].sinks.iter().copied().filter(alive).collect();
        let sources = |interest| stations.clone().filter(|index| alive(index) && self.asks(interest, *index)).collect();
        Map {
            neighbours: stations.clone().map(neighbours).collect(),
            sinks: interests.clone().map(sinks).collect(),
            sources: interests.map(sources).collect(),
        }
    }

    /// The live nodes that a chain of two-way links joins to a live sink, and the other live nodes.
    pub(crate) fn reachable_and_not(&mut self) -> (Vec<usize>, Vec<usize>) {
        let map = self.map();
        let alive = (0..self.stations.len()).filter(|index| self.stations[*index].alive());
        let (nodes, sinks): (Vec<_>, Vec<_>) = alive.partition(|index| self.stations[*index].role == Role::Node);
        let hops = map.hops_from(&sinks);
        nodes.into_iter().partition(|node| hops[*node].is_some())
    }

    /// Each station's part in an interest's routes.
    pub(crate) fn structures(&mut self, interest: usize) -> Vec<Option<Structure>> {
        self.stations.iter_mut().map(|station| station.structure(self.now, self.interests[interest].tag)).collect()
    }

    /// The path of each source that could reach a sink.
    pub(crate) fn paths(&mut self, interest: usize) -> Vec<Path> {
        let (map, structures) = (self.map(), self.structures(interest));
        // Readings of these schemes go to the sink of their cluster, whichever sinks declared the interest.
        // Nodes that sleep answer every interest by `auto`.
        let has_sleepers = self.scenario.equipment.iter().any(|equipment| equipment.supply.sleeps);
        let by_cluster = has_sleepers || matches!(self.interests[interest].routing, Routing::Auto | Routing::Camp);
        let count = self.stations.len();
        let is_node = |index: &usize| self.stations[*index].role == Role::Node;
        let any_sink = (0..count).filter(|index| !is_node(index) && self.stations[*index].alive());
        let sinks = if by_cluster { any_sink.collect() } else { map.sinks(interest).to_vec() };

        let mut children = vec![Vec::new(); count];
        for (index, structure) in structures.iter().enumerate() {
            let parent = self.stations[index].route().filter(|_| by_cluster).map(|route| route.parent);
            let next = structure.as_ref().map_or(Vec::from_iter(parent), next_hops);
            let next = next.into_iter().filter_map(|id| index_of(&self.topology.places, id));
            next.filter(|to| map.neighbours(index).contains(to)).for_each(|to| children[to].push(index));
        }
        let lengths = hops_from(&sinks, count, |station| &children[station]);
        // A sink relays nothing.
        let relays = |station| is_node(&station) || sinks.contains(&station);
        let shortest = hops_from(&sinks, count, |station| if relays(station) { map.neighbours(station) } else { &[] });
        let path = |&source: &usize| Some(Path { source, shortest: shortest[source]?, length: lengths[source] });
        map.sources(interest).iter().filter_map(path).collect()
    }

    /// Whether some node knows of an interest that is not the scenario's.
    pub(crate) fn has_invented_interest(&self) -> bool {
        let mut known = self.stations.iter().flat_map(|station| station.known_interests());
        known.any(|tag| self.interests.iter().all(|interest| interest.tag != tag))
    }
}

/// Where readings go at the full rate. Spare parents do not count.
fn next_hops(structure: &Structure) -> Vec<NodeId> {
    let edges = structure.edges().iter().filter(|edge| edge.kind != EdgeKind::Exploratory).enumerate();
    edges.filter(|(rank, edge)| *rank == 0 || edge.share > 0).map(|(_, edge)| edge.to).collect()
}
