//! Runs a scenario as fast as it will go, and counts.

mod aggregates;
mod currents;
mod ledger;
mod recovery;
#[cfg(test)]
mod recovery_tests;
mod spread;
mod summary;
#[cfg(test)]
mod tests;

use catchment_protocol::{Route, Structure};

use self::ledger::Ledger;
use self::recovery::RecoveryMonitor;
use crate::agenda::{Micros, SECOND, seconds};
use crate::board::Work;
use crate::medium::Usage;
use crate::world::{Counters, Path, World};
use crate::{Report, Scenario};

/// How much is simulated between two updates of the ledger, which bounds the arrivals that wait in memory.
const STRIDE: Micros = 60 * SECOND;

/// A station at one moment.
struct Snapshot {
    usage: Usage,
    counters: Counters,
    /// For how long it has had power.
    powered: Micros,
    /// What its processor has done, if it is a board.
    work: Option<Work>,
    /// How often each page of its flash has been erased.
    erases: Vec<u32>,
    alive: bool,
    route: Option<Route>,
}

/// The field at the two ends of the window.
struct WindowEnds {
    before: Vec<Snapshot>,
    after: Vec<Snapshot>,
    /// The structures at the window's end, by interest and station.
    structures: Vec<Vec<Option<Structure>>>,
    /// The route stretch at the window's end, by interest.
    stretches: Vec<Option<f64>>,
    /// At the window's end, by interest: the sources that could reach a sink, and all sources.
    reach: Vec<(usize, usize)>,
    /// At the window's end: the live nodes that could reach a sink, and those that could not.
    reachable: Vec<usize>,
    unreachable: Vec<usize>,
}

/// Runs a scenario to its end. The same scenario and seed give the same report.
pub fn run(scenario: &Scenario) -> Report {
    let mut world = World::closed(scenario);
    let mut ledger = Ledger::new(scenario, &world);
    let mut monitor = RecoveryMonitor::new(scenario);
    let mut now = 0;
    let mut run_until = |world: &mut World, end: Micros| {
        while now < end {
            now = end.min(now + STRIDE).min(monitor.next_look().unwrap_or(end));
            world.run_until(now);
            while let Some(arrival) = world.poll_arrival() {
                ledger.enter(world, &arrival);
            }
            while let Some(arrival) = world.poll_partial() {
                ledger.enter_partial(world, &arrival);
            }
            monitor.look(now, world);
        }
        snapshots(world, now)
    };
    let before = run_until(&mut world, scenario.window.start);
    let after = run_until(&mut world, scenario.window.end);
    let interests = 0..scenario.interests.len();
    let structures = interests.clone().map(|interest| world.structures(interest)).collect();
    let paths: Vec<_> = interests.map(|interest| world.paths(interest)).collect();
    let stretches = paths.iter().map(|paths| stretch(paths)).collect();
    let reach = paths.iter().zip(&world.map().sources).map(|(paths, sources)| (paths.len(), sources.len())).collect();
    let (reachable, unreachable) = world.reachable_and_not();
    run_until(&mut world, scenario.window.end + scenario.drain);
    let recoveries = monitor.finish(&world, &ledger);
    let mut report = summary::report(
        scenario,
        &world,
        &ledger,
        &WindowEnds { before, after, structures, stretches, reach, reachable, unreachable },
        recoveries,
    );
    report.first_death_s = first_death(scenario, world).map(seconds);
    report
}

/// Runs on, if the scenario asks for that, until a battery is flat. Nothing else is counted by then.
fn first_death(scenario: &Scenario, mut world: World) -> Option<Micros> {
    let mut now = scenario.window.end + scenario.drain;
    while now < scenario.await_death && world.first_flat_battery().is_none() {
        now = scenario.await_death.min(now + STRIDE);
        world.run_until(now);
        while world.poll_arrival().is_some() {}
    }
    world.first_flat_battery()
}

/// The routes' length over the shortest possible, among the sources that have one.
fn stretch(paths: &[Path]) -> Option<f64> {
    let routed = paths.iter().filter_map(|path| Some((path.length?, path.shortest)));
    let (length, shortest) = routed.fold((0, 0), |sum, path| (sum.0 + path.0, sum.1 + path.1));
    (shortest > 0).then(|| f64::from(length) / f64::from(shortest))
}

fn snapshots(world: &World, now: Micros) -> Vec<Snapshot> {
    let stations = world.stations().iter().enumerate();
    stations
        .map(|(index, station)| Snapshot {
            usage: world.usage(index),
            counters: station.counters(),
            powered: station.powered(now),
            work: station.work(),
            erases: station.erases().to_vec(),
            alive: station.alive(),
            route: station.route(),
        })
        .collect()
}
