//! Sleeping nodes, and the stations that serve them.

mod air;
mod copying;
mod custody;
mod dongle;
mod hostile;
mod messages;
mod mixed;
mod receipts;
