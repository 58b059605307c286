//! How exploratory interests spread: a sink's rounds, the choice of who passes them on, and the fallback to a flood.

use super::{
    Diffusion,
    gradient::{Gradient, Rate, UNREACHABLE, margin},
    messages::{Explore, Plea, Spread},
    task::{Key, Task, answers, live, merge, period_s},
    timers::Expiry,
};
use crate::{
    InterestTag, NodeId, Region,
    routing::{Context, Role},
    time::{Millis, SECOND, no_later_than},
    timer::up_to,
    wire::packet::Messages,
};

/// A round or a plea is passed on within this time. Less would make neighbours collide; more would delay the start.
const JITTER: Millis = SECOND / 4;
/// One round in this many does not follow cached data, so that paths away from the present ones can be found.
const WIDE_ROUND: u8 = 4;

/// Metres from the region, or the highest value if that is not known.
fn remoteness(cx: &Context<'_>, region: Option<Region>) -> u16 {
    let Some((here, region)) = cx.position.zip(region) else { return u16::MAX };
    let outside = |at: i32, min, max| u64::from(at.abs_diff(at.clamp(min, max)).div_ceil(100));
    let (min, max) = (region.min(), region.max());
    let (x, y) = (outside(here.x_cm, min.x_cm, max.x_cm), outside(here.y_cm, min.y_cm, max.y_cm));
    (x * x + y * y).isqrt().try_into().unwrap_or(u16::MAX)
}

impl Task {
    /// The narrowest spread that is likely to reach the sources. `knows_way`: the sink has lately had data from them.
    fn choose_spread(&self, cx: &Context<'_>, knows_way: bool) -> Spread {
        let (is_first, is_answered) = (self.rounds == 0, self.carrying_until.is_some());
        if (is_first && knows_way) || (is_answered && !self.rounds.is_multiple_of(WIDE_ROUND)) {
            Spread::Cached
        } else if (is_first || is_answered) && self.scope(cx).is_some_and(|scope| scope.region.is_some()) {
            Spread::Geographic
        } else {
            Spread::Flood
        }
    }

    /// Whether this node is in the region, or nearer to it than a sender of the round. True if its distance is unknown.
    fn is_nearer(&self, cx: &Context<'_>) -> bool {
        let remoteness = remoteness(cx, self.scope(cx).and_then(|scope| scope.region));
        remoteness < self.remoteness || [0, u16::MAX].contains(&remoteness)
    }

    pub(super) fn write_explore(&mut self, cx: &Context<'_>, out: &mut Messages) -> Option<()> {
        // During a local repair the old cost is still advertised, so that the upstream nodes keep their paths.
        let path = self.cost(cx).or(self.advertised);
        let guess = || self.gradients.0.iter().filter_map(|gradient| gradient.total(cx)).min();
        let explore = Explore {
            members: self.members.clone(),
            age: cx.now - self.round,
            period_s: self.period_s,
            spread: self.spread,
            has_path: path.is_some(),
            cost: path.or_else(guess).unwrap_or(UNREACHABLE),
            remoteness: remoteness(cx, self.scope(cx).and_then(|scope| scope.region)),
        };
        explore.write(out)?;
        (self.owed.explore, self.passed, self.advertised) = (false, true, path);
        Some(())
    }
}

impl Diffusion {
    /// Gives a sink one task for each group of like interests.
    pub(super) fn declare(&mut self, cx: &Context<'_>) {
        let groups = merge(cx);
        self.tasks.retain(|task| groups.contains(&task.members));
        for members in groups {
            let period_s = period_s(cx, &members);
            match self.tasks.iter_mut().find(|task| task.members == members) {
                Some(task) => task.period_s = period_s,
                None => drop(self.tasks.push(Task::new(members, period_s, cx.now))),
            }
        }
    }

    /// Whether data has lately come this way from a node that the task lists, or from its region.
    fn knows_way(&self, cx: &Context<'_>, task: &Task) -> bool {
        let Some(scope) = task.scope(cx) else { return false };
        let mut answered =
            self.tasks.iter().filter(|task| task.carrying_until.is_some()).filter_map(|task| task.scope(cx));
        scope.nodes.iter().any(|node| self.cache.has_reading_of(node))
            || (scope.region.is_some() && answered.any(|other| other.region == scope.region))
    }

