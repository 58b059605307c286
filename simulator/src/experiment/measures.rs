//! What an experiment can measure: one number from each run's report.

use catchment_protocol::Routing;

use crate::Scenario;
use crate::report::{Frames, InterestReport, NodePower, NodeReport, Report, metered};

#[derive(Debug)]
pub(super) struct Measure {
    pub(super) name: &'static str,
    /// The name for a column or an axis, with the unit.
    pub(super) label: &'static str,
    /// `None` if the run gives no such number.
    pub(super) of: fn(&Report) -> Option<f64>,
}

/// Every measure. docs/reference/experiments.md defines each of them.
pub(super) const ALL: &[Measure] = &[
    Measure { name: "delivery", label: "delivered (%)", of: |it| Some(100.0 * it.delivery_ratio?) },
    Measure {
        name: "delivery_to_each_sink",
        label: "at each sink (%)",
        of: |it| {
            let owed = it.interests.iter().map(|interest| interest.delivery.expected * interest.sinks.len() as u64);
            ratio(100 * sink_deliveries(it), owed.sum())
        },
    },
    Measure {
        name: "reachable",
        label: "reachable (%)",
        of: |it| {
            let sum = |count: fn(&InterestReport) -> usize| it.interests.iter().map(count).sum::<usize>() as u64;
            ratio(100 * sum(|interest| interest.reachable), sum(|interest| interest.sources))
        },
    },
    Measure {
        name: "reachable_delivery",
        label: "from reachable nodes (%)",
        of: |it| {
            let nodes = it.nodes.iter().filter(|node| is_reachable(it, node.id)).map(|node| node.delivery);
            ratio(100 * nodes.clone().map(|part| part.delivered).sum::<u64>(), nodes.map(|part| part.expected).sum())
        },
    },
    Measure { name: "worst_delivery", label: "worst node (%)", of: |it| Some(100.0 * shares(it).reduce(f64::min)?) },
    Measure {
        name: "fairness",
        label: "Jain's index",
        of: |it| Some(mean(shares(it))?.powi(2) / mean(shares(it).map(|share| share * share)).filter(|it| *it > 0.0)?),
    },
    Measure { name: "sample_error", label: "sample's error (ms)", of: |it| Some(1000.0 * it.sample_error_s) },
    Measure {
        name: "peak_load",
        label: "busiest node's frames a minute",
        of: |it| Some(it.nodes.iter().map(load).reduce(f64::max)? * 60.0 / it.duration_s),
    },
    Measure { name: "duplicates", label: "duplicates (%)", of: |it| per_reading(it, 100 * needless_copies(it)) },
    Measure { name: "latency_p50", label: "median latency (s)", of: |it| it.latency_s.p50 },
    Measure { name: "latency_p99", label: "99% latency (s)", of: |it| it.latency_s.p99 },
    Measure { name: "frames_per_reading", label: "frames a reading", of: |it| per_reading(it, it.frames.total()) },
    Measure {
        name: "scheme_frames_per_reading",
        label: "scheme's frames a reading",
        of: |it| per_reading(it, scheme_frames(it).map(|frames| frames.total()).sum()),
    },
    Measure {
        name: "data_frames_per_delivery",
        label: "data frames a delivery",
        of: |it| ratio(scheme_frames(it).map(|frames| frames.data).sum(), sink_deliveries(it)),
    },
    Measure {
        name: "control_frames",
        label: "control frames a node-hour",
        of: |it| Some(ratio(it.frames.control, (it.nodes.len() + it.sinks.len()) as u64)? * 3600.0 / it.duration_s),
    },
    Measure { name: "mean_energy", label: "mean node (mJ)", of: |it| mean(it.nodes.iter().map(traffic_mj)) },
    Measure {
        name: "peak_energy",
        label: "busiest node (mJ)",
        of: |it| it.nodes.iter().map(traffic_mj).reduce(f64::max),
    },
    Measure {
        name: "energy_per_delivery",
        label: "mJ a node and delivery, idling too",
        of: |it| {
            let spent = it.nodes.iter().map(|node| traffic_mj(node) + 1000.0 * node.radio.energy_j.idle);
            Some(mean(spent)? * ratio(1, sink_deliveries(it))?)
        },
    },
    Measure { name: "mean_current", label: "mean node (µA)", of: |it| mean(reachable(it, |node| node.current_ua)) },
    Measure {
        name: "peak_current",
        label: "worst node (µA)",
        of: |it| reachable(it, |node| node.current_ua).reduce(f64::max),
    },
    Measure {
        name: "unreachable_current",
        label: "unreachable node (µA)",
        of: |it| {
            let nodes = metered(&it.nodes).filter(|(id, _)| !is_reachable(it, *id));
            nodes.filter_map(|(_, node)| node.current_ua).reduce(f64::max)
        },
    },
    Measure {
        name: "mean_radio_on",
        label: "mean radio on (%)",
        of: |it| Some(100.0 * mean(reachable(it, |node| node.radio_on))?),
    },
    Measure {
        name: "peak_radio_on",
        label: "most radio on (%)",
        of: |it| Some(100.0 * reachable(it, |node| node.radio_on).reduce(f64::max)?),
    },
    Measure { name: "battery_years", label: "first battery (years)", of: |it| it.power?.first_battery_years },
    Measure { name: "flash_years", label: "first flash page (years)", of: |it| it.power?.first_flash_years },
    Measure { name: "time_to_join", label: "all joined after (s)", of: |it| it.joined_s },
    Measure { name: "time_to_spread", label: "interest at 99% after (s)", of: |it| it.interests.last()?.spread_s },
    Measure { name: "first_death", label: "first death (min)", of: |it| Some(it.first_death_s? / 60.0) },
    Measure {
        name: "route_stretch",
        label: "route length / shortest",
        of: |it| mean(it.interests.iter().filter_map(|interest| interest.route_stretch)),
    },
    Measure { name: "time_to_routes", label: "all routed after (s)", of: |it| it.recoveries.last()?.routes_s },
    Measure {
        name: "time_to_shortest_routes",
        label: "all shortest after (s)",
        of: |it| it.recoveries.last()?.shortest_routes_s,
    },
    Measure { name: "time_to_balance", label: "balanced after (s)", of: |it| it.recoveries.last()?.balance_s },
    Measure {
        name: "time_to_quiet_routes",
        label: "routes quiet after (s)",
        of: |it| it.recoveries.last()?.quiet_routes_s,
    },
    Measure { name: "time_to_clean", label: "inventions gone after (s)", of: |it| it.recoveries.last()?.clean_s },
    Measure { name: "time_to_delivery", label: "delivery back after (s)", of: |it| it.recoveries.last()?.delivery_s },
];

