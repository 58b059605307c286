//! One module for each mode. Each checks that the work which it timed was really done.

pub(crate) mod backlog;
pub(crate) mod busy;
pub(crate) mod crowd;
pub(crate) mod growth;
pub(crate) mod history;
pub(crate) mod idle;
pub(crate) mod latency;
pub(crate) mod node_red;
pub(crate) mod queries;
pub(crate) mod series;
pub(crate) mod simulator;
pub(crate) mod throughput;
pub(crate) mod wear;
