//! Which reinforced gradient readings take, and what a node does when it fails: local repair.

use super::{
    Diffusion,
    cache::Novelty,
    gradient::{HOP, UNREACHABLE, margin},
    messages::Header,
    task::Task,
};
use crate::{
    InterestTag, NodeId,
    routing::{Context, Role},
    time::{Millis, SECOND},
    timer::up_to,
    wire::record::Record,
};

/// Urgent events that a node sends for a detour before it tells the nodes upstream that its path is gone.
const REPAIR_TRIES: u8 = 3;
/// After this many urgent events, the node's gradients seem to lead nowhere, and it sends PLEA for a flood.
const PLEAD_AFTER: u8 = 5;
/// A stranded node sends its first event within this time, since all sources of a new interest are stranded at once.
const FIRST_TRY: Millis = SECOND / 2;

impl Task {
    pub(super) fn is_pleading(&self) -> bool {
        self.stranded >= Some(PLEAD_AFTER)
    }

    /// Keeps the present path unless another is clearly cheaper. It takes no path that may loop back through this node.
    fn choose_path(&mut self, cx: &Context<'_>) {
        // A failed gradient is weakened, so that its neighbour must show that it is alive by reinforcing again.
        let ceiling = self.ceiling();
        self.gradients.weaken(|gradient| gradient.total(cx).is_none_or(|total| total >= ceiling));
        let cheapest = self.gradients.cheapest_reinforced(cx);
        let is_safe = |total| self.advertised.is_none() || total < self.lowest_in_period.saturating_add(2 * HOP);
        self.path = match (self.cost(cx), cheapest.filter(|(_, total)| is_safe(*total))) {
            (Some(cost), Some((to, total))) if total + margin(cost) < cost => Some(to),
            (Some(_), _) => self.path,
            (None, other) => other.map(|(to, _)| to),
        };
    }

    /// Ends local repair and gives the path up. The upstream nodes are told by WEAKEN.
    fn abandon(&mut self) {
        self.owed.weaken |= self.carrying_until.take().is_some();
        (self.advertised, self.lowest_in_period) = (None, UNREACHABLE);
    }
}

impl Diffusion {
    /// The task with the cheapest path for an interest. There are several if sinks merge it in different ways.
    pub(super) fn best_for(&self, cx: &Context<'_>, tag: InterestTag) -> Option<&Task> {
        let tasks = self.tasks.iter().filter(|task| task.members.contains(&tag));
        tasks.min_by_key(|task| task.cost(cx).unwrap_or(UNREACHABLE))
    }

    fn is_served(&self, cx: &Context<'_>, tag: InterestTag) -> bool {
        self.best_for(cx, tag).is_some_and(|task| task.cost(cx).is_some())
    }

    /// Updates each task's path from its gradients and links, and schedules the repairs and messages that follow.
    pub(super) fn update_paths(&mut self, cx: &mut Context<'_>) {
        if matches!(cx.role, Role::Node { .. }) {
            self.tasks.iter_mut().for_each(|task| task.choose_path(cx));
        }
        for index in 0..self.tasks.len() {
            let task = &self.tasks[index];
            let cost = task.cost(cx);
            let is_stranded = cost.is_none()
                && matches!(cx.role, Role::Node { .. })
                && (task.is_source || task.waiting || (task.advertised.is_some() && task.carrying_until.is_some()))
                && task.is_live(cx)
                && !task.members.iter().all(|tag| self.is_served(cx, *tag));
            let task = &mut self.tasks[index];
            let tries = task.stranded;
            task.stranded = is_stranded.then_some(tries.unwrap_or(0));
            if is_stranded && tries.is_none() {
                self.searching.hasten(cx.now + up_to(cx.rng, FIRST_TRY));
            }
            if let Some(cost) = cost {
                (task.lowest_in_period, task.lowest_in_round, task.waiting) =
                    (task.lowest_in_period.min(cost), task.lowest_in_round.min(cost), false);
                let advertised = *task.advertised.get_or_insert(cost);
                let has_moved = cost.abs_diff(advertised) > margin(advertised).max(HOP * 3 / 2);
                // A path that has become worse is repaired before it fails.
                if has_moved && cost > advertised && task.has_data() && !task.owed.explore {
                    task.owed.event = true;
                    self.exploring.request(cx.now, cx.rng);
                }
                // After a long search the new path is advertised, since the neighbours' own searches have slowed down
                // by now.
                task.owed.explore |= has_moved || tries.is_some_and(|tries| tries >= PLEAD_AFTER);
            } else if task.advertised.is_some() && task.stranded.is_none_or(|tries| tries > REPAIR_TRIES) {
                task.abandon();
                task.choose_path(cx);
            }
            if task.owed.explore || task.owed.weaken {
                self.correcting.request(cx.now, cx.rng);
            }
        }
    }

    /// Makes an urgent event due for each stranded task.
    pub(super) fn search(&mut self) {
        for task in &mut self.tasks {
            let Some(tries) = &mut task.stranded else { continue };
            (*tries, task.owed.event) = (tries.saturating_add(1), true);
            if *tries > REPAIR_TRIES && task.advertised.is_some() {
                task.abandon();
            }
        }
    }

    /// Checks a SEND for this station against our own path, and schedules a correction if its sender is wrong about
    /// that.
    pub(super) fn check_send(&mut self, cx: &Context<'_>, from: NodeId, header: Header) {
        let Some(task) = self.tasks.iter_mut().find(|task| task.key() == header.key) else {
            return self.cache.watch(header.key, from, None);
        };
        task.gradients.weaken(|gradient| gradient.to == from);
        match task.cost(cx) {
            Some(cost) => task.owed.explore |= header.cost <= cost,
            None => task.owed.weaken |= task.advertised.is_none(),
        }
        let brought = self.cache.events.iter_mut().filter(|seen| (seen.key, seen.from) == (header.key, from));
        brought.for_each(|seen| seen.reinforcements = 0);
    }

    /// Checks a reading against the data cache. A new one keeps its upstream neighbour reinforced; one that keeps
    /// coming back makes this node drop its path, which ends the loop.
    pub(super) fn check_reading(
        &mut self,
        cx: &mut Context<'_>,
        record: &Record<'_>,
        from: Option<(NodeId, Header)>,
    ) -> Option<()> {
        let key = self.best_for(cx, record.id.tag)?.key();
        let task = self.tasks.iter_mut().find(|task| task.key() == key)?;
        match self.cache.see_reading(record.id, record.hops, task.path, cx.rng) {
            Novelty::New => {
                let (from, header) = from?;
                self.tasks.iter_mut().find(|task| task.key() == header.key)?.expect_data(cx, &mut self.cache, from);
            }
            Novelty::Copy => {}
            Novelty::Looped => {
                task.gradients.weaken(|_| true);
                task.abandon();
                (task.path, task.owed.weaken) = (None, true);
            }
        }
        Some(())
    }
}
