//! How long it took the reachable nodes to join, and to learn of each interest.

use crate::Scenario;
use crate::agenda::{Micros, seconds};
use crate::world::{NOTICE, World};

/// An interest has spread once this share of the nodes knows of it.
const SPREAD_PERCENT: usize = 99;

/// When the last of these nodes first had a route, from the start of the run.
pub(super) fn joined_s(world: &World, nodes: &[usize]) -> Option<f64> {
    reached(nodes.iter().map(|&node| world.stations()[node].joined), 100).map(seconds)
}

/// From when the sinks declared an interest until it had spread among these nodes.
pub(super) fn spread_s(scenario: &Scenario, world: &World, nodes: &[usize], interest: usize) -> Option<f64> {
    let declared = scenario.declarations[interest].start.saturating_sub(NOTICE);
    let learnt = reached(nodes.iter().map(|&node| world.stations()[node].learnt[interest]), SPREAD_PERCENT)?;
    Some(seconds(learnt.saturating_sub(declared)))
}

/// The time by which a share of the times had come. `None` if too many never did, or there are none.
fn reached(times: impl ExactSizeIterator<Item = Option<Micros>>, percent: usize) -> Option<Micros> {
    let rank = (times.len() * percent).div_ceil(100);
    let mut times: Vec<_> = times.flatten().collect();
    times.sort_unstable();
    times.get(rank.checked_sub(1)?).copied()
}
