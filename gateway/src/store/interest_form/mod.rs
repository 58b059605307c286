//! The form in which an interest's terms are stored: in the column `interests.spec`, and in the copy on the disk.
//!
//! Gateways of several releases may share a database, and 0.1.0 refuses a row with any member that it does not know,
//! even a null one. So the form is a JSON object that names only what an interest uses:
//!
//! - A member that is null, or has its value in [`defaults`], is left out.
//! - A reader skips null members, known or not. Any other unknown member makes the interest unreadable, since it would
//!   otherwise be run without one of its terms.
//! - `version` is left out while it is 1. A new member needs no new version; a new meaning for an old member does.
//!
//! To add a member, add it to `InterestSpec::to_json`. If its default is not null, add that to [`defaults`].

#[cfg(test)]
mod tests;

use std::time::Duration;

use catchment_input::{FieldError, InterestSpec, duration_from_json, format_duration};
use serde_json::{Map, Value as Json};

/// The newest version that this build reads.
const VERSION: u64 = 1;

/// Version 1's default `max_delay` is the interval, but no more than this.
const LONGEST_DEFAULT_DELAY: Duration = Duration::from_secs(60);

/// The members that 0.1.0 put in every fingerprint, null or not, in its order.
const FINGERPRINT_MEMBERS: [&str; 10] =
    ["name", "attribute", "interval", "duration", "region", "nodes", "values", "routing", "max_delay", "aggregate"];

/// Why this build cannot use a stored interest.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum UnreadableForm {
    #[error("it is not a JSON object")]
    NotAnObject,
    #[error("it is stored in version {0} of the form")]
    Version(Json),
    #[error("{}: {}", .0.field, .0.problem)]
    Member(FieldError),
}

pub(crate) fn encode(spec: &InterestSpec) -> Json {
    Json::Object(members_in_use(spec))
}

pub(crate) fn decode(stored: Json) -> Result<InterestSpec, UnreadableForm> {
    let Json::Object(mut members) = stored else { return Err(UnreadableForm::NotAnObject) };
    remove_nulls(&mut members);
    if let Some(version) = members.remove("version").filter(|version| *version != VERSION) {
        return Err(UnreadableForm::Version(version));
    }
    // If the interval is wrong, the parser below says how.
    let interval = members.get("interval").and_then(|interval| duration_from_json(interval).ok()).unwrap_or_default();
    for (name, default) in defaults(interval) {
        members.entry(name).or_insert(default);
    }
    InterestSpec::from_json(&Json::Object(members)).map_err(UnreadableForm::Member)
}

/// Whether a stored interest has an aggregate. It also answers for one that [`decode`] refuses.
pub(super) fn has_aggregate(stored: &Json) -> bool {
    stored["aggregate"].is_string()
}

/// Text that is equal for equal requests, which is stored with an idempotency key.
///
/// Every release compares it byte for byte. So it starts as 0.1.0 wrote it, and has a later member only if the interest
/// uses that member.
pub(crate) fn fingerprint(spec: &InterestSpec) -> String {
    let mut whole = spec.to_json();
    let mut members: Map<_, _> =
        FINGERPRINT_MEMBERS.iter().map(|&name| (name.to_owned(), whole[name].take())).collect();
    for (name, value) in members_in_use(spec) {
        members.entry(name).or_insert(value);
    }
    Json::Object(members).to_string()
}

/// What absent members mean. These never change, even if the defaults for requests do: stored rows rely on them.
fn defaults(interval: Duration) -> [(&'static str, Json); 2] {
    [("routing", "auto".into()), ("max_delay", format_duration(interval.min(LONGEST_DEFAULT_DELAY)).into())]
}

fn members_in_use(spec: &InterestSpec) -> Map<String, Json> {
    let mut members = spec.to_json().as_object().cloned().unwrap_or_default();
    remove_nulls(&mut members);
    let defaults = defaults(spec.interval);
    members.retain(|name, value| !defaults.iter().any(|(known, default)| known == name && default == value));
    members
}

fn remove_nulls(members: &mut Map<String, Json>) {
    members.retain(|_, value| !value.is_null());
    members.values_mut().filter_map(Json::as_object_mut).for_each(remove_nulls);
}
