//! How people write things: text files, durations and interests.
//!
//! Scenario files, the HTTP API and the gateway's configuration share these readers, so that a spelling which works
//! in one place works in all of them.

mod duration;
mod field;
mod interest;
#[cfg(test)]
mod interest_tests;
mod text;

pub use duration::{DurationError, duration_from_json, format_duration, parse_duration};
pub use field::{FieldError, nearest};
pub use interest::{InterestSpec, parse_routing};
pub use text::{TextError, decode_text};

/// What Catchment's own crates build their readers from. It is outside the compatibility promise.
#[doc(hidden)]
pub mod internal {
    pub use crate::field::{Field, Object, quote, suggest};
}
