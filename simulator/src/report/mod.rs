//! What a run found. It serializes as the JSON of `catchment sim run`, and displays as its text.
//!
//! Counts are for the window: the samples that were due in it, and the frames that began in it.

mod power;
mod routes;
mod text;

use serde::Serialize;

pub(crate) use self::power::metered;
pub use self::power::{CurrentByUse, MeanAndMax, NodePower, PowerReport};
pub use self::routes::{EdgeReport, Recovery, StructureReport};
pub use crate::energy::Energy;

/// The result of one run.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The seed that it ran with.
    pub seed: u64,
    /// When the window began.
    pub warmup_s: f64,
    /// The length of the window.
    pub duration_s: f64,
    /// The name of the file of readings that was played, if any.
    pub recording: Option<String>,
    /// For all interests.
    #[serde(flatten)]
    pub delivery: Delivery,
    /// `None` if nothing was expected.
    pub delivery_ratio: Option<f64>,
    /// Further copies of delivered readings that reached any sink.
    pub duplicates: u64,
    /// Delivered readings whose value is not what the sensor showed at their time.
    pub wrong_values: u64,
    /// Copies of readings that were not expected of any node, which reached a sink during the window.
    pub unasked: u64,
    /// The furthest that any sample was taken from the time that it is stored with.
    pub sample_error_s: f64,
    /// From the time that a sample was due until a sink had stored its first copy.
    pub latency_s: Latency,
    /// Every attempt on the air, by nodes and sinks.
    pub frames: Frames,
    /// The same frames, by the scheme that they served.
    pub frames_by_scheme: Vec<SchemeFrames>,
    /// The part of [`Frames::ack`] that radios sent by themselves.
    pub mac_acks: u64,
    /// Times that a radio lost a frame that was strong enough, to another frame or to its own sending.
    pub collisions: u64,
    /// Frames not sent because the channel stayed busy.
    pub channel_busy: u64,
    /// SENDs that got no ACK in time.
    pub retries: u64,
    /// SENDs of which a part was turned away for lack of room.
    pub refused: u64,
    /// Frames that a radio handed over and its station refused, such as the repeats of a MAC retry.
    pub rejected_frames: u64,
    /// When the first battery ran out, from the start of the run.
    pub first_death_s: Option<f64>,
    /// Currents and lifetimes, if the scenario has `[power]`.
    #[serde(flatten)]
    pub power: Option<PowerReport>,
    /// The live nodes that no chain of two-way links joins to a live sink, at the end of the window.
    pub unreachable: Vec<u16>,
    /// When the last of the other live nodes first had a route, from the start of the run. `None` if one never had.
    pub joined_s: Option<f64>,
    /// In the scenario's order.
    pub interests: Vec<InterestReport>,
    /// One for each time in the window at which events happened or interests started.
    pub recoveries: Vec<Recovery>,
    /// The window in up to 60 periods.
    pub timeline: Vec<Period>,
    /// In order of id.
    pub sinks: Vec<SinkReport>,
    /// In order of id, without the sinks.
    pub nodes: Vec<NodeReport>,
}

/// The samples expected, and how many of them arrived.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Delivery {
    /// Samples that a matching node should have sent, even with a flat battery or if it never heard the interest.
    /// A node that an event has killed owes none.
    pub expected: u64,
    /// Those of which a sink had stored a copy before the run ended.
    pub delivered: u64,
}

impl Delivery {
    /// The share delivered. `None` if nothing was expected.
    pub fn ratio(&self) -> Option<f64> {
        (self.expected > 0).then(|| self.delivered as f64 / self.expected as f64)
    }
}

/// Seconds. All are `None` if nothing was delivered.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Latency {
    /// The median.
    pub p50: Option<f64>,
    /// The 99th percentile.
    pub p99: Option<f64>,
    /// The longest.
    pub max: Option<f64>,
}

/// Frames on the air, MAC retries included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Frames {
    /// Those that carry readings or health reports.
    pub data: u64,
    /// The protocol's acknowledgements and the MAC's.
    pub ack: u64,
    /// Interests, routing and the rest.
    pub control: u64,
}

