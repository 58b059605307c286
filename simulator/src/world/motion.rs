//! Stations that move, and the links that come and go as they do.

use catchment_protocol::Position;

use super::station::Stack;
use super::{Task, World};
use crate::Scenario;
use crate::agenda::{Micros, SECOND, seconds};
use crate::field::{Generated, Point, Walk};
use crate::random::Stream;

/// How often positions change. Shorter would follow a fast node more closely, and slow every such run.
const STEP: Micros = SECOND;
/// Samples tend to fall on whole seconds. Steps fall between those, so that it is clear where a sample was taken.
pub(super) const FIRST_STEP: Micros = STEP / 2;

pub(super) struct Mobility {
    field: Generated,
    /// Each station's position.
    points: Vec<Point>,
    walks: Vec<(usize, Walk)>,
}

impl Mobility {
    /// `None` if nothing moves.
    pub(super) fn new(scenario: &Scenario) -> Option<Self> {
        let field = scenario.generated()?.clone();
        let points = field.points(scenario.seed);
        let walk = |index: usize| {
            let (motion, rng) = (scenario.equipment[index].motion.clone()?, Stream::Walk.rng(scenario.seed, index));
            Some((index, Walk::new(motion, points[index], &points, rng)))
        };
        let walks: Vec<_> = (0..points.len()).filter_map(walk).collect();
        (!walks.is_empty()).then_some(Self { field, points, walks })
    }
}

impl World {
    pub(super) fn take_steps(&mut self) {
        let Some(mut mobility) = self.mobility.take() else { return };
        let Mobility { field, points, walks } = &mut mobility;
        for (index, walk) in walks {
            let (index, old, new) = (*index, points[*index], walk.point_at(seconds(self.scenario_time())));
            if new == old {
                continue;
            }
            points[index] = new;
            for (other, &there) in points.iter().enumerate().filter(|(other, _)| *other != index) {
                let is_near = field.reaches(new, there);
                if is_near != field.reaches(old, there) {
                    for link in field.links_of_pair(self.scenario.seed, index, other) {
                        self.medium.set_link(link.from.into(), link.to.into(), if is_near { link.pdr } else { 0.0 });
                    }
                }
            }
            self.relocate(index, Position::from_metres(new.0, new.1));
        }
        self.mobility = Some(mobility);
        self.agenda.add(self.now + STEP, Task::TakeSteps);
    }

    /// Moves a station. It knows its new position at once, as if it had a locating system without error.
    fn relocate(&mut self, index: usize, position: Option<Position>) {
        let station = &mut self.stations[index];
        let (id, old) = (station.place.id, std::mem::replace(&mut station.place.position, position));
        if self.interests.iter().any(|interest| interest.covers(id, old) != interest.covers(id, position)) {
            station.region_changes.push((self.now, old));
        }
        if let Some((node, now)) = station.running_node(self.now) {
            node.set_position(now, position);
        } else if let Some(Stack::Sink(sink)) = &mut station.stack {
            sink.set_position(position);
        }
        self.medium.place(index, position);
        self.map = None;
        self.service(index);
    }

    /// Whether an interest's region and list of nodes included a station at a past time.
    pub(crate) fn covered(&self, interest: usize, index: usize, time: Micros) -> bool {
        let station = &self.stations[index];
        let next_change = station.region_changes.get(station.region_changes.partition_point(|(at, _)| *at <= time));
        self.interests[interest].covers(station.place.id, next_change.map_or(station.place.position, |it| it.1))
    }
}
