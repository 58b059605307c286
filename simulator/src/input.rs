//! How people write things: text files, durations and interests. These are the readers of `catchment-input`.

pub(crate) use catchment_input::internal::{Field, Object, quote, suggest};
pub use catchment_input::{
    DurationError, FieldError, InterestSpec, TextError, decode_text, duration_from_json, format_duration, nearest,
    parse_duration, parse_routing,
};
