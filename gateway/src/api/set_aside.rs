//! `/api/v1/set-aside`: reports that were acknowledged, but could not be stored as usual.

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::query::Query;
use super::{Answer, List, Outcome, Shared};
use crate::domain::Report;
use crate::domain::set_aside::{Cause, Replay, SetAside};
use crate::outputs::view::{ByName, CompactNumber, Id, Named, Time};

pub(super) const DEFAULT_LIMIT: u32 = 100;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "SetAsideReport")]
pub(super) struct SetAsideView {
    id: i64,
    /// Null for one that only a newer version knows
    cause: Option<ByName<Cause>>,
    /// The cause in words, with the database's message if it refused the report
    reason: String,
    received: Time,
    kind: ReportKind,
    /// The name on the air of the interest that it answers
    tag: Option<u32>,
    node: Option<Id>,
    /// When its sample was due, if that is known
    time: Option<Time>,
    value: Option<CompactNumber>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum ReportKind {
    Reading,
    Aggregate,
    Status,
    Profile,
    Structure,
    Unknown,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Replay")]
pub(super) struct ReplayView {
    /// Reports that are stored now, or turned out to be copies
    replayed: u64,
    /// Reports whose cause has not gone
    kept: u64,
    /// The `cursor` to go on with, if there were too many for one request
    next: Option<String>,
}

impl Named for Cause {
    const CHOICES: &[Self] = &Self::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}

impl SetAsideView {
    fn of(row: SetAside) -> Self {
        let (kind, value) = match &row.report {
            Some(Report::Reading(sample)) => (ReportKind::Reading, Some(CompactNumber(sample.value))),
            Some(Report::Aggregate(_)) => (ReportKind::Aggregate, None),
            Some(Report::Status(..)) => (ReportKind::Status, None),
            Some(Report::Profile(..)) => (ReportKind::Profile, None),
            Some(Report::Structure(..)) => (ReportKind::Structure, None),
            Some(Report::Unknown(_)) | None => (ReportKind::Unknown, None),
        };
        Self {
            id: row.id,
            cause: Cause::of_reason(&row.reason).map(ByName),
            received: Time(row.received),
            kind,
            tag: row.report.as_ref().and_then(Report::sample).map(|(tag, _)| tag.0),
            node: row.node().map(Id::from),
            time: row.time.map(Time),
            value,
            reason: row.reason,
        }
    }
}

pub(super) async fn list(State(gateway): Shared, query: Query) -> Outcome<Answer<List<SetAsideView>>> {
    let params = query.only(&["cause", "limit", "cursor"])?;
    let cause = params.choice("cause", &Cause::by_word())?;
    let page = gateway.store.set_aside(cause, params.cursor()?, params.limit(DEFAULT_LIMIT)?).await?;
    Ok(Answer::list(page.items.into_iter().map(SetAsideView::of), page.next))
}

pub(super) async fn replay(State(gateway): Shared, query: Query) -> Outcome<Answer<ReplayView>> {
    let params = query.only(&["cause", "cursor"])?;
    let cause = params.choice("cause", &Cause::by_word())?;
    let Replay { replayed, kept, next } = gateway.store.replay_set_aside(cause, params.cursor()?).await?;
    tracing::info!(replayed, kept, "replayed reports that were set aside");
    Ok(Answer(ReplayView { replayed, kept, next: next.map(|id| id.to_string()) }))
}
