//! `/api/v1/status`: the gateway itself. It answers also while the database is down.

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::query::Query;
use super::{Answer, Outcome, Shared};
use crate::domain::clock::{ClockHealth, TimeSource};
use crate::domain::set_aside::Cause;
use crate::domain::stranded::Stranded;
use crate::outputs::view::{ByName, Id, Named, Time, tenths};

#[derive(Serialize, JsonSchema)]
pub(super) struct Status {
    version: &'static str,
    network: String,
    /// The network's time
    time: Time,
    clock: ClockView,
    database: Condition,
    /// Whether readings are being acknowledged
    intake: Condition,
    /// What waits in the journal
    backlog: Backlog,
    /// The room on the data folder's disk; null until it is first measured
    disk: Option<Disk>,
    /// What the gateway found lost or damaged in its data folder when it started, and what it did about it
    recoveries: Vec<String>,
    set_aside: SetAsideState,
    node_limit: NodeLimit,
    /// Nodes that need a relay that is awake; null while the database does not answer
    stranded: Option<Vec<StrandedView>>,
    /// Since the gateway started
    readings_stored: u64,
    demo: Option<Demo>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct Condition {
    state: UpOrDown,
    /// Why it is down
    reason: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum UpOrDown {
    Up,
    Down,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Backlog {
    readings: u64,
    bytes: u64,
    oldest: Option<Time>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Disk {
    room_bytes: u64,
    /// At the measured growth of an SQLite database; null while there is none
    days_left: Option<f64>,
    /// Set when the disk is nearly full, or will be within two weeks
    warning: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct SetAsideState {
    /// Each cause for which reports were set aside within the last hour; any entry is a fault
    rising: Vec<Rising>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Rising {
    cause: ByName<Cause>,
    /// Since the fault began
    reports: u64,
    /// What is wrong, and the remedy
    reason: &'static str,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct NodeLimit {
    max_nodes: u32,
    /// Set while nodes beyond the limit are heard, with the remedy
    reason: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct StrandedView {
    /// It may never have been heard
    node: Id,
    /// A sleeping node within its range
    sleeper: Id,
    /// What is wrong, and the remedy
    reason: String,
}

impl StrandedView {
    fn of(stranded: &Stranded) -> Self {
        Self { node: stranded.node.into(), sleeper: stranded.sleeper.into(), reason: stranded.reason() }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Demo {
    killed: Vec<Id>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct ClockView {
    state: RightOrWrong,
    /// What is wrong, and the remedy
    reason: Option<String>,
    /// What the network's time follows
    source: ByName<TimeSource>,
    /// How far the system's clock is ahead of the network's time; negative if it is behind
    offset_s: f64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum RightOrWrong {
    Right,
    Wrong,
}

impl ClockView {
    fn of(ClockHealth { source, offset, fault }: ClockHealth) -> Self {
        Self {
            state: if fault.is_none() { RightOrWrong::Right } else { RightOrWrong::Wrong },
            reason: fault.map(|fault| fault.to_string()),
            source: ByName(source),
            offset_s: offset.as_millis() as f64 / 1000.0,
        }
    }
}

impl Named for TimeSource {
    const CHOICES: &[Self] = &Self::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}

impl Condition {
    pub(super) fn of(fault: Option<String>) -> Self {
        Self { state: if fault.is_none() { UpOrDown::Up } else { UpOrDown::Down }, reason: fault }
    }
}

pub(super) async fn show(State(gateway): Shared, query: Query) -> Outcome<Answer<Status>> {
    query.none()?;
    let health = gateway.store.health();
    let (journal, switches) = (health.journal, gateway.switches.as_ref());
    let rising = |(cause, reports): (Cause, u64)| Rising { cause: ByName(cause), reports, reason: cause.advice() };
    Ok(Answer(Status {
        version: env!("CARGO_PKG_VERSION"),
        network: gateway.store.network().to_owned(),
        time: Time(gateway.clock.now()),
        clock: ClockView::of(gateway.clock.health()),
        database: Condition::of(health.database_fault),
        intake: Condition::of(health.intake_fault),
        backlog: Backlog { readings: journal.readings, bytes: journal.bytes, oldest: journal.oldest.map(Time) },
        disk: health.disk.map(|disk| Disk {
            room_bytes: disk.room_bytes,
            days_left: disk.days_left().map(tenths),
            warning: disk.warning(),
        }),
        recoveries: health.recoveries,
        set_aside: SetAsideState { rising: health.ingest.rising.into_iter().map(rising).collect() },
        node_limit: NodeLimit { max_nodes: health.ingest.max_nodes, reason: health.ingest.node_limit_fault },
        stranded: gateway.stranded().map(|nodes| nodes.iter().map(StrandedView::of).collect()),
        readings_stored: health.stored,
        demo: switches.map(|switches| Demo { killed: switches.dead().into_iter().map(Id::from).collect() }),
    }))
}
