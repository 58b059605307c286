//! The forwarding table: the paper's set-up, steps 4 to 6, and its choice of the next hop.

use fastrand::Rng;
use heapless::Vec;

use super::cost::Cost;
use crate::NodeId;

/// Neighbours that a node holds for each interest, at 20 bytes each. More would spread a dense field's load further.
pub(super) const ENTRIES: usize = 6;
/// Paths that cost up to this many times the cheapest are used. The paper calls it α too, and gives no value.
/// Higher would spread the load more, over longer paths.
const THRESHOLD: f64 = 1.25;

#[derive(Debug, Clone, Copy)]
pub(super) struct Path {
    pub(super) via: NodeId,
    pub(super) cost: f64,
}

/// The paths in use.
#[derive(Debug)]
pub(super) struct Table(Vec<Path, ENTRIES>);

impl Table {
    pub(super) fn new(paths: impl Iterator<Item = Path>) -> Self {
        let mut paths: Vec<Path, ENTRIES> = paths.take(ENTRIES).collect();
        let least = paths.iter().map(|path| path.cost).fold(f64::INFINITY, f64::min);
        paths.retain(|path| path.cost <= THRESHOLD * least);
        Self(paths)
    }

    /// Each path with its probability, which is inversely proportional to its cost.
    pub(super) fn shares(&self) -> impl Iterator<Item = (Path, f64)> {
        let total: f64 = self.0.iter().map(|path| 1.0 / path.cost).sum();
        self.0.iter().map(move |path| (*path, 1.0 / path.cost / total))
    }

    pub(super) fn mean_cost(&self) -> Cost {
        Cost::nearest(self.shares().map(|(path, share)| share * path.cost).sum())
    }

    pub(super) fn draw(&self, rng: &mut Rng) -> Option<NodeId> {
        let mut left = rng.f64();
        let drawn = self.shares().find(|(_, share)| {
            left -= share;
            left < 0.0
        });
        drawn.map(|(path, _)| path).or(self.0.last().copied()).map(|path| path.via)
    }

    pub(super) fn contains(&self, neighbour: NodeId) -> bool {
        self.0.iter().any(|path| path.via == neighbour)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::id;

    fn table(costs: &[f64]) -> Table {
        Table::new((0..).zip(costs).map(|(n, cost)| Path { via: id(n), cost: *cost }))
    }

    #[test]
    fn paths_within_the_threshold_are_drawn_in_inverse_proportion_to_their_cost() {
        let (table, mut rng, mut drawn) = (table(&[5.0, 4.0, 5.1]), Rng::with_seed(1), [0u32; 3]);
        (0..90_000).for_each(|_| drawn[usize::from(table.draw(&mut rng).unwrap().get())] += 1);
        assert!(drawn[0].abs_diff(40_000) < 500 && drawn[2] == 0, "{drawn:?}");
    }

    #[test]
    fn the_mean_is_weighted_by_those_probabilities() {
        // 4/9 × 5 + 5/9 × 4, where the plain mean would be 4.5.
        assert_eq!(table(&[5.0, 4.0, 5.1]).mean_cost().value(), 4.4375);
    }
}