    /// Whether this node is one of those that pass a task's round on.
    fn is_on_the_way(&self, cx: &Context<'_>, task: &Task) -> bool {
        task.spread == Spread::Flood
            || task.has_data()
            || self.knows_way(cx, task)
            || (task.spread == Spread::Geographic && task.is_nearer(cx))
    }

    /// On a sink, begins the rounds that are due. On a node, passes on those that have arrived.
    pub(super) fn spread(&mut self, cx: &mut Context<'_>) {
        for index in 0..self.tasks.len() {
            let task = &self.tasks[index];
            match cx.role {
                Role::Sink { accepting: true } if task.rounds == 0 || cx.now - task.round >= task.period() => {
                    let spread = task.choose_spread(cx, self.knows_way(cx, task));
                    let task = &mut self.tasks[index];
                    (task.round, task.spread, task.rounds) = (cx.now, spread, task.rounds % WIDE_ROUND + 1);
                }
                Role::Node { .. } if !task.passed && task.is_live(cx) && self.is_on_the_way(cx, task) => {}
                _ => continue,
            }
            let task = &mut self.tasks[index];
            (task.passed, task.owed.explore) = (true, true);
            no_later_than(&mut self.soon, cx.now + up_to(cx.rng, JITTER));
        }
    }

    pub(super) fn hear_explore(&mut self, cx: &mut Context<'_>, from: NodeId, heard: Explore) -> Option<()> {
        let (key, round) = (Key::of(&heard.members), cx.now - heard.age);
        let fresh = Task::new(heard.members, heard.period_s, round);
        if matches!(cx.role, Role::Sink { .. }) || heard.age >= fresh.lifetime() {
            return None;
        }
        if self.task_mut(key).is_none() {
            let is_source = fresh.members.iter().any(|tag| answers(cx, *tag));
            if let Err(fresh) = self.tasks.push(Task { is_source, ..fresh }) {
                let stalest = self.tasks.iter_mut().min_by_key(|task| (task.is_live(cx), task.round))?;
                *stalest = fresh;
            }
        }
        let task = self.tasks.iter_mut().find(|task| task.key() == key)?;
        // A round less than half a period newer is the same one by another route, or another sink's, and is not sent
        // again.
        if round - task.round > task.period() / 2 {
            (task.round, task.period_s, task.spread) = (round, heard.period_s, heard.spread);
            (task.passed, task.remoteness, task.lowest_in_round) = (false, 0, UNREACHABLE);
        } else if heard.spread > task.spread && task.round - round <= task.period() / 2 {
            (task.spread, task.passed) = (heard.spread, false);
        }
        task.remoteness = task.remoteness.max(heard.remoteness);
        let expiry = Expiry::at(round + task.lifetime());
        let gradient = Gradient { to: from, rate: Rate::Exploratory, expiry, cost: heard.cost };
        task.gradients.put(cx, gradient, task.path, task.is_pleading());
        if !heard.has_path {
            task.gradients.weaken(|gradient| gradient.to == from);
            return Some(());
        }
        let total = gradient.total(cx)?;
        let is_better = task.cost(cx).is_some_and(|cost| total + margin(cost) < cost) && task.path != Some(from);
        if task.stranded.is_some() || (is_better && task.has_data()) {
            task.owed.event = true;
            self.exploring.request(cx.now, cx.rng);
        }
        Some(())
    }

    /// Adds an interest to this node's PLEA. Returns whether it was not there before.
    pub(super) fn want(&mut self, tag: InterestTag) -> bool {
        !self.plea.0.contains(&tag) && self.plea.0.push(tag).is_ok()
    }

    /// Floods the tasks that a neighbour's PLEA names. If this node lacks them too, it passes the PLEA on.
    pub(super) fn hear_plea(&mut self, cx: &mut Context<'_>, from: NodeId, plea: &Plea) {
        for &tag in &plea.0 {
            let mut is_known = false;
            for task in self.tasks.iter_mut().filter(|task| task.members.contains(&tag)) {
                task.gradients.weaken(|gradient| gradient.to == from);
                (task.spread, task.owed.explore, is_known) = (Spread::Flood, true, true);
            }
            if is_known {
                self.correcting.request(cx.now, cx.rng);
            } else if live(cx, tag).is_some() && self.want(tag) {
                self.pleading.hasten(cx.now + up_to(cx.rng, JITTER));
            }
        }
    }
}
