//! Directed diffusion (Intanagonwiwat, Govindan and Estrin): interests set up gradients, and data finds the paths.
//!
//! EXPLORE spreads from the sinks and leaves a gradient towards each neighbour that sent it. EVENT flows back along
//! all of them at a slow rate. REINFORCE asks the neighbour that brought it first for the readings, and WEAKEN takes
//! that back. `docs/research/diffusion.md` lists where this departs from the paper.

mod cache;
mod exploring;
mod gradient;
mod messages;
mod paths;
#[cfg(feature = "scramble")]
mod scramble;
mod spreading;
mod task;
mod timers;

use fastrand::Rng;
use heapless::Vec;

use self::{
    cache::Cache,
    gradient::Rate,
    messages::{Events, Explore, Header, Plea, Reinforce, Weaken},
    task::{Key, Task, answers, live},
    timers::Retry,
};
use super::{ALL_TARGETS, Batching, Context, Decision, Hop, Outcome, Role, RouteQuery, Scheme, Targets};
use crate::{
    Destination, Edge, EdgeKind, Instant, InterestTag, MAX_INTERESTS, NodeId, Routing, Structure,
    time::{MINUTE, Millis, SECOND, earliest},
    timer::{Throttle, about, clamp_timer},
    wire::{
        codec::Reader,
        message::{SendHead, kind},
        packet::Messages,
        record::Record,
    },
};

/// A reinforcement waits up to this long, in case a cheaper copy of the event comes or a neighbour offers a better
/// path.
const REINFORCE_DELAY: Millis = SECOND / 4;
/// A task waits this long for the definitions of its interests.
const DEFINITION_WAIT: Millis = 10 * SECOND;

#[derive(Default)]
pub(crate) struct Diffusion {
    tasks: Vec<Task, MAX_INTERESTS>,
    cache: Cache,
    /// The interests for which this node has no gradient.
    plea: Plea,
    /// The number of this node's last event.
    number: u8,
    /// Times rounds, reinforcements, and what did not fit the last packet.
    soon: Option<Instant>,
    /// Times the events that other nodes trigger.
    exploring: Throttle<{ SECOND / 4 }, { 4 * SECOND }>,
    /// Times corrections for neighbours that hold a wrong cost of ours, or a gradient that leads nowhere.
    correcting: Throttle<{ SECOND / 2 }, { 8 * SECOND }>,
    /// Times the urgent events of a stranded node, which has data and no path.
    searching: Retry<SECOND, MINUTE>,
    /// Times PLEA. The first gap leaves time for a round that set out with the interest's definition.
    pleading: Retry<{ 4 * SECOND }, { 4 * MINUTE }>,
}

impl Diffusion {
    pub(super) fn new(_: Instant, _: &mut Rng) -> Self {
        Self::default()
    }

    fn task_mut(&mut self, key: Key) -> Option<&mut Task> {
        self.tasks.iter_mut().find(|task| task.key() == key)
    }

    /// Works out what follows from a change, and sets the timers for it.
    fn update(&mut self, cx: &mut Context<'_>) {
        self.spread(cx);
        self.update_paths(cx);
        let Self { tasks, cache, plea, .. } = self;
        let is_known = |tag: &InterestTag| tasks.iter().any(|task| task.members.contains(tag) && task.is_live(cx));
        plea.0.retain(|tag| live(cx, *tag).is_some() && !is_known(tag) && matches!(cx.role, Role::Node { .. }));
        self.pleading.run_if(!plea.0.is_empty(), cx.now, cx.rng);
        self.searching.run_if(tasks.iter().any(|task| task.stranded.is_some()), cx.now, cx.rng);
        // Reinforcing our own next hop would make a loop, so its events are dropped.
        cache.events.retain(|seen| !tasks.iter().any(|task| task.path == Some(seen.from) && task.key() == seen.key));
        let has_reinforcements = |task: &Task| {
            let (key, cost) = (task.key(), task.cost(cx));
            cost.is_some_and(|cost| {
                cache.events.iter().any(|seen| seen.key == key && seen.deserves_reinforcement(cost))
            })
        };
        if self.soon.is_none() && tasks.iter().any(has_reinforcements) {
            self.soon = Some(cx.now + about(cx.rng, REINFORCE_DELAY));
        }
        if cache.upstreams.iter().any(|upstream| upstream.expiry.is_none()) {
            self.correcting.request(cx.now, cx.rng);
        }
    }

