//! Runs a scenario as fast as it will go, and counts.

mod aggregates;
mod currents;
#[cfg(test)]
mod custody_tests;
mod ledger;
#[cfg(test)]
mod power_tests;
mod recovery;
#[cfg(test)]
mod recovery_tests;
mod spread;
mod summary;
#[cfg(test)]
mod tests;
mod trace;

use std::convert::Infallible;
use std::io::{self, Write};

use catchment_protocol::{Route, Structure};

use self::ledger::Ledger;
use self::recovery::RecoveryMonitor;
use self::trace::TraceFile;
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
    let Ok(report) = count(scenario, &mut world, |_| Ok::<_, Infallible>(()));
    with_first_death(report, scenario, world)
}

/// Like [`run`], and writes what each radio did until the end of the drain, as the CSV of `sim run --trace`.
pub fn run_traced(scenario: &Scenario, trace: impl Write) -> io::Result<Report> {
    let mut world = World::closed(scenario);
    let mut file = TraceFile::begin(trace, &mut world)?;
    let report = count(scenario, &mut world, |world| file.catch_up(world))?;
    file.finish(&mut world)?;
    Ok(with_first_death(report, scenario, world))
}

/// Runs to the end of the drain, unless `after_stride` fails.
fn count<E>(
    scenario: &Scenario,
    world: &mut World,
    mut after_stride: impl FnMut(&mut World) -> Result<(), E>,
) -> Result<Report, E> {
    let mut ledger = Ledger::new(scenario, world);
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
            after_stride(world)?;
        }
        Ok(snapshots(world, now))
    };
    let before = run_until(world, scenario.window.start)?;
    let after = run_until(world, scenario.window.end)?;
    let interests = 0..scenario.interests.len();
    let structures = interests.clone().map(|interest| world.structures(interest)).collect();
    let paths: Vec<_> = interests.map(|interest| world.paths(interest)).collect();
    let stretches = paths.iter().map(|paths| stretch(paths)).collect();
    let reach = paths.iter().zip(&world.map().sources).map(|(paths, sources)| (paths.len(), sources.len())).collect();
    let (reachable, unreachable) = world.reachable_and_not();
    run_until(world, scenario.window.end + scenario.drain)?;
    let recoveries = monitor.finish(world, &ledger);
    let ends = WindowEnds { before, after, structures, stretches, reach, reachable, unreachable };
    Ok(summary::report(scenario, world, &ledger, &ends, recoveries))
}

/// Runs on, if the scenario asks for that, until a battery is flat. Nothing else is counted by then.
fn with_first_death(report: Report, scenario: &Scenario, mut world: World) -> Report {
    let mut now = scenario.window.end + scenario.drain;
    while now < scenario.await_death && world.first_flat_battery().is_none() {
        now = scenario.await_death.min(now + STRIDE);
        world.run_until(now);
        while world.poll_arrival().is_some() {}
    }
    Report { first_death_s: world.first_flat_battery().map(seconds), ..report }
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
