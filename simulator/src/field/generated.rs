//! Fields laid out by rule, in which every pair within range has a link.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use catchment_protocol::{NodeId, Position};
use fastrand::Rng;

use super::{LinkChange, MAX_NODES, Place, Point, Topology};
use crate::random::{Stream, within};

/// Lets nodes that are exactly `range` apart hear each other despite rounding.
const RANGE_TOLERANCE: f64 = 1.0 + 1e-9;

/// Lengths are in metres.
#[derive(Clone, Debug)]
pub(crate) enum Layout {
    /// Row by row from (0, 0), each node moved by up to `jitter` along each axis.
    Grid { columns: usize, spacing: f64, jitter: f64 },
    /// Anywhere in a rectangle that starts at (0, 0).
    Uniform { width: f64, height: f64 },
    /// Around (0, 0).
    Gaussian { sigma: f64 },
    /// Around (0, 0), `spacing` apart. A double ring has its second half `spacing` further out.
    Ring { spacing: f64, double: bool },
    /// Where the scenario says, each node moved by up to `jitter` along each axis.
    Listed { points: Arc<[Point]>, jitter: f64 },
}

#[derive(Clone, Debug)]
pub(crate) struct Generated {
    pub(crate) layout: Layout,
    pub(crate) nodes: usize,
    pub(crate) range: f64,
    pub(crate) loss: f64,
    /// The share of pairs whose link works in one direction only.
    pub(crate) one_way: f64,
}

impl Generated {
    pub(crate) fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..).map_while(NodeId::new).take(self.nodes)
    }

    pub(crate) fn topology(&self, seed: u64) -> Topology {
        let points = self.points(seed);
        let places = self.ids().zip(&points).map(|(id, &(x, y))| Place { id, position: Position::from_metres(x, y) });
        let pairs = (0..self.nodes).flat_map(|a| (a + 1..self.nodes).map(move |b| (a, b)));
        let near = pairs.filter(|&(a, b)| self.reaches(points[a], points[b]));
        Topology { places: places.collect(), links: near.flat_map(|(a, b)| self.links_of_pair(seed, a, b)).collect() }
    }

    /// Where the nodes start.
    pub(crate) fn points(&self, seed: u64) -> Vec<Point> {
        let mut rng = Stream::Layout.rng(seed, 0);
        (0..self.nodes).map(|index| self.point(index, &mut rng)).collect()
    }

    fn point(&self, index: usize, rng: &mut Rng) -> Point {
        let polar = |radius: f64, turns: f64| (radius * (TAU * turns).cos(), radius * (TAU * turns).sin());
        match self.layout {
            Layout::Grid { columns, spacing, jitter } => (
                (index % columns) as f64 * spacing + within(rng, jitter),
                (index / columns) as f64 * spacing + within(rng, jitter),
            ),
            Layout::Listed { ref points, jitter } => {
                (points[index].0 + within(rng, jitter), points[index].1 + within(rng, jitter))
            }
            Layout::Uniform { width, height } => (rng.f64() * width, rng.f64() * height),
            // Box and Muller's transform.
            Layout::Gaussian { sigma } => polar(sigma * (-2.0 * (1.0 - rng.f64()).ln()).sqrt(), rng.f64()),
            Layout::Ring { spacing, double } => {
                let around = if double { self.nodes.div_ceil(2) } else { self.nodes };
                let radius = spacing / (2.0 * (PI / around.max(2) as f64).sin());
                polar(radius + (index / around) as f64 * spacing, (index % around) as f64 / around as f64)
            }
        }
    }

    pub(crate) fn reaches(&self, here: Point, there: Point) -> bool {
        (here.0 - there.0).powi(2) + (here.1 - there.1).powi(2) <= (self.range * RANGE_TOLERANCE).powi(2)
    }

    /// The links that two nodes have whenever they are in range.
    pub(crate) fn links_of_pair(&self, seed: u64, a: usize, b: usize) -> impl Iterator<Item = LinkChange> {
        let (low, high) = (a.min(b), a.max(b));
        let mut rng = Stream::Links.rng(seed, low * MAX_NODES + high);
        let link = |from, to| LinkChange { at: 0, from: from as u16, to: to as u16, pdr: 1.0 - self.loss };
        let (first, second) = if rng.bool() { (low, high) } else { (high, low) };
        [link(first, second), link(second, first)].into_iter().take(if rng.f64() < self.one_way { 1 } else { 2 })
    }
}
