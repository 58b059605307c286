//! Runs a scenario as fast as it will go, and counts.

mod ledger;
mod summary;
#[cfg(test)]
mod tests;

use catchment_protocol::Route;

use self::ledger::Ledger;
use crate::agenda::{Micros, SECOND};
use crate::medium::Usage;
use crate::world::{Troubles, World};
use crate::{Report, Scenario};

/// How much is simulated between two visits to the ledger, which bounds the arrivals that wait for it.
const STRIDE: Micros = 60 * SECOND;

/// A station at one moment.
struct Snapshot {
    usage: Usage,
    troubles: Troubles,
    alive: bool,
    route: Option<Route>,
}

/// Runs a scenario to its end. The same scenario and seed give the same report.
pub fn run(scenario: &Scenario) -> Report {
    let mut world = World::closed(scenario);
    let mut ledger = Ledger::new(scenario, &world);
    let mut now = 0;
    let mut run_until = |end: Micros| {
        while now < end {
            now = end.min(now + STRIDE);
            world.run_until(now);
            while let Some(arrival) = world.poll_arrival() {
                ledger.enter(&world, &arrival);
            }
        }
        snapshots(&world)
    };
    let before = run_until(scenario.window.start);
    let after = run_until(scenario.window.end);
    run_until(scenario.window.end + scenario.drain);
    summary::report(scenario, &world, &ledger, &before, &after)
}

fn snapshots(world: &World) -> Vec<Snapshot> {
    let stations = world.stations().iter().enumerate();
    stations
        .map(|(index, station)| Snapshot {
            usage: world.usage(index),
            troubles: station.troubles(),
            alive: station.alive(),
            route: station.route(),
        })
        .collect()
}
