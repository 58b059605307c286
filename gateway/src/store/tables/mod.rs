//! The statements, each written once for both databases.

mod aggregates;
mod buckets;
pub(super) mod feed;
mod followers;
mod ingest;
mod interests;
mod nodes;
mod readings;
mod samples;
mod structures;
pub(super) mod tokens;

pub(super) use interests::live_interests;
