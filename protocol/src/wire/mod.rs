//! The bytes on the air, as `docs/reference/wire-format.md` specifies them.
//!
//! Everything here is a plain value that reads or writes itself. Reading gives `None` for bytes that break the
//! format and never panics; writing gives `None` when there is no room.

pub(crate) mod block;
pub(crate) mod codec;
pub(crate) mod definition;
pub(crate) mod health;
pub(crate) mod message;
pub(crate) mod packed;
pub(crate) mod packet;
pub(crate) mod partial;
pub(crate) mod record;
pub(crate) mod sleep;
