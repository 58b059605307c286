//! Nodes that move: in a straight line to a waypoint, a pause there, and on to the next.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fastrand::Rng;

use super::Point;

/// How a node moves.
#[derive(Clone, Debug)]
pub(crate) struct Motion {
    /// In metres a second. Each leg draws its own.
    pub(crate) speed: RangeInclusive<f64>,
    pub(crate) pause_s: f64,
    /// Visited in turn, for ever. With none, each is drawn from the rectangle that the field spans.
    pub(crate) waypoints: Arc<[Point]>,
}

/// The progress of one moving node.
pub(crate) struct Walk {
    motion: Motion,
    /// Two opposite corners of the field.
    bounds: (Point, Point),
    rng: Rng,
    legs: usize,
    from: Point,
    to: Point,
    departure_s: f64,
    arrival_s: f64,
}

/// The least time between two departures, so that waypoints in one place cannot stall the simulation.
const SHORTEST_LEG_S: f64 = 0.1;

impl Walk {
    /// The node sets out from `start` after its first pause.
    pub(crate) fn new(motion: Motion, start: Point, field: &[Point], rng: Rng) -> Self {
        let corner = |pick: fn(f64, f64) -> f64| field.iter().fold(start, |a, b| (pick(a.0, b.0), pick(a.1, b.1)));
        let bounds = (corner(f64::min), corner(f64::max));
        Self { motion, bounds, rng, legs: 0, from: start, to: start, departure_s: -SHORTEST_LEG_S, arrival_s: 0.0 }
    }

    /// Where the node is at a time, which must not lie before the last one asked for.
    pub(crate) fn point_at(&mut self, time_s: f64) -> Point {
        while self.next_departure_s() <= time_s {
            self.set_out();
        }
        if time_s >= self.arrival_s {
            return self.to;
        }
        let done = (time_s - self.departure_s) / (self.arrival_s - self.departure_s);
        (part_way(self.from.0, self.to.0, done), part_way(self.from.1, self.to.1, done))
    }

    fn next_departure_s(&self) -> f64 {
        (self.arrival_s + self.motion.pause_s).max(self.departure_s + SHORTEST_LEG_S)
    }

    fn set_out(&mut self) {
        let (Motion { speed, waypoints, .. }, (low, high)) = (&self.motion, self.bounds);
        let next = match self.legs.checked_rem(waypoints.len()) {
            Some(turn) => waypoints[turn],
            None => (part_way(low.0, high.0, self.rng.f64()), part_way(low.1, high.1, self.rng.f64())),
        };
        let speed = part_way(*speed.start(), *speed.end(), self.rng.f64());
        (self.departure_s, self.from, self.to, self.legs) = (self.next_departure_s(), self.to, next, self.legs + 1);
        self.arrival_s = self.departure_s + (self.to.0 - self.from.0).hypot(self.to.1 - self.from.1) / speed;
    }
}

fn part_way(from: f64, to: f64, share: f64) -> f64 {
    from + (to - from) * share
}

#[cfg(test)]
mod tests {
    use super::*;

    fn walk(speed: RangeInclusive<f64>, pause_s: f64, waypoints: &[Point]) -> Walk {
        let motion = Motion { speed, pause_s, waypoints: waypoints.into() };
        Walk::new(motion, (0.0, 0.0), &[(-20.0, 5.0), (80.0, 30.0)], Rng::with_seed(1))
    }

    #[test]
    fn waypoints_are_visited_in_turn_with_a_pause_before_each() {
        let mut walk = walk(2.0..=2.0, 10.0, &[(30.0, 40.0), (0.0, 0.0)]);
        let points = [10.0, 22.5, 35.0, 45.0, 57.5, 80.0, 92.5].map(|time| walk.point_at(time));
        let (home, middle, far) = ((0.0, 0.0), (15.0, 20.0), (30.0, 40.0));
        assert_eq!(points, [home, middle, far, far, middle, home, middle]);
    }

    #[test]
    fn a_random_walk_covers_the_field_and_keeps_to_its_speeds() {
        let mut walk = walk(1.0..=5.0, 0.0, &[]);
        let points: Vec<_> = (0..20_000).map(|second| walk.point_at(second.into())).collect();
        assert!(points.iter().all(|(x, y)| (-20.0..=80.0).contains(x) && (0.0..=30.0).contains(y)));
        assert!(points.iter().any(|point| point.0 < -15.0) && points.iter().any(|point| point.0 > 75.0));
        let steps = points.windows(2).map(|pair| (pair[1].0 - pair[0].0).hypot(pair[1].1 - pair[0].1));
        assert!((4.9..=5.0).contains(&steps.fold(0.0, f64::max)));
    }

    #[test]
    fn a_single_waypoint_is_where_it_stays() {
        assert_eq!(walk(1.0..=1.0, 0.0, &[(3.0, 4.0)]).point_at(1000.0), (3.0, 4.0));
    }
}
