//! The statements, each written once for both databases.

mod aggregates;
mod buckets;
mod calendar;
pub(super) mod feed;
mod followers;
mod future;
mod hours;
mod ingest;
mod interests;
mod node_lists;
mod node_reports;
mod nodes;
mod progress;
mod pruning;
mod readings;
pub(super) mod restore;
mod samples;
mod series;
mod sightings;
mod structures;
pub(super) mod tokens;

pub(super) use interests::{LiveRows, live_interests};