    /// Writes the messages that the tasks have due. `None` if there is more than fits the packet.
    fn write_owed(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<()> {
        for task in &mut self.tasks {
            if !task.is_live(cx) {
                // The task's round is passed on later, once the definitions of its interests have come.
                task.passed &= !task.owed.explore;
                (task.owed, task.advertised, task.path) = Default::default();
                task.gradients.weaken(|_| true);
                continue;
            }
            if task.owed.weaken && task.cost(cx).is_none() {
                Weaken { key: task.key(), named: Vec::new() }.write(out)?;
                self.cache.upstreams.retain(|upstream| upstream.key != task.key());
            }
            task.owed.weaken = false;
            if task.owed.explore {
                task.write_explore(cx, out)?;
            }
            task.write_reinforce(cx, &mut self.cache, out)?;
            task.write_events(cx, &mut self.cache, self.number, out)?;
        }
        self.write_weaken(out)
    }

    fn is_used(cx: &Context<'_>) -> bool {
        cx.interests.routed_by(Routing::Diffusion).next().is_some()
    }
}

impl Scheme for Diffusion {
    fn interests_changed(&mut self, cx: &mut Context<'_>) {
        if matches!(cx.role, Role::Sink { .. }) {
            self.declare(cx);
        }
        for task in &mut self.tasks {
            task.is_source = task.members.iter().any(|tag| answers(cx, *tag));
        }
        for tag in cx.interests.routed_by(Routing::Diffusion).map(|entry| entry.tag()) {
            if self.best_for(cx, tag).is_none() && answers(cx, tag) {
                self.want(tag);
            }
        }
        self.update(cx);
    }

    fn restart(&mut self, cx: &mut Context<'_>) {
        self.tasks.iter_mut().for_each(|task| task.rounds = 0);
        self.interests_changed(cx);
    }

    fn hear(&mut self, cx: &mut Context<'_>, from: NodeId, kind: u8, body: Reader<'_>) -> Option<()> {
        // A readable message never counts as skipped, whether or not it concerns this station.
        match kind {
            kind::DIFFUSION_EXPLORE => drop(self.hear_explore(cx, from, Explore::read(body)?)),
            kind::DIFFUSION_EVENT => drop(self.hear_events(cx, from, &Events::read(body)?)),
            kind::DIFFUSION_REINFORCE => drop(self.hear_reinforce(cx, from, &Reinforce::read(body)?)),
            kind::DIFFUSION_WEAKEN => drop(self.hear_weaken(cx, from, &Weaken::read(body)?)),
            kind::DIFFUSION_PLEA => self.hear_plea(cx, from, &Plea::read(body)?),
            _ => return None,
        }
        self.update(cx);
        Some(())
    }

    fn hear_send(&mut self, cx: &mut Context<'_>, from: NodeId, head: &SendHead<'_>) -> Option<()> {
        self.check_send(cx, from, Header::read(Reader(head.route)).filter(|_| head.receiver == cx.id)?);
        self.update(cx);
        Some(())
    }

