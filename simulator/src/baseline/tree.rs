//! The merge-point paper's tree, with a sink or the merge point for its root.
//!
//! The second is `multicast` with the advantages of a baseline, so that the two roots can be compared on equal terms.

use super::{Baseline, ReadingCopy, Reception, memo::Memo};
use crate::field::Map;

/// Each station's distance from one sink.
type Hops = Vec<Option<u32>>;

pub(super) struct Tree {
    /// Chooses among the stations, given the sinks and each sink's distances.
    root: fn(&[usize], &[Hops]) -> Option<usize>,
    /// For each interest and station, its neighbours on the tree that lead to sinks.
    links: Memo<Vec<Vec<usize>>>,
}

impl Tree {
    pub(super) fn at_first_sink() -> Self {
        Self { root: |sinks, _| sinks.first().copied(), links: Memo::default() }
    }

    pub(super) fn at_merge_point() -> Self {
        let root = |_: &[usize], hops: &[Hops]| {
            let distance = |station: &usize| hops.iter().map(|hops| hops[*station]).sum::<Option<u32>>();
            (0..hops.first()?.len()).min_by_key(|station| distance(station).unwrap_or(u32::MAX))
        };
        Self { root, links: Memo::default() }
    }
}

impl Baseline for Tree {
    fn handle(&mut self, at: &mut Reception<'_>, copy: ReadingCopy) {
        let links = self.links.get(at.map, copy.interest, |map| {
            let sinks = map.sinks(copy.interest);
            let hops: Vec<_> = sinks.iter().map(|sink| map.hops_from(&[*sink])).collect();
            grow(map, (self.root)(sinks, &hops), &hops, map.sources(copy.interest))
        });
        for &to in &links[at.station] {
            if at.first && Some(to) != at.from {
                at.unicast(to, copy);
            }
        }
    }
}

/// Builds a shortest branch from the root to each sink, and from each source to the nearest branch.
fn grow(map: &Map, root: Option<usize>, to_sinks: &[Hops], sources: &[usize]) -> Vec<Vec<usize>> {
    let mut links = vec![Vec::new(); map.neighbours.len()];
    let mut branches = Vec::from_iter(root);
    for hops in to_sinks {
        let mut way: Vec<_> = std::iter::successors(root, |station| map.step_down(hops, *station)).collect();
        // Keep only the part after the path last leaves the existing branches, so that no loop forms.
        way.drain(..way.iter().rposition(|station| branches.contains(station)).unwrap_or(0));
        for pair in way.windows(2) {
            links[pair[0]].push(pair[1]);
            links[pair[1]].push(pair[0]);
            branches.push(pair[1]);
        }
    }
    let to_branches = map.hops_from(&branches);
    for &source in sources {
        let mut station = source;
        while let Some(to) = map.step_down(&to_branches, station).filter(|_| links[station].is_empty()) {
            links[station].push(to);
            station = to;
        }
    }
    links
}
