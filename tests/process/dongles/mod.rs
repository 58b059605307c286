//! The built binary with each kind of dongle: over a cable that fails, over ser2net, probed, and captured.

mod cable;
mod capture;
mod dissector;
mod faults;
mod messages;
mod probing;
mod rig;
mod ser2net;
