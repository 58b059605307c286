//! What the answer to a posted interest says of its cost.

use catchment_input::InterestSpec;
use catchment_protocol::MAX_INTERESTS;
use schemars::JsonSchema;
use serde::Serialize;

use super::view::{InterestView, Terms};
use crate::api::{Gateway, Outcome};
use crate::domain::estimate::{Estimate, SerialLine};
use crate::domain::{Interest, InterestId, InterestState};
use crate::outputs::view::{Id, tenths};
use crate::store::StoreError;

/// An interest that was just made, with its cost
#[derive(Serialize, JsonSchema)]
pub(in crate::api) struct PostedInterest {
    #[serde(flatten)]
    interest: InterestView,
    #[serde(flatten)]
    cost: Cost,
}

/// An interest as it would be posted, with its cost
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "TriedInterest")]
pub(in crate::api) struct DryRunInterest {
    id: (),
    #[serde(flatten)]
    terms: Terms,
    nodes_matching: u64,
    #[serde(flatten)]
    cost: Cost,
}

#[derive(Default, Serialize, JsonSchema)]
struct Cost {
    /// Null if the database failed just after the interest was made
    estimate: Option<EstimateView>,
    warnings: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Estimate")]
struct EstimateView {
    /// Online nodes that it asks and that have the attribute
    nodes_matching: u64,
    /// Its airtime, as a share of the time
    channel_share: f64,
    /// The same, with the live interests
    channel_share_total: f64,
    /// How near the busiest station comes to its limit, which is 1
    load: f64,
    /// That station
    bottleneck: Option<Id>,
    /// The same for the busiest of this gateway's serial lines; `load` is never below it
    serial_load: Option<f64>,
    /// Null unless some node reports its `battery_days`
    first_battery: Option<FirstBatteryView>,
    /// About how long the first readings of sleeping nodes take; null if it asks none
    sleepers_answer_within_s: Option<u64>,
}

/// The days until the field's first battery ends, if the interest never does
#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct FirstBatteryView {
    /// The first with the interest
    node: Id,
    days_before: f64,
    days_after: f64,
}

/// The interest as it would be posted, or the refusal that it would meet.
pub(super) async fn dry_run(gateway: &Gateway, spec: &InterestSpec) -> Outcome<DryRunInterest> {
    let live = live_besides(gateway, None);
    if live.len() >= MAX_INTERESTS {
        return Err(StoreError::TooManyInterests.into());
    }
    let estimate = estimate(gateway, spec, &live).await?;
    let nodes_matching = estimate.nodes_matching as u64;
    Ok(DryRunInterest { id: (), terms: Terms::of(spec), nodes_matching, cost: estimate.into() })
}

/// Adds the cost to a new interest's view. The interest exists by now, so a failure here must not make the client post
/// it again.
pub(super) async fn add_to(view: InterestView, gateway: &Gateway, interest: &Interest) -> PostedInterest {
    let estimate = estimate(gateway, &interest.spec, &live_besides(gateway, Some(interest.id))).await;
    PostedInterest { interest: view, cost: estimate.map(Cost::from).unwrap_or_default() }
}

async fn estimate(gateway: &Gateway, spec: &InterestSpec, live: &[Interest]) -> Result<Estimate, StoreError> {
    let _turn = gateway.guard.response_limits.estimate.lock().await;
    let radios = gateway.radios().into_iter();
    let lines = radios.filter_map(|it| Some((it.settings.address, SerialLine::of(&it.connection?)?))).collect();
    Ok(Estimate::of(spec, live, &gateway.store.nodes().await?, &lines, gateway.clock.now()))
}

fn live_besides(gateway: &Gateway, own: Option<InterestId>) -> Vec<Interest> {
    let (live, now) = (gateway.store.live_interests().borrow().clone(), gateway.clock.now());
    live.into_iter().filter(|other| Some(other.id) != own && other.state(now) == InterestState::Active).collect()
}

impl From<Estimate> for Cost {
    fn from(estimate: Estimate) -> Self {
        let view = EstimateView {
            nodes_matching: estimate.nodes_matching as u64,
            channel_share: rounded(estimate.channel_share),
            channel_share_total: rounded(estimate.channel_share_total),
            load: rounded(estimate.load),
            bottleneck: estimate.bottleneck.map(Id::from),
            serial_load: estimate.serial_load.map(rounded),
            first_battery: estimate.first_battery.map(|first| FirstBatteryView {
                node: first.node.into(),
                days_before: tenths(first.days_before),
                days_after: tenths(first.days_after),
            }),
            sleepers_answer_within_s: estimate.sleepers_answer_within.map(|time| time.as_secs()),
        };
        Self { estimate: Some(view), warnings: estimate.warnings }
    }
}

/// Rounds to three significant digits, which is more than the estimate's accuracy.
fn rounded(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}
