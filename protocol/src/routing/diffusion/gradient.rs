//! Gradients: which neighbours have asked for a task's data, at what rate, and until when.

use heapless::Vec;

use super::timers::Expiry;
use crate::{NodeId, link::ONE, routing::Context};

/// Expected transmissions, in quarters. It takes the place of the delay by which the paper compares paths.
pub(super) type Cost = u16;
/// The cost of a link that loses nothing.
pub(super) const HOP: Cost = 4;
/// A path of this cost counts as none, which ends a loop that nothing else has found.
pub(super) const UNREACHABLE: Cost = 256 * HOP;
/// Gradients for one task. More would offer further paths in a dense field, at 8 bytes of RAM and 3 on the air each.
pub(super) const MAX_GRADIENTS: usize = 8;
/// Added for a neighbour that has hardly been heard: its link looks perfect, and may work once in fifty.
const UNPROVEN_PENALTY: Cost = 2 * HOP;

/// The cost of the link to a neighbour, unless it is blacklisted.
pub(super) fn link_cost(cx: &Context<'_>, to: NodeId) -> Option<u8> {
    let link = cx.neighbours.usable(to, cx.now)?;
    let penalty = if link.is_proven() { 0 } else { UNPROVEN_PENALTY };
    Some((link.etx() * u32::from(HOP) / ONE + u32::from(penalty)).clamp(HOP.into(), u8::MAX.into()) as u8)
}

/// Costs closer together than this are alike. Less would move paths with every lost ACK.
pub(super) fn margin(cost: Cost) -> Cost {
    HOP / 2 + cost / 8
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rate {
    /// One EVENT in the task's period.
    Exploratory,
    /// Every reading as well: the neighbour has reinforced it.
    Full,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Gradient {
    pub(super) to: NodeId,
    pub(super) rate: Rate,
    pub(super) expiry: Expiry,
    /// The cost from the neighbour to a sink, as it last advertised.
    pub(super) cost: Cost,
}

impl Gradient {
    /// The cost from this node to a sink along the gradient, if that is usable.
    pub(super) fn total(&self, cx: &Context<'_>) -> Option<Cost> {
        Some(self.cost.saturating_add(link_cost(cx, self.to)?.into())).filter(|total| *total < UNREACHABLE)
    }
}

#[derive(Debug, Default)]
pub(super) struct Gradients(pub(super) Vec<Gradient, MAX_GRADIENTS, u8>);

impl Gradients {
    pub(super) fn get_mut(&mut self, to: NodeId) -> Option<&mut Gradient> {
        self.0.iter_mut().find(|gradient| gradient.to == to)
    }

    /// The cost through a neighbour, if its gradient is reinforced and usable.
    pub(super) fn reinforced(&self, cx: &Context<'_>, to: NodeId) -> Option<Cost> {
        self.0.iter().find(|gradient| (gradient.to, gradient.rate) == (to, Rate::Full))?.total(cx)
    }

    pub(super) fn cheapest_reinforced(&self, cx: &Context<'_>) -> Option<(NodeId, Cost)> {
        let reinforced = self.0.iter().filter(|gradient| gradient.rate == Rate::Full);
        reinforced.filter_map(|gradient| Some((gradient.to, gradient.total(cx)?))).min_by_key(|(_, total)| *total)
    }

    /// Puts the gradients that `is_meant` picks back to the exploratory rate.
    pub(super) fn weaken(&mut self, is_meant: impl Fn(&Gradient) -> bool) {
        self.0
            .iter_mut()
            .filter(|gradient| gradient.rate == Rate::Full && is_meant(gradient))
            .for_each(|gradient| gradient.rate = Rate::Exploratory);
    }

    /// Adds or renews a gradient. A full table keeps the one in use, and those that are nearest to a sink.
    ///
    /// With `shuffle` a random gradient is evicted, so that a node whose neighbours do not answer gets to try others.
    pub(super) fn put(&mut self, cx: &mut Context<'_>, new: Gradient, in_use: Option<NodeId>, shuffle: bool) {
        if let Some(known) = self.get_mut(new.to) {
            *known = Gradient { rate: if new.rate == Rate::Full { new.rate } else { known.rate }, ..new };
        } else if self.0.push(new).is_err() {
            let any = cx.rng.usize(..MAX_GRADIENTS);
            let total = |gradient: &Gradient| gradient.total(cx).unwrap_or(UNREACHABLE);
            let spare = self.0.iter_mut().enumerate().filter(|(_, gradient)| Some(gradient.to) != in_use);
            if let Some((_, worst)) = spare.max_by_key(|(index, gradient)| (shuffle && *index == any, total(gradient)))
                && (shuffle || new.rate == Rate::Full || total(&new) < total(worst))
            {
                *worst = new;
            }
        }
    }
}
