//! Which nodes a request is for, and in which direction they lie.

use crate::{
    InterestTag, Position, Region,
    routing::{Context, Role},
};

/// The paper's ⟨location, type, subtype⟩: the interest's region, "sensor", and its attribute.
#[derive(Debug, Clone, Copy)]
pub(super) struct Address {
    /// `None` is everywhere.
    location: Option<Region>,
    /// Whether location, type and subtype all match this station. Sinks are the paper's controllers, and nodes without
    /// sensors its repeaters.
    pub(super) is_ours: bool,
}

/// How a request has moved on its last link.
#[derive(Debug, Clone, Copy)]
pub(super) struct Heading {
    /// The request moved no further from the location and no nearer to the sink, as far as positions are known.
    pub(super) is_directed: bool,
    /// The request's sender is known to be nearer to the sink than we are.
    pub(super) is_nearer: bool,
}

impl Address {
    pub(super) fn of(cx: &Context<'_>, tag: InterestTag) -> Option<Self> {
        let entry = cx.interests.get(tag)?;
        let is_ours = matches!(cx.role, Role::Node { .. }) && entry.sensor(cx.id, cx.position, cx.sensors).is_some();
        Some(Self { location: entry.interest()?.region, is_ours })
    }

    pub(super) fn is_at(&self, here: Option<Position>) -> bool {
        self.location.is_none_or(|region| here.is_some_and(|here| region.contains(here)))
    }

    /// The two conditions of the paper's set-up, step 2. The source is the nearest point of the location.
    pub(super) fn heading(&self, sink: Option<Position>, sender: Option<Position>, here: Option<Position>) -> Heading {
        let Some((sender, here)) = sender.zip(here) else { return Heading { is_directed: true, is_nearer: false } };
        let nears_source = self.location.is_none_or(|region| gap(here, region) <= gap(sender, region));
        let from_sink = sink.map(|sink| Region::new(sink, sink)).map(|sink| gap(here, sink).cmp(&gap(sender, sink)));
        Heading {
            is_directed: nears_source && from_sink.is_none_or(|order| order.is_ge()),
            is_nearer: from_sink.is_some_and(|order| order.is_gt()),
        }
    }
}

/// The square of the distance from a position to a region.
fn gap(from: Position, to: Region) -> u64 {
    let along = |at: i32, min, max| u64::from(at.abs_diff(at.clamp(min, max))).pow(2);
    along(from.x_cm, to.min().x_cm, to.max().x_cm).saturating_add(along(from.y_cm, to.min().y_cm, to.max().y_cm))
}
