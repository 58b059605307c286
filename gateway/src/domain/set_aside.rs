//! Reports that were acknowledged but could not be stored as usual, and why.

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::Report;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cause {
    UnknownInterest,
    UnreadableInterest,
    InTheFuture,
    WrongAggregate,
    /// Retention has removed the rows that would show whether it is a copy.
    TooOld,
    UnknownForm,
    TooManyNodes,
    Refused,
}

impl Cause {
    pub(crate) const ALL: [Self; 8] = [
        Self::UnknownInterest,
        Self::UnreadableInterest,
        Self::InTheFuture,
        Self::WrongAggregate,
        Self::TooOld,
        Self::UnknownForm,
        Self::TooManyNodes,
        Self::Refused,
    ];

    /// As the API, the commands and the metrics spell it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::UnknownInterest => "unknown_interest",
            Self::UnreadableInterest => "unreadable_interest",
            Self::InTheFuture => "time_in_the_future",
            Self::WrongAggregate => "wrong_aggregate",
            Self::TooOld => "older_than_retention",
            Self::UnknownForm => "unknown_form",
            Self::TooManyNodes => "too_many_nodes",
            Self::Refused => "refused",
        }
    }

    /// How the stored reason starts. A refusal goes on with the database's message.
    pub(crate) fn reason(self) -> String {
        self.name().replace('_', " ")
    }

    /// `None` for a reason that a newer version gave.
    pub(crate) fn of_reason(reason: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|cause| reason.starts_with(&cause.reason()))
    }

    /// What is wrong with the reports, and the remedy.
    pub(crate) fn advice(self) -> &'static str {
        match self {
            Self::UnknownInterest => {
                "nodes answer an interest that this database lacks; check --database and --network, or bring the \
                 interest back with a restore or `catchment move`, and then run `catchment set-aside replay`"
            }
            Self::UnreadableInterest => {
                "nodes answer an interest that this version cannot read; upgrade the gateway, and then run `catchment \
                 set-aside replay`"
            }
            Self::InTheFuture => {
                "readings are dated more than a day after they arrived; if the gateway's clock was behind, set it and \
                 run `catchment set-aside replay --cause time_in_the_future`, or else restart the node that \
                 `catchment set-aside list` shows"
            }
            Self::WrongAggregate => {
                "a node sends partial results of another function than their interest's; restart or replace it"
            }
            Self::TooOld => {
                "readings arrive for a time that retention has removed, and may be copies; set a longer --retention \
                 if nodes are cut off for that long"
            }
            Self::UnknownForm => "nodes send records that this version does not know; upgrade the gateway",
            Self::TooManyNodes => {
                "nodes beyond the limit report their health; raise --max-nodes, and then run `catchment set-aside \
                 replay`"
            }
            Self::Refused => {
                "the database rejects their rows, and `catchment set-aside list` shows why; remove the constraint or \
                 trigger, and then run `catchment set-aside replay`"
            }
        }
    }
}

/// A row of the table `set_aside`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SetAside {
    pub id: i64,
    pub reason: String,
    pub received: Timestamp,
    /// When its sample was due, if that could be worked out.
    pub time: Option<Timestamp>,
    /// `None` if a newer version wrote it.
    pub report: Option<Report>,
}

impl SetAside {
    /// The one node that the report is from.
    pub(crate) fn node(&self) -> Option<NodeId> {
        match self.report.as_ref()? {
            Report::Reading(sample) => Some(sample.node),
            other => other.reporter(),
        }
    }
}

/// What a replay has done with some reports.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Replay {
    /// Those that are stored now, or turned out to be copies.
    pub replayed: u64,
    /// Those whose cause has not gone.
    pub kept: u64,
    /// The id to go on after, if there are more.
    pub next: Option<i64>,
}
