//! The Prometheus metrics. All but two are read off the gateway's state at each scrape, so none can go stale.

use jiff::{SignedDuration, Timestamp};
use prometheus::{CounterVec, GaugeVec, Histogram, HistogramOpts, IntCounterVec, Opts, Registry, TextEncoder};

use crate::domain::clock::ClockHealth;
use crate::domain::coverage::{Coverage, NodeState, silent_after};
use crate::domain::power::{self, Battery};
use crate::domain::set_aside::Cause;
use crate::domain::stranded::Stranded;
use crate::domain::{InterestId, Node};
use crate::mesh::{RadioStatus, reject_reasons};
use crate::outputs::mqtt::BrokerStatus;
use crate::store::{IngestHealth, StoreHealth};

const PREFIX: &str = "catchment";
const SECONDS_PER_DAY: f64 = 86_400.0;
/// The histogram's buckets, in seconds. They span the syncs of a solid-state disk and those of a failing SD card.
const ACK_BUCKETS: [f64; 11] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 5.0];
/// The most values of the `node` label. With more nodes, those heard last are shown.
const MAX_NODE_SERIES: usize = 2048;
/// A node that is silent for this long loses its series. Shorter could end its alert before anyone has seen it; longer
/// keeps the alerts of nodes that were taken away.
const NODE_SERIES_LIFE: SignedDuration = SignedDuration::from_hours(7 * 24);

/// The metrics that are counted as things happen.
#[derive(Clone)]
pub(crate) struct Metrics {
    ack_latency: Histogram,
    http_requests: IntCounterVec,
}

/// The gateway at one moment.
pub(crate) struct Snapshot {
    pub(crate) network: String,
    pub(crate) now: Timestamp,
    pub(crate) clock: ClockHealth,
    pub(crate) radios: Vec<RadioStatus>,
    pub(crate) store: StoreHealth,
    pub(crate) broker: Option<BrokerStatus>,
    pub(crate) interests_active: usize,
    /// `None` while the database does not answer.
    pub(crate) field: Option<Field>,
    pub(crate) stranded: Vec<Stranded>,
}

/// The nodes, and the active interests' coverage.
pub(crate) struct Field {
    coverage: Vec<(InterestId, Coverage)>,
    /// In the order of [`NodeState::ALL`].
    nodes_by_state: [usize; NodeState::ALL.len()],
    /// Those that get series of their own.
    heard_last: Vec<Node>,
}

impl Field {
    pub(crate) fn new(coverage: Vec<(InterestId, Coverage)>) -> Self {
        Self { coverage, nodes_by_state: Default::default(), heard_last: Vec::new() }
    }

    pub(crate) fn add_nodes(&mut self, mut nodes: Vec<Node>, now: Timestamp) {
        for (count, state) in self.nodes_by_state.iter_mut().zip(NodeState::ALL) {
            *count += nodes.iter().filter(|node| NodeState::of(node, now) == state).count();
        }
        nodes.retain(|node| now.duration_since(node.last_seen) < NODE_SERIES_LIFE);
        self.heard_last.extend(nodes);
        self.heard_last.sort_by_key(|node| std::cmp::Reverse(node.last_seen));
        self.heard_last.truncate(MAX_NODE_SERIES);
    }
}

impl Metrics {
    pub(crate) fn new() -> prometheus::Result<Self> {
        let latency =
            HistogramOpts::new("ack_latency_seconds", "Time from a frame's arrival until its reports are synced");
        let requests = Opts::new("http_requests_total", "HTTP requests answered");
        Ok(Self {
            ack_latency: Histogram::with_opts(latency.buckets(ACK_BUCKETS.into()))?,
            http_requests: IntCounterVec::new(requests, &["method", "route", "status"])?,
        })
    }

    pub(crate) fn ack_latency(&self) -> Histogram {
        self.ack_latency.clone()
    }

    /// The method and the route must come from a fixed set, not from the client.
    pub(crate) fn count_request(&self, method: &str, route: &str, status: &str) {
        self.http_requests.with_label_values(&[method, route, status]).inc();
    }