    fn admit(&mut self, cx: &mut Context<'_>, record: &Record<'_>, from: Option<(NodeId, &SendHead<'_>)>) -> Targets {
        let from = from.and_then(|(from, head)| Some((from, Header::read(Reader(head.route))?)));
        self.check_reading(cx, record, from);
        ALL_TARGETS
    }

    fn next_hop(&mut self, cx: &mut Context<'_>, query: RouteQuery, keep: Option<NodeId>) -> Decision {
        let hop = self.best_for(cx, query.tag).and_then(|task| {
            let header = Header { key: task.key(), cost: task.cost(cx)? }.write()?;
            let to = keep.filter(|to| task.gradients.reinforced(cx, *to).is_some()).or(task.path)?;
            Some(Hop { batching: Batching::Also(task.members.iter().copied().collect()), ..Hop::new(to, header) })
        });
        if hop.is_none() {
            let mut tasks = self.tasks.iter_mut().filter(|task| task.members.contains(&query.tag)).peekable();
            if tasks.peek().is_some() {
                tasks.for_each(|task| task.waiting = true);
            } else {
                self.want(query.tag);
            }
            self.update(cx);
        }
        hop.map_or(Decision::Wait, Decision::Forward)
    }

    fn sent(&mut self, cx: &mut Context<'_>, _: NodeId, _: Outcome) {
        self.update(cx);
    }

    fn write(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<Destination> {
        if self.searching.take_due(cx.now) {
            self.search();
        }
        if self.pleading.take_due(cx.now) && !self.plea.0.is_empty() {
            self.plea.write(out);
        }
        self.number = self.number.wrapping_add(self.tasks.iter().any(|task| task.owed.event).into());
        let is_done = self.write_owed(cx, out).is_some();
        self.soon = (!is_done).then(|| cx.now + about(cx.rng, REINFORCE_DELAY));
        self.exploring.sent(cx.now);
        self.correcting.sent(cx.now);
        self.update(cx);
        Self::is_used(cx).then_some(Destination::Broadcast)
    }

    fn next_write(&self) -> Option<Instant> {
        earliest([
            self.soon,
            self.exploring.deadline(),
            self.correcting.deadline(),
            self.searching.at,
            self.pleading.at,
        ])
    }

    fn audit(&mut self, cx: &mut Context<'_>) {
        self.cache.audit(cx.now);
        self.tasks.iter_mut().for_each(|task| task.audit(cx));
        // Corruption can give two tasks one key. Messages would reach only the first, so the later one goes.
        for index in (1..self.tasks.len()).rev() {
            if self.tasks[..index].iter().any(|task| task.key() == self.tasks[index].key()) {
                self.tasks.remove(index);
            }
        }
        if matches!(cx.role, Role::Node { .. }) {
            let is_awaited = |task: &Task| task.is_live(cx) || cx.now - task.round < DEFINITION_WAIT;
            self.tasks.retain(|task| !task.gradients.0.is_empty() && is_awaited(task));
            for task in self.tasks.iter_mut().filter(|task| task.quiet_until.is_none() && task.has_data()) {
                if let Some(cost) = task.cost(cx) {
                    (task.owed.event, task.lowest_in_period) = (true, cost);
                    self.exploring.request(cx.now, cx.rng);
                }
            }
        }
        clamp_timer(&mut self.soon, cx.now + REINFORCE_DELAY);
        self.exploring.audit(cx.now);
        self.correcting.audit(cx.now);
        self.searching.audit(cx.now);
        self.pleading.audit(cx.now);
        self.interests_changed(cx);
    }

    fn structure(&self, cx: &Context<'_>, tag: InterestTag) -> Option<Structure> {
        let task = self.best_for(cx, tag)?;
        let mut gradients = task.gradients.0.clone();
        // With no path the order is that of the ids, so that a changing cost is not reported as a new route.
        gradients.sort_unstable_by_key(|it| (Some(it.to) != task.path, it.rate != Rate::Full, it.to));
        let edges = gradients.iter().map(|gradient| Edge {
            to: gradient.to,
            kind: if gradient.rate == Rate::Full { EdgeKind::Gradient } else { EdgeKind::Exploratory },
            share: if Some(gradient.to) == task.path { 100 } else { 0 },
        });
        Some(Structure::new(cx.id, tag, edges))
    }

    #[cfg(feature = "scramble")]
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        crate::scramble::Scramble::scramble(self, chaos);
    }
}

#[cfg(test)]
#[test]
fn the_state_is_as_small_as_documented() {
    assert!(size_of::<Diffusion>() <= 3_650, "{}", size_of::<Diffusion>());
}
