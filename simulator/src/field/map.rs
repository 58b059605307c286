//! The true state of the field, which no station knows: who is alive, and who could reach whom. Stations are indices of
//! places.

use std::collections::VecDeque;

pub(crate) struct Map {
    /// For each station, in order: the live stations with which it has a link each way.
    pub(crate) neighbours: Vec<Vec<usize>>,
    /// For each interest, the live sinks that declare it.
    pub(crate) sinks: Vec<Vec<usize>>,
    /// For each interest, the live nodes that it asks.
    pub(crate) sources: Vec<Vec<usize>>,
}

impl Map {
    pub(crate) fn neighbours(&self, station: usize) -> &[usize] {
        &self.neighbours[station]
    }

    pub(crate) fn sinks(&self, interest: usize) -> &[usize] {
        &self.sinks[interest]
    }

    pub(crate) fn sources(&self, interest: usize) -> &[usize] {
        &self.sources[interest]
    }
}

/// Each station's distance from the nearest root, breadth first. `next` gives the stations one step further out.
pub(crate) fn hops_from<'a>(roots: &[usize], stations: usize, next: impl Fn(usize) -> &'a [usize]) -> Vec<Option<u32>> {
    let mut hops = vec![None; stations];
    roots.iter().for_each(|&root| hops[root] = Some(0));
    let mut frontier: VecDeque<_> = roots.iter().map(|&root| (root, 0)).collect();
    while let Some((station, distance)) = frontier.pop_front() {
        for &further in next(station) {
            if hops[further].is_none() {
                hops[further] = Some(distance + 1);
                frontier.push_back((further, distance + 1));
            }
        }
    }
    hops
}

impl Map {
    /// Each station's distance from the nearest root, if it can be reached. Any station may relay, sinks too.
    pub(crate) fn hops_from(&self, roots: &[usize]) -> Vec<Option<u32>> {
        hops_from(roots, self.neighbours.len(), |station| self.neighbours(station))
    }

    /// The first neighbour that is nearer by these distances. A root has none.
    pub(crate) fn step_down(&self, hops: &[Option<u32>], station: usize) -> Option<usize> {
        let nearer = hops[station]?.checked_sub(1)?;
        self.neighbours(station).iter().copied().find(|next| hops[*next] == Some(nearer))
    }
}
