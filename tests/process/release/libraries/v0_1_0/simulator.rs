//! Written by `tests/fixtures/make-api`. Do not edit it: what stops compiling here stops for users too.

use catchment_protocol as protocol;
use catchment_radio_bridge as radio_bridge;
use catchment_simulator as simulator;

mod report {
    use super::*;
    fn fields(this: simulator::Report) {
        let _: &u64 = &this.seed;
        let _: &f64 = &this.warmup_s;
        let _: &f64 = &this.duration_s;
        let _: &Option<String> = &this.recording;
        let _: &simulator::report::Delivery = &this.delivery;
        let _: &Option<f64> = &this.delivery_ratio;
        let _: &u64 = &this.duplicates;
        let _: &u64 = &this.wrong_values;
        let _: &u64 = &this.unasked;
        let _: &f64 = &this.sample_error_s;
        let _: &simulator::report::Latency = &this.latency_s;
        let _: &simulator::report::Frames = &this.frames;
        let _: &Vec<simulator::report::SchemeFrames> = &this.frames_by_scheme;
        let _: &u64 = &this.mac_acks;
        let _: &u64 = &this.collisions;
        let _: &u64 = &this.channel_busy;
        let _: &u64 = &this.retries;
        let _: &u64 = &this.refused;
        let _: &u64 = &this.rejected_frames;
        let _: &Option<f64> = &this.first_death_s;
        let _: &Vec<simulator::report::InterestReport> = &this.interests;
        let _: &Vec<simulator::report::Recovery> = &this.recoveries;
        let _: &Vec<simulator::report::Period> = &this.timeline;
        let _: &Vec<simulator::report::SinkReport> = &this.sinks;
        let _: &Vec<simulator::report::NodeReport> = &this.nodes;
    }
    implements! { simulator::report::Report:
        Clone, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod scenario {
    use super::*;
    fn load(path: impl AsRef<std::path::Path>) -> Result<simulator::Scenario, simulator::ScenarioError> {
        simulator::Scenario::load(path)
    }
    fn load_endless(path: impl AsRef<std::path::Path>) -> Result<simulator::Scenario, simulator::ScenarioError> {
        simulator::Scenario::load_endless(path)
    }
    fn from_toml(
        text: &str,
        origin: impl AsRef<std::path::Path>,
    ) -> Result<simulator::Scenario, simulator::ScenarioError> {
        simulator::Scenario::from_toml(text, origin)
    }
    fn set_seed(this: &mut simulator::Scenario, seed: u64) {
        simulator::Scenario::set_seed(this, seed)
    }
    fn set_routing(this: &mut simulator::Scenario, routing: protocol::Routing) {
        simulator::Scenario::set_routing(this, routing)
    }
    fn sinks<'this>(this: &'this simulator::Scenario) -> &'this [protocol::NodeId] {
        simulator::Scenario::sinks(this)
    }
    fn position(this: &simulator::Scenario, id: protocol::NodeId) -> Option<protocol::Position> {
        simulator::Scenario::position(this, id)
    }
    fn node_count(this: &simulator::Scenario) -> usize {
        simulator::Scenario::node_count(this)
    }
    fn interests<'this>(this: &'this simulator::Scenario) -> &'this [simulator::input::InterestSpec] {
        simulator::Scenario::interests(this)
    }
    implements! { simulator::Scenario:
        Clone, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod scenario_error {
    use super::*;
    implements! { simulator::ScenarioError:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod experiment_case {
    use super::*;
    fn fields(this: simulator::experiment::Case) {
        let _: &Vec<String> = &this.labels;
        let _: &std::collections::BTreeMap<&'static str, simulator::experiment::Spread> = &this.measures;
    }
    implements! { simulator::experiment::Case:
        Clone, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod experiment_experiment {
    use super::*;
    fn load(path: impl AsRef<std::path::Path>) -> Result<simulator::experiment::Experiment, simulator::ScenarioError> {
        simulator::experiment::Experiment::load(path)
    }
    fn from_toml(
        text: &str,
        origin: impl AsRef<std::path::Path>,
    ) -> Result<simulator::experiment::Experiment, simulator::ScenarioError> {
        simulator::experiment::Experiment::from_toml(text, origin)
    }
    fn of_all_schemes(scenario: &simulator::Scenario) -> simulator::experiment::Experiment {
        simulator::experiment::Experiment::of_all_schemes(scenario)
    }
    fn set_seeds(this: &mut simulator::experiment::Experiment, seeds: u32) {
        simulator::experiment::Experiment::set_seeds(this, seeds)
    }
    fn runs(this: &simulator::experiment::Experiment) -> usize {
        simulator::experiment::Experiment::runs(this)
    }
    fn run(this: &simulator::experiment::Experiment, progress: impl Fn() + Sync) -> simulator::experiment::Results {
        simulator::experiment::Experiment::run(this, progress)
    }
    implements! { simulator::experiment::Experiment:
        Clone, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

const _: u32 = simulator::experiment::MAX_SEEDS;
const _: () = assert!(simulator::experiment::MAX_SEEDS >= 1_000u32);

mod experiment_measure_info {
    use super::*;
    fn fields(this: simulator::experiment::MeasureInfo) {
        let _: &&'static str = &this.name;
        let _: &&'static str = &this.label;
    }
    implements! { simulator::experiment::MeasureInfo:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod experiment_results {
    use super::*;
    fn fields(this: simulator::experiment::Results) {
        let _: &String = &this.title;
        let _: &Vec<u64> = &this.seeds;
        let _: &Vec<String> = &this.axes;
        let _: &Vec<simulator::experiment::MeasureInfo> = &this.measures;
        let _: &Vec<simulator::experiment::Case> = &this.cases;
    }
    fn plots(this: &simulator::experiment::Results) -> impl Iterator<Item = (&'static str, String)> {
        simulator::experiment::Results::plots(this)
    }
    implements! { simulator::experiment::Results:
        Clone, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod experiment_spread {
    use super::*;
    fn fields(this: simulator::experiment::Spread) {
        let _: &Option<f64> = &this.mean;
        let _: &Option<f64> = &this.sd;
        let _: &Option<f64> = &this.min;
        let _: &Option<f64> = &this.max;
        let _: &Vec<Option<f64>> = &this.values;
    }
    implements! { simulator::experiment::Spread:
        Clone, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod input_duration_error {
    use super::*;
    fn fields(this: simulator::input::DurationError) {
        let _: &String = &this.problem;
        let _: &&'static str = &this.remedy;
    }
    implements! { simulator::input::DurationError:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod input_field_error {
    use super::*;
    fn literal(field: String, problem: String, remedy: String) -> simulator::input::FieldError {
        simulator::input::FieldError { field, problem, remedy }
    }
    fn new(
        field: impl Into<String>,
        problem: impl Into<String>,
        remedy: impl Into<String>,
    ) -> simulator::input::FieldError {
        simulator::input::FieldError::new(field, problem, remedy)
    }
    implements! { simulator::input::FieldError:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod input_interest_spec {
    use super::*;
    fn fields(this: simulator::input::InterestSpec) {
        let _: &protocol::Attribute = &this.attribute;
        let _: &std::time::Duration = &this.interval;
        let _: &Option<std::time::Duration> = &this.duration;
        let _: &Option<String> = &this.name;
        let _: &Option<protocol::Region> = &this.region;
        let _: &protocol::NodeSet = &this.nodes;
        let _: &Option<protocol::Value> = &this.min;
        let _: &Option<protocol::Value> = &this.max;
        let _: &protocol::Routing = &this.routing;
        let _: &std::time::Duration = &this.max_delay;
        let _: &Option<protocol::Aggregate> = &this.aggregate;
    }
    fn from_json(value: &serde_json::Value) -> Result<simulator::input::InterestSpec, simulator::input::FieldError> {
        simulator::input::InterestSpec::from_json(value)
    }
    fn to_json(this: &simulator::input::InterestSpec) -> serde_json::Value {
        simulator::input::InterestSpec::to_json(this)
    }
    fn to_interest(this: &simulator::input::InterestSpec, tag: protocol::InterestTag) -> protocol::Interest {
        simulator::input::InterestSpec::to_interest(this, tag)
    }
    implements! { simulator::input::InterestSpec:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod input_text_error {
    use super::*;
    implements! { simulator::input::TextError:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

fn input_decode_text(bytes: &[u8]) -> Result<String, simulator::input::TextError> {
    simulator::input::decode_text(bytes)
}

fn input_duration_from_json(value: &serde_json::Value) -> Result<std::time::Duration, simulator::input::DurationError> {
    simulator::input::duration_from_json(value)
}

fn input_format_duration(duration: std::time::Duration) -> String {
    simulator::input::format_duration(duration)
}

fn input_nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    simulator::input::nearest(word, known)
}

fn input_parse_duration(text: &str) -> Result<std::time::Duration, simulator::input::DurationError> {
    simulator::input::parse_duration(text)
}

fn input_parse_routing(name: &str) -> Result<protocol::Routing, simulator::input::FieldError> {
    simulator::input::parse_routing(name)
}

mod live_dongle_model {
    use super::*;
    fn variants(this: &simulator::live::DongleModel) {
        match this {
            simulator::live::DongleModel::Spinel => {}
            simulator::live::DongleModel::Xbee => {}
            simulator::live::DongleModel::XbeeApi1 => {}
            simulator::live::DongleModel::XbeeApi2 => {}
            _ => {}
        }
    }
    fn kind(this: simulator::live::DongleModel) -> radio_bridge::DongleKind {
        simulator::live::DongleModel::kind(this)
    }
    implements! { simulator::live::DongleModel:
        Clone, Copy, Default, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod live_live_field {
    use super::*;
    fn ports<'this>(this: &'this simulator::live::LiveField) -> &'this [std::path::PathBuf] {
        simulator::live::LiveField::ports(this)
    }
    fn switches(this: &simulator::live::LiveField) -> simulator::live::Switches {
        simulator::live::LiveField::switches(this)
    }
    fn failure(this: &mut simulator::live::LiveField) -> impl Future<Output = simulator::live::ServeError> + Send {
        simulator::live::LiveField::failure(this)
    }
    implements! { simulator::live::LiveField:
        Send, Sync, Unpin, std::fmt::Debug
    }
}

mod live_options {
    use super::*;
    fn fields(this: simulator::live::Options) {
        let _: &protocol::NetworkKey = &this.key;
        let _: &u8 = &this.channel;
        let _: &u16 = &this.pan_id;
        let _: &f64 = &this.speed;
        let _: &Vec<std::path::PathBuf> = &this.links;
        let _: &Vec<simulator::live::DongleModel> = &this.dongles;
    }
    fn new(key: protocol::NetworkKey, channel: u8, pan_id: u16) -> simulator::live::Options {
        simulator::live::Options::new(key, channel, pan_id)
    }
    fn dongle(this: &simulator::live::Options, port: usize) -> simulator::live::DongleModel {
        simulator::live::Options::dongle(this, port)
    }
    implements! { simulator::live::Options:
        Clone, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod live_serve_error {
    use super::*;
    implements! { simulator::live::ServeError:
        Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display
    }
}

mod live_switch_error {
    use super::*;
    fn variants(this: &simulator::live::SwitchError) {
        match this {
            simulator::live::SwitchError::NoSuchNode(field0) => {
                let _: &protocol::NodeId = field0;
            }
            simulator::live::SwitchError::Stopped => {}
            _ => {}
        }
    }
    implements! { simulator::live::SwitchError:
        Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod live_switches {
    use super::*;
    fn set(
        this: &simulator::live::Switches,
        id: protocol::NodeId,
        on: bool,
    ) -> Result<(), simulator::live::SwitchError> {
        simulator::live::Switches::set(this, id, on)
    }
    fn off(this: &simulator::live::Switches) -> Vec<protocol::NodeId> {
        simulator::live::Switches::off(this)
    }
    implements! { simulator::live::Switches:
        Clone, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

fn live_serve(
    scenario: &simulator::Scenario,
    options: simulator::live::Options,
) -> Result<simulator::live::LiveField, simulator::live::ServeError> {
    simulator::live::serve(scenario, options)
}

mod report_aggregate_report {
    use super::*;
    fn fields(this: simulator::report::AggregateReport) {
        let _: &&'static str = &this.function;
        let _: &u64 = &this.intervals;
        let _: &u64 = &this.complete;
        let _: &u64 = &this.wrong;
        let _: &u64 = &this.counted;
        let _: &u64 = &this.partials;
    }
    implements! { simulator::report::AggregateReport:
        Clone, Copy, Default, Eq, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod report_delivery {
    use super::*;
    fn fields(this: simulator::report::Delivery) {
        let _: &u64 = &this.expected;
        let _: &u64 = &this.delivered;
    }
    fn ratio(this: &simulator::report::Delivery) -> Option<f64> {
        simulator::report::Delivery::ratio(this)
    }
    implements! { simulator::report::Delivery:
        Clone, Copy, Default, Eq, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod report_edge_report {
    use super::*;
    fn fields(this: simulator::report::EdgeReport) {
        let _: &u16 = &this.to;
        let _: &&'static str = &this.kind;
        let _: &f64 = &this.share;
    }
    implements! { simulator::report::EdgeReport:
        Clone, Copy, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_energy {
    use super::*;
    fn fields(this: simulator::report::Energy) {
        let _: &f64 = &this.tx;
        let _: &f64 = &this.rx;
        let _: &f64 = &this.idle;
    }
    fn total(this: &simulator::report::Energy) -> f64 {
        simulator::report::Energy::total(this)
    }
    implements! { simulator::report::Energy:
        Clone, Copy, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_frames {
    use super::*;
    fn fields(this: simulator::report::Frames) {
        let _: &u64 = &this.data;
        let _: &u64 = &this.ack;
        let _: &u64 = &this.control;
    }
    fn total(this: &simulator::report::Frames) -> u64 {
        simulator::report::Frames::total(this)
    }
    implements! { simulator::report::Frames:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_interest_report {
    use super::*;
    fn fields(this: simulator::report::InterestReport) {
        let _: &Option<String> = &this.name;
        let _: &String = &this.attribute;
        let _: &f64 = &this.interval_s;
        let _: &&'static str = &this.routing;
        let _: &simulator::report::Delivery = &this.delivery;
        let _: &Vec<simulator::report::SinkShare> = &this.sinks;
        let _: &usize = &this.sources;
        let _: &usize = &this.reachable;
        let _: &Option<f64> = &this.route_stretch;
        let _: &Option<simulator::report::AggregateReport> = &this.aggregate;
    }
    implements! { simulator::report::InterestReport:
        Clone, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_latency {
    use super::*;
    fn fields(this: simulator::report::Latency) {
        let _: &Option<f64> = &this.p50;
        let _: &Option<f64> = &this.p99;
        let _: &Option<f64> = &this.max;
    }
    implements! { simulator::report::Latency:
        Clone, Copy, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_node_report {
    use super::*;
    fn fields(this: simulator::report::NodeReport) {
        let _: &u16 = &this.id;
        let _: &simulator::report::Delivery = &this.delivery;
        let _: &simulator::report::RadioReport = &this.radio;
        let _: &bool = &this.alive;
        let _: &Option<u16> = &this.sink;
        let _: &Option<u16> = &this.parent;
        let _: &Option<u8> = &this.hops;
        let _: &Option<f64> = &this.link_quality;
        let _: &u64 = &this.dropped_samples;
        let _: &usize = &this.queued;
        let _: &Vec<simulator::report::StructureReport> = &this.structures;
    }
    implements! { simulator::report::NodeReport:
        Clone, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_period {
    use super::*;
    fn fields(this: simulator::report::Period) {
        let _: &f64 = &this.from_s;
        let _: &simulator::report::Delivery = &this.delivery;
    }
    implements! { simulator::report::Period:
        Clone, Copy, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_radio_report {
    use super::*;
    fn fields(this: simulator::report::RadioReport) {
        let _: &u64 = &this.frames_sent;
        let _: &u64 = &this.frames_received;
        let _: &u64 = &this.frames_overheard;
        let _: &simulator::report::Energy = &this.energy_j;
    }
    implements! { simulator::report::RadioReport:
        Clone, Copy, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_recovery {
    use super::*;
    fn fields(this: simulator::report::Recovery) {
        let _: &f64 = &this.at_s;
        let _: &Option<f64> = &this.routes_s;
        let _: &Option<f64> = &this.shortest_routes_s;
        let _: &Option<f64> = &this.balance_s;
        let _: &Option<f64> = &this.quiet_routes_s;
        let _: &Option<f64> = &this.clean_s;
        let _: &Option<f64> = &this.delivery_s;
    }
    implements! { simulator::report::Recovery:
        Clone, Copy, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_report {
    use super::*;
    fn fields(this: simulator::report::Report) {
        let _: &u64 = &this.seed;
        let _: &f64 = &this.warmup_s;
        let _: &f64 = &this.duration_s;
        let _: &Option<String> = &this.recording;
        let _: &simulator::report::Delivery = &this.delivery;
        let _: &Option<f64> = &this.delivery_ratio;
        let _: &u64 = &this.duplicates;
        let _: &u64 = &this.wrong_values;
        let _: &u64 = &this.unasked;
        let _: &f64 = &this.sample_error_s;
        let _: &simulator::report::Latency = &this.latency_s;
        let _: &simulator::report::Frames = &this.frames;
        let _: &Vec<simulator::report::SchemeFrames> = &this.frames_by_scheme;
        let _: &u64 = &this.mac_acks;
        let _: &u64 = &this.collisions;
        let _: &u64 = &this.channel_busy;
        let _: &u64 = &this.retries;
        let _: &u64 = &this.refused;
        let _: &u64 = &this.rejected_frames;
        let _: &Option<f64> = &this.first_death_s;
        let _: &Vec<simulator::report::InterestReport> = &this.interests;
        let _: &Vec<simulator::report::Recovery> = &this.recoveries;
        let _: &Vec<simulator::report::Period> = &this.timeline;
        let _: &Vec<simulator::report::SinkReport> = &this.sinks;
        let _: &Vec<simulator::report::NodeReport> = &this.nodes;
    }
    implements! { simulator::report::Report:
        Clone, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod report_scheme_frames {
    use super::*;
    fn fields(this: simulator::report::SchemeFrames) {
        let _: &&'static str = &this.scheme;
        let _: &simulator::report::Frames = &this.frames;
    }
    implements! { simulator::report::SchemeFrames:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_sink_report {
    use super::*;
    fn fields(this: simulator::report::SinkReport) {
        let _: &u16 = &this.id;
        let _: &u64 = &this.collected;
        let _: &simulator::report::RadioReport = &this.radio;
    }
    implements! { simulator::report::SinkReport:
        Clone, Copy, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_sink_share {
    use super::*;
    fn fields(this: simulator::report::SinkShare) {
        let _: &u16 = &this.id;
        let _: &u64 = &this.reached;
    }
    implements! { simulator::report::SinkShare:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod report_structure_report {
    use super::*;
    fn fields(this: simulator::report::StructureReport) {
        let _: &usize = &this.interest;
        let _: &Option<u16> = &this.sink;
        let _: &Option<u8> = &this.hops;
        let _: &bool = &this.merge_point;
        let _: &Vec<simulator::report::EdgeReport> = &this.edges;
    }
    implements! { simulator::report::StructureReport:
        Clone, PartialEq, Send, Sync, Unpin, serde::Serialize, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

fn run(scenario: &simulator::Scenario) -> simulator::report::Report {
    simulator::run(scenario)
}
