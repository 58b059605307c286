//! Times how long routes and delivery take to settle after each event.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::ledger::Ledger;
use super::stretch;
use crate::Scenario;
use crate::agenda::{MILLISECOND, Micros, SECOND, micros, seconds};
use crate::report::Recovery;
use crate::world::{Path, World};

/// How often routes are looked at, which is how finely they are timed.
const LOOK_PERIOD: Micros = SECOND;
/// How long a condition must hold to count as settled. Longer would let chance losses look like a field that has not
/// settled.
const HOLD: Micros = 60 * SECOND;
/// What a reading may take beyond its `max_delay`, for crossing the field.
const GRACE: Micros = 10 * SECOND;
/// The stretch that counts as balanced. Hysteresis and poor links keep some routes longer than the shortest for good.
const BALANCED: f64 = 1.1;

/// Since when a condition has held without a break.
#[derive(Clone, Copy, Default)]
struct Streak {
    since: Option<Micros>,
    settled: bool,
}

impl Streak {
    fn note(&mut self, now: Micros, holds: bool) {
        if !self.settled {
            self.since = holds.then(|| self.since.unwrap_or(now));
            self.settled = self.since.is_some_and(|since| now - since >= HOLD);
        }
    }
}

/// The time from one event to the next.
#[derive(Default)]
struct Episode {
    span: Range<Micros>,
    routes: Streak,
    shortest: Streak,
    balance: Streak,
    quiet: Streak,
    clean: Streak,
    /// The sources' paths for each interest, as last seen.
    paths: Vec<Vec<Path>>,
    /// The live nodes that could reach no sink, as last seen.
    unreachable: usize,
}

pub(super) struct RecoveryMonitor<'a> {
    scenario: &'a Scenario,
    episodes: Vec<Episode>,
    /// The episode to look at next, and when.
    next: Option<(usize, Micros)>,
}

impl<'a> RecoveryMonitor<'a> {
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let starts = scenario.declarations.iter().map(|declaration| declaration.start);
        let times = scenario.events.iter().map(|event| event.at).chain(starts);
        let times: BTreeSet<_> = times.filter(|at| scenario.window.contains(at)).collect();
        let ends = times.iter().skip(1).chain([&scenario.window.end]);
        let episodes = times.iter().zip(ends).map(|(&at, &end)| Episode { span: at..end, ..Episode::default() });
        Self { scenario, episodes: episodes.collect(), next: times.first().map(|&at| (0, at)) }
    }

    /// When to call [`Self::look`] next. It is a microsecond late, so that an event at that moment has happened.
    pub(super) fn next_look(&self) -> Option<Micros> {
        self.next.map(|(_, at)| at + 1)
    }

    pub(super) fn look(&mut self, now: Micros, world: &mut World) {
        let Some((index, at)) = self.next.filter(|&(_, at)| at < now) else { return };
        let is_live = |interest: usize| {
            let age = at.checked_sub(self.scenario.declarations[interest].start);
            age.is_some_and(|age| self.scenario.interests[interest].duration.is_none_or(|end| age < micros(end)))
        };
        let paths = |interest| if is_live(interest) { world.paths(interest) } else { Vec::new() };
        let paths: Vec<_> = (0..self.scenario.interests.len()).map(paths).collect();

        let (reachable, unreachable) = world.reachable_and_not();
        let is_asked = (0..self.scenario.interests.len()).any(is_live);
        // A field of which nothing can reach a sink has no bad routes, and yet it has not settled.
        let is_cut_off = if is_asked { paths.iter().all(Vec::is_empty) } else { reachable.is_empty() };

        let episode = &mut self.episodes[index];
        let routed = !is_cut_off && paths.iter().flatten().all(|path| path.length.is_some());
        episode.routes.note(at, routed);
        episode.shortest.note(at, routed && paths.iter().flatten().all(|path| path.length == Some(path.shortest)));
        episode.balance.note(at, routed && paths.iter().all(|paths| stretch(paths).is_none_or(|it| it <= BALANCED)));
        episode.quiet.note(at, paths == episode.paths);
        episode.quiet.note(at, routed);
        episode.clean.note(at, !world.has_invented_interest());
        (episode.paths, episode.unreachable) = (paths, unreachable.len());

        let settled = [episode.routes, episode.shortest, episode.balance, episode.quiet, episode.clean]
            .iter()
            .all(|it| it.settled);
        self.next = match at + LOOK_PERIOD {
            next if !settled && next < episode.span.end => Some((index, next)),
            _ => self.episodes.get(index + 1).map(|episode| (index + 1, episode.span.start)),
        };
    }

    pub(super) fn finish(self, world: &World, ledger: &Ledger) -> Vec<Recovery> {
        // For each episode, and each time at which samples were due: whether all of them came in time.
        let mut rounds = vec![BTreeMap::new(); self.episodes.len()];
        ledger.each_expected(world, |sample| {
            let started = self.episodes.partition_point(|episode| episode.span.start <= sample.due);
            let Some(index) = started.checked_sub(1) else { return };
            let paths = self.episodes[index].paths.get(sample.interest).map_or(&[][..], Vec::as_slice);
            // An interest that has ended since has no paths left to tell who was cut off.
            if paths.is_empty() || paths.binary_search_by_key(&sample.node, |path| path.source).is_ok() {
                let allowed = micros(self.scenario.interests[sample.interest].max_delay) + GRACE;
                let in_time = sample.delay_ms.is_some_and(|delay| Micros::from(delay) * MILLISECOND <= allowed);
                *rounds[index].entry(sample.due).or_insert(true) &= in_time;
            }
        });
        let recovery = |(episode, rounds): (&Episode, BTreeMap<Micros, bool>)| {
            let start = episode.span.start;
            let mut delivery = Streak::default();
            // If all the first samples came in time, delivery was never disturbed.
            for (index, (due, whole)) in rounds.into_iter().enumerate() {
                delivery.since = delivery.since.or((index == 0).then_some(start));
                delivery.note(due, whole);
            }
            let after = |streak: Streak| streak.since.map(|since| seconds(since - start));
            // A baseline holds no routes to look at.
            let routes = |streak| after(streak).filter(|_| self.scenario.baseline.is_none());
            Recovery {
                at_s: seconds(start),
                unreachable: episode.unreachable,
                routes_s: routes(episode.routes),
                shortest_routes_s: routes(episode.shortest),
                balance_s: routes(episode.balance),
                quiet_routes_s: routes(episode.quiet),
                clean_s: after(episode.clean),
                delivery_s: after(delivery),
            }
        };
        self.episodes.iter().zip(rounds).map(recovery).collect()
    }
}