    /// Everything, in Prometheus's text format.
    pub(crate) fn render(&self, snapshot: Snapshot) -> prometheus::Result<String> {
        let scrape = Scrape(Registry::new_custom(Some(PREFIX.to_owned()), None)?);
        scrape.0.register(Box::new(self.ack_latency.clone()))?;
        scrape.0.register(Box::new(self.http_requests.clone()))?;
        let info = scrape.gauges("info", "Always 1; names the network and the version", &["network", "version"])?;
        info.with_label_values(&[snapshot.network.as_str(), env!("CARGO_PKG_VERSION")]).set(1.0);
        let active = snapshot.interests_active as f64;
        scrape.gauge("interests_active", "Interests that are neither expired nor withdrawn", active)?;
        scrape.clock(snapshot.clock)?;
        if let Some(broker) = &snapshot.broker {
            scrape.gauge("mqtt_up", "Whether the MQTT broker is connected", broker.fault.is_none().into())?;
            scrape.gauge("mqtt_backlog_readings", "Readings that wait for the broker", broker.backlog as f64)?;
            scrape.counter("mqtt_published_total", "Readings that the broker acknowledged", broker.published)?;
        }
        scrape.radios(&snapshot.radios)?;
        scrape.store(&snapshot.store, snapshot.now)?;
        scrape.ingest(&snapshot.store.ingest)?;
        if let Some(field) = &snapshot.field {
            scrape.delivery(&field.coverage)?;
            scrape.nodes(field, snapshot.now)?;
            scrape.stranded(&snapshot.stranded)?;
        }
        TextEncoder::new().encode_to_string(&scrape.0.gather())
    }
}

struct Scrape(Registry);

impl Scrape {
    fn clock(&self, health: ClockHealth) -> prometheus::Result<()> {
        let offset = health.offset.as_secs_f64();
        self.gauge("clock_right", "Whether the clocks are set and agree", health.fault.is_none().into())?;
        self.gauge("clock_offset_seconds", "How far the system's clock is ahead of the network's time", offset)?;
        self.gauge(
            "clock_behind_seconds",
            "How far it is behind that time, or 0",
            if offset < 0.0 { -offset } else { 0.0 },
        )
    }

    fn radios(&self, radios: &[RadioStatus]) -> prometheus::Result<()> {
        let up = self.gauges("radio_up", "Whether the dongle is set up and listening", &["radio"])?;
        for radio in radios {
            up.with_label_values(&[radio.url.to_string()]).set(radio.fault.is_none().into());
        }
        let sum = |count: fn(&RadioStatus) -> u64| radios.iter().map(count).sum();
        self.counter("frames_received_total", "Frames that reached a sink", sum(|radio| radio.received))?;
        self.counter("frames_sent_total", "Frames that a sink put on the air", sum(|radio| radio.sent))?;
        self.counter("frames_unsent_total", "Frames that a dongle could not send", sum(|radio| radio.unsent))?;
        self.counter("messages_skipped_total", "Unknown messages in packets", sum(|radio| radio.skipped_messages))?;
        let rejected = self.counters("frames_rejected_total", "Damaged or foreign frames skipped", &["reason"])?;
        for reason in reject_reasons() {
            let count: u64 = radios.iter().filter_map(|radio| radio.rejected.get(reason)).sum();
            rejected.with_label_values(&[reason]).inc_by(count as f64);
        }
        Ok(())
    }

    fn store(&self, health: &StoreHealth, now: Timestamp) -> prometheus::Result<()> {
        self.gauge("database_up", "Whether the database answers", health.database_fault.is_none().into())?;
        self.gauge("accepting", "Whether there is room to acknowledge readings", health.intake_fault.is_none().into())?;
        self.counter("readings_stored_total", "Readings added to the database", health.stored)?;
        self.counter("readings_duplicate_total", "Readings that the database already had", health.duplicates)?;
        self.counter("reports_set_aside_total", "Reports kept in the table set_aside", health.set_aside)?;
        let unreadable = health.unreadable_interests as f64;
        self.gauge("interests_unreadable", "Live interests that this version cannot read", unreadable)?;
        let journal = &health.journal;
        let age = journal.oldest.map_or(0.0, |oldest| now.duration_since(oldest).as_secs_f64().max(0.0));
        self.gauge("journal_readings", "Readings that wait for the database", journal.readings as f64)?;
        self.gauge("journal_bytes", "Size of what waits for the database", journal.bytes as f64)?;
        self.gauge("journal_oldest_age_seconds", "How long the journal's oldest report has waited", age)?;
        let room = health.journal_room as f64;
        self.gauge("journal_room_bytes", "What the journal can still take, by its limit and its disk", room)?;
        if let Some(disk) = &health.disk {
            let left = disk.time_left.map_or(f64::INFINITY, |left| left.as_secs_f64());
            self.gauge("disk_room_bytes", "Room on the data folder's disk", disk.room_bytes as f64)?;
            self.gauge("disk_full_in_seconds", "How long that room lasts at the measured growth", left)?;
            self.gauge("disk_low", "Whether the disk is nearly full, or will be within two weeks", disk.is_low.into())?;
        }
        let recoveries = health.recoveries.len() as f64;
        self.gauge("store_recoveries", "Losses in the data folder that this run found at its start", recoveries)?;
        let shared = self.gauges("node_id_shared", "1 for an id that two nodes have", &["node"])?;
        for node in health.shared_ids.iter().take(MAX_NODE_SERIES) {
            shared.with_label_values(&[node.to_string()]).set(1.0);
        }
        self.counter("journal_damaged_bytes_total", "Damage skipped in the journal", journal.damaged_bytes)
    }