impl Frames {
    /// All three together.
    pub fn total(&self) -> u64 {
        self.data + self.ack + self.control
    }
}

/// The frames of one scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SchemeFrames {
    /// The name of a scheme or a baseline, or `shared` for what all schemes need.
    pub scheme: &'static str,
    /// Its frames.
    #[serde(flatten)]
    pub frames: Frames,
}

/// What a sink got of an interest that it declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SinkShare {
    /// The sink.
    pub id: u16,
    /// The distinct readings that reached it, whether or not they also reached another.
    pub reached: u64,
}

/// One interest's share.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InterestReport {
    /// Its label, if it has one.
    pub name: Option<String>,
    /// What it measures.
    pub attribute: String,
    /// The time between samples.
    pub interval_s: f64,
    /// The name of its routing scheme.
    pub routing: &'static str,
    /// Its samples.
    #[serde(flatten)]
    pub delivery: Delivery,
    /// The sinks that declared it.
    pub sinks: Vec<SinkShare>,
    /// The live nodes that it asks, at the end of the window.
    pub sources: usize,
    /// Those of them that a chain of two-way links joins to a live sink.
    pub reachable: usize,
    /// From its declaration until 99% of the reachable nodes knew of it. `None` if they never did.
    pub spread_s: Option<f64>,
    /// At the end of the window, the length of its sources' routes over the shortest possible.
    pub route_stretch: Option<f64>,
    /// Its results, if it has an aggregate.
    pub aggregate: Option<AggregateReport>,
}

/// An interest's results, as a gateway with all sinks would store them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AggregateReport {
    /// The name of its function.
    pub function: &'static str,
    /// Sample times for which a value was expected of any node.
    pub intervals: u64,
    /// Those whose result is right, and has every such node in it.
    pub complete: u64,
    /// Those whose result is not what the values of the nodes in it give.
    pub wrong: u64,
    /// The sum of the results' counts.
    pub counted: u64,
    /// The records that reached a sink for them.
    pub partials: u64,
}

/// A part of the window, up to the next period.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Period {
    /// When it begins, from the start of the run.
    pub from_s: f64,
    /// The samples that were due in it, whenever they arrived.
    #[serde(flatten)]
    pub delivery: Delivery,
}

/// What one radio did.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RadioReport {
    /// Its attempts on the air, MAC retries and MAC acknowledgements too.
    pub frames_sent: u64,
    /// Frames that it read and that were meant for it, control broadcasts included.
    pub frames_received: u64,
    /// The other frames that it read, whether or not its address filter let them through.
    pub frames_overheard: u64,
    /// What that cost.
    pub energy_j: Energy,
}

/// One sink.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SinkReport {
    /// Its id.
    pub id: u16,
    /// The delivered readings that reached it first.
    pub collected: u64,
    /// Its radio.
    #[serde(flatten)]
    pub radio: RadioReport,
}

/// One node.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeReport {
    /// Its id.
    pub id: u16,
    /// Its own samples.
    #[serde(flatten)]
    pub delivery: Delivery,
    /// Its radio.
    #[serde(flatten)]
    pub radio: RadioReport,
    /// What it drew, if the scenario has `[power]`.
    #[serde(flatten)]
    pub power: Option<NodePower>,
    /// Whether it had power at the end of the window.
    pub alive: bool,
    /// When it first had a route, from the start of the run.
    pub joined_s: Option<f64>,
    /// The sink of its route at the end of the window.
    pub sink: Option<u16>,
    /// The next hop of that route.
    pub parent: Option<u16>,
    /// The length of that route, as the node believes it.
    pub hops: Option<u8>,
    /// The share of its SENDs that its parent acknowledges, as it last reported.
    pub link_quality: Option<f64>,
    /// Its mean current in microamperes by its own account, as it last reported.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reported_current_ua: Option<f64>,
    /// Its own samples that were lost to a full queue.
    pub dropped_samples: u64,
    /// The records that it held at the end of the run.
    pub queued: usize,
    /// Its part in each interest's routes at the end of the window.
    pub structures: Vec<StructureReport>,
}
