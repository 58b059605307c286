//! What the gateway knows and how it judges it: plain data and logic, with no SQL and no HTTP.

pub(crate) mod access;
mod arrival;
pub(crate) mod clock;
pub(crate) mod coverage;
pub(crate) mod estimate;
mod feed;
mod interest;
mod node;
mod page;
pub(crate) mod power;
mod reading;
pub(crate) mod sensor_output;
pub(crate) mod set_aside;
pub(crate) mod stranded;
mod structure;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod timeline;

pub(crate) use self::arrival::{Arrival, Envelope, ProfilePage, Report, Sample};
pub(crate) use self::feed::{FeedPage, FeedPosition};
pub(crate) use self::interest::{Authors, Idempotency, Interest, InterestChange, InterestId, InterestState, Progress};
pub(crate) use self::node::{Health, NeighbourLink, Node, NodeChange, Overheard};
pub(crate) use self::page::Page;
pub(crate) use self::reading::{
    BadCursor, Bucket, LatestFilter, Order, Reading, ReadingCursor, ReadingFilter, plain_name,
};
pub(crate) use self::structure::{Edge, NodeRoutes};