    fn ingest(&self, health: &IngestHealth) -> prometheus::Result<()> {
        let rising =
            self.gauges("set_aside_rising", "Whether reports were set aside within the last hour", &["cause"])?;
        for cause in Cause::ALL {
            rising.with_label_values(&[cause.name()]).set(health.rising.contains_key(&cause).into());
        }
        self.gauge("node_limit", "How many nodes the network may list", health.max_nodes.into())?;
        let is_reached = health.node_limit_fault.is_some();
        self.gauge(
            "node_limit_reached",
            "Whether nodes beyond that limit were heard within the last hour",
            is_reached.into(),
        )
    }

    /// The counts let a query work out the delivery of any span of time, which the ratio since the start hides. They
    /// are gauges, because the expected count falls when a node turns out to be outside the interest's region.
    fn delivery(&self, interests: &[(InterestId, Coverage)]) -> prometheus::Result<()> {
        let expected =
            self.gauges("interest_expected_readings", "Readings that the nodes owe so far", &["interest"])?;
        let received = self.gauges("interest_received_readings", "Readings that are stored so far", &["interest"])?;
        for (id, coverage) in interests {
            received.with_label_values(&[id.to_string()]).set(coverage.received as f64);
            if let Some(count) = coverage.expected {
                expected.with_label_values(&[id.to_string()]).set(count as f64);
            }
        }
        let all: Vec<_> = interests.iter().map(|(_, coverage)| *coverage).collect();
        let help = "Share of the active interests' expected readings that are stored; 1 if none are expected";
        self.gauge("delivery_ratio", help, Coverage::ratio(&all).unwrap_or(1.0))
    }

    fn nodes(&self, field: &Field, now: Timestamp) -> prometheus::Result<()> {
        let states = self.gauges("nodes", "Nodes that have been heard", &["state"])?;
        for (state, count) in NodeState::ALL.into_iter().zip(field.nodes_by_state) {
            states.with_label_values(&[state.name()]).set(count as f64);
        }
        let each = |name, help, value: &dyn Fn(&Node) -> Option<f64>| {
            let gauges = self.gauges(name, help, &["node"])?;
            for (node, value) in field.heard_last.iter().filter_map(|node| Some((node.id, value(node)?))) {
                gauges.with_label_values(&[node.to_string()]).set(value);
            }
            Ok(())
        };
        each("node_last_seen_timestamp_seconds", "When the node's newest report arrived", &|node| {
            Some(node.last_seen.as_duration().as_secs_f64())
        })?;
        each("node_battery_ratio", "Charge left", &|node| Some(f64::from(node.health.as_ref()?.battery?) / 100.0))?;
        each("node_hops", "Links between the node and its sink", &|node| node.hops.map(f64::from))?;
        each("node_silent_after_seconds", "How long the node may go unheard and still count as online", &|node| {
            Some(silent_after(node).as_secs_f64())
        })?;
        each("node_current_amperes", "The node's mean current, by its own account", &|node| {
            power::current_ua(node, now).map(|microamperes| microamperes / 1e6)
        })?;
        each("node_battery_left_seconds", "How long the node's battery lasts at that current", &|node| {
            Battery::of(node, now).map(|battery| (battery.days_left() * SECONDS_PER_DAY).round())
        })
    }

    fn stranded(&self, nodes: &[Stranded]) -> prometheus::Result<()> {
        let gauges = self.gauges("node_stranded", "1 for a node that needs a relay that is awake", &["node"])?;
        for stranded in nodes {
            gauges.with_label_values(&[stranded.node.to_string()]).set(1.0);
        }
        Ok(())
    }

    fn gauge(&self, name: &str, help: &str, value: f64) -> prometheus::Result<()> {
        self.gauges(name, help, &[]).map(|gauges| gauges.with_label_values::<&str>(&[]).set(value))
    }

    fn counter(&self, name: &str, help: &str, value: u64) -> prometheus::Result<()> {
        self.counters(name, help, &[]).map(|counters| counters.with_label_values::<&str>(&[]).inc_by(value as f64))
    }

    fn gauges(&self, name: &str, help: &str, labels: &[&str]) -> prometheus::Result<GaugeVec> {
        let gauges = GaugeVec::new(Opts::new(name, help), labels)?;
        self.0.register(Box::new(gauges.clone())).map(|()| gauges)
    }

    fn counters(&self, name: &str, help: &str, labels: &[&str]) -> prometheus::Result<CounterVec> {
        let counters = CounterVec::new(Opts::new(name, help), labels)?;
        self.0.register(Box::new(counters.clone())).map(|()| counters)
    }
}
