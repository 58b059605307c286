//! Exploratory data, and the reinforcement that answers it.
//!
//! Flooding each source's events would cost the square of the field's size. Instead a source sends only its own event
//! and relays none, and a node that has a path reinforces in the sink's place.

use heapless::Vec;

use super::{
    Diffusion,
    cache::{Cache, CachedEvent, Upstream},
    gradient::{Gradient, HOP, Rate, UNREACHABLE, link_cost, margin},
    messages::{Event, Events, MAX_EVENTS, MAX_NAMED, Plea, Reinforce, Reinforcement, Weaken},
    task::Task,
    timers::Expiry,
};
use crate::{NodeId, routing::Context, timer::about, wire::packet::Messages};

impl Task {
    pub(super) fn has_data(&self) -> bool {
        self.is_source || self.carrying_until.is_some()
    }

    /// This node's own event.
    fn event(&self, cx: &Context<'_>, number: u8) -> Event {
        // A path through an upstream node costs at least two hops more than this node's lowest cost, so a cheaper one
        // cannot be a loop.
        let no_loop = self.lowest_in_period.saturating_add(2 * HOP);
        let cost_limit = match (self.cost(cx), self.advertised) {
            (Some(cost), _) => cost.saturating_sub(margin(cost)).min(no_loop),
            (None, Some(_)) => no_loop,
            // A path above the ceiling is of no use yet, but it brings the next round here, which lifts the ceiling.
            (None, None) if self.is_pleading() => UNREACHABLE,
            (None, None) => self.ceiling(),
        };
        let (urgent, pleading) = (self.stranded.is_some(), self.is_pleading());
        Event { source: cx.id, number, urgent, pleading, delay: 0, cost_limit }
    }

    /// Sends this node's own event, and those to be relayed, along every gradient.
    pub(super) fn write_events(
        &mut self,
        cx: &mut Context<'_>,
        cache: &mut Cache,
        number: u8,
        out: &mut Messages,
    ) -> Option<()> {
        let key = self.key();
        let is_due = |seen: &&mut CachedEvent| seen.key == key && seen.to_relay;
        let own = self.owed.event.then(|| self.event(cx, number));
        let relayed = cache.events.iter_mut().filter(is_due).map(|seen| seen.event);
        let events: Vec<_, MAX_EVENTS> = own.into_iter().chain(relayed).take(MAX_EVENTS).collect();
        if events.is_empty() {
            return Some(());
        }
        let open = self.gradients.0.iter().filter_map(|gradient| Some((gradient.to, link_cost(cx, gradient.to)?)));
        let mut message = Events { key, has_path: self.cost(cx).is_some(), along: open.collect(), events };
        message.along.sort_unstable_by_key(|(to, _)| Some(*to) != self.path);
        if message.events.iter().any(|event| event.pleading) {
            Plea(self.members.iter().copied().collect()).write(out)?;
        }
        if !message.along.is_empty() {
            message.write(out)?;
        }
        cache.events.iter_mut().filter(is_due).for_each(|seen| seen.to_relay = false);
        self.owed.event = false;
        let period = self.period();
        self.quiet_until.get_or_insert_with(|| Expiry::at(cx.now + period / 2 + about(cx.rng, period / 2)));
        Some(())
    }

    /// Reinforces each neighbour that first brought an event whose source would gain by this node's path.
    pub(super) fn write_reinforce(&mut self, cx: &Context<'_>, cache: &mut Cache, out: &mut Messages) -> Option<()> {
        let (key, Some(cost)) = (self.key(), self.cost(cx)) else { return Some(()) };
        let is_due = |seen: &&mut CachedEvent| seen.key == key && seen.deserves_reinforcement(cost);
        let reinforcement = |seen: &mut CachedEvent| Reinforcement {
            to: seen.from,
            source: seen.event.source,
            total: cost.saturating_add(seen.event.delay),
        };
        let reinforcements: Vec<_, MAX_NAMED> =
            cache.events.iter_mut().filter(is_due).take(MAX_NAMED).map(reinforcement).collect();
        if reinforcements.is_empty() {
            return Some(());
        }
        let message = Reinforce { key, cost, reinforcements };
        message.write(out)?;
        cache.events.iter_mut().filter(is_due).take(MAX_NAMED).for_each(|seen| seen.reinforcements -= 1);
        message.reinforcements.iter().for_each(|reinforcement| self.expect_data(cx, cache, reinforcement.to));
        self.advertised = Some(cost);
        Some(())
    }