/// The measures that an operator would want of a scenario, if the experiment names none.
pub(super) fn usual(scenario: &Scenario) -> Vec<&'static Measure> {
    let wanted = |measure: &&Measure| match measure.name {
        "delivery" | "duplicates" | "latency_p99" | "frames_per_reading" => true,
        "mean_energy" | "peak_energy" => scenario.power.is_none(),
        "mean_current" | "peak_current" | "battery_years" => scenario.power.is_some(),
        "delivery_to_each_sink" => scenario.declarations.iter().any(|declaration| declaration.sinks.len() > 1),
        "first_death" => scenario.equipment.iter().any(|equipment| equipment.battery_j.is_some()),
        "time_to_delivery" => scenario.events.iter().any(|it| scenario.window.contains(&it.at)),
        _ => false,
    };
    ALL.iter().filter(wanted).collect()
}

fn ratio(count: u64, among: u64) -> Option<f64> {
    (among > 0).then(|| count as f64 / among as f64)
}

fn per_reading(report: &Report, count: u64) -> Option<f64> {
    ratio(count, report.delivery.delivered)
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}

fn is_reachable(report: &Report, id: u16) -> bool {
    report.unreachable.binary_search(&id).is_err()
}

/// A figure of each reachable node that the field's currents are about.
fn reachable(report: &Report, figure: fn(&NodePower) -> Option<f64>) -> impl Iterator<Item = f64> {
    metered(&report.nodes).filter(|(id, _)| is_reachable(report, *id)).filter_map(move |(_, node)| figure(node))
}

/// Readings that reached a sink which declared their interest, once for each such sink.
fn sink_deliveries(report: &Report) -> u64 {
    report.interests.iter().flat_map(|interest| &interest.sinks).map(|sink| sink.reached).sum()
}

/// The duplicates, less those that are intended: `multicast` and the baselines send a copy to each sink.
fn needless_copies(report: &Report) -> u64 {
    let is_for_each_sink =
        |interest: &&InterestReport| !interest.routing.parse().is_ok_and(|it: Routing| it != Routing::Multicast);
    let owed = |interest: &InterestReport| {
        interest.sinks.iter().map(|sink| sink.reached).sum::<u64>().saturating_sub(interest.delivery.delivered)
    };
    report.duplicates.saturating_sub(report.interests.iter().filter(is_for_each_sink).map(owed).sum())
}

/// The frames of the schemes that the interests use.
fn scheme_frames(report: &Report) -> impl Iterator<Item = Frames> {
    let is_used = |scheme| report.interests.iter().any(|interest| interest.routing == scheme);
    report.frames_by_scheme.iter().filter(move |share| is_used(share.scheme)).map(|share| share.frames)
}

/// For each node from which readings were expected, the share that arrived.
fn shares(report: &Report) -> impl Iterator<Item = f64> {
    report.nodes.iter().filter_map(|node| node.delivery.ratio())
}

/// Frames sent and received. Receiving costs many radios a tenth more than sending.
fn load(node: &NodeReport) -> f64 {
    node.radio.frames_sent as f64 + 1.1 * node.radio.frames_received as f64
}

/// A node's energy without idle listening, which is the same for every scheme and would hide the differences.
fn traffic_mj(node: &NodeReport) -> f64 {
    1000.0 * (node.radio.energy_j.tx + node.radio.energy_j.rx)
}