    /// Restarts the time in which an upstream neighbour must bring new data.
    pub(super) fn expect_data(&mut self, cx: &Context<'_>, cache: &mut Cache, from: NodeId) {
        self.carrying_until = Some(Expiry::at(cx.now + self.idle_timeout()));
        cache.watch(self.key(), from, self.carrying_until);
    }
}

impl Diffusion {
    pub(super) fn hear_events(&mut self, cx: &mut Context<'_>, from: NodeId, heard: &Events) -> Option<()> {
        let place = heard.along.iter().position(|(to, _)| *to == cx.id)?;
        let task = self.tasks.iter_mut().find(|task| task.key() == heard.key)?;
        if heard.has_path && place == 0 {
            task.gradients.weaken(|gradient| gradient.to == from);
            task.expect_data(cx, &mut self.cache, from);
        }
        // Reinforce neither our own next hop, which would make a loop, nor a neighbour that already sends to us.
        if task.path == Some(from) || (heard.has_path && place == 0) {
            return None;
        }
        let may_relay = !task.is_source && task.cost(cx).is_none();
        for event in heard.events.iter().filter(|event| event.source != cx.id) {
            let delay = event.delay.saturating_add(HOP.max(heard.along[place].1.into()));
            if delay < event.cost_limit.min(UNREACHABLE)
                && let Some(seen) = self.cache.see_event(cx.now, heard.key, from, Event { delay, ..*event })
                && may_relay
                && (event.urgent || task.quiet_until.is_none())
            {
                seen.to_relay = true;
                self.exploring.request(cx.now, cx.rng);
            }
        }
        Some(())
    }

    pub(super) fn hear_reinforce(&mut self, cx: &mut Context<'_>, from: NodeId, heard: &Reinforce) -> Option<()> {
        let task = self.tasks.iter_mut().find(|task| task.key() == heard.key)?;
        if heard.reinforcements.iter().any(|reinforcement| reinforcement.to == cx.id) {
            let expiry = Expiry::at(task.round + task.lifetime());
            task.gradients.put(cx, Gradient { to: from, rate: Rate::Full, expiry, cost: heard.cost }, task.path, false);
        } else if let Some(gradient) = task.gradients.get_mut(from) {
            gradient.cost = heard.cost;
        }
        // The sender has a path now, so our reinforcement of it need not be repeated.
        let brought = self.cache.events.iter_mut().filter(|seen| (seen.key, seen.from) == (heard.key, from));
        brought.filter(|seen| seen.event.urgent && seen.reinforcements == 1).for_each(|seen| seen.reinforcements = 0);
        for reinforcement in &heard.reinforcements {
            if let Some(seen) = self.cache.event_mut(heard.key, reinforcement.source) {
                seen.is_reinforced |= reinforcement.to == cx.id;
                seen.to_relay = false;
                seen.event.cost_limit =
                    seen.event.cost_limit.min(reinforcement.total.saturating_sub(margin(reinforcement.total)));
            }
        }
        Some(())
    }

    pub(super) fn hear_weaken(&mut self, cx: &Context<'_>, from: NodeId, heard: &Weaken) -> Option<()> {
        let task = self.task_mut(heard.key).filter(|_| heard.named.is_empty() || heard.named.contains(&cx.id))?;
        task.gradients.weaken(|gradient| gradient.to == from);
        Some(())
    }

    /// Negatively reinforces the neighbours that have brought nothing new.
    pub(super) fn write_weaken(&mut self, out: &mut Messages) -> Option<()> {
        while let Some(&Upstream { key, .. }) = self.cache.upstreams.iter().find(|upstream| upstream.expiry.is_none()) {
            let idle = self.cache.upstreams.iter().filter(|upstream| upstream.key == key && upstream.expiry.is_none());
            let weaken = Weaken { key, named: idle.map(|upstream| upstream.from).take(MAX_NAMED).collect() };
            weaken.write(out)?;
            self.cache.upstreams.retain(|upstream| upstream.key != key || !weaken.named.contains(&upstream.from));
        }
        Some(())
    }
}
