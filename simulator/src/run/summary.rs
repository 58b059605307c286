//! Adds up a finished run.

use catchment_protocol::FrameClass;

use super::ledger::Ledger;
use super::{Snapshot, WindowEnds, currents, spread};
use crate::Scenario;
use crate::agenda::{Micros, SECOND, micros, seconds};
use crate::medium::{FrameOwner, Usage};
use crate::report::{
    Delivery, Frames, InterestReport, Latency, NodeReport, Period, RadioReport, Recovery, Report, SchemeFrames,
    SinkReport, SinkShare, StructureReport,
};
use crate::world::{Counters, Role, World};

/// The timeline has at most this many periods, each a whole number of minutes.
const MAX_PERIODS: u64 = 60;
const MINUTE: Micros = 60 * SECOND;

/// The samples expected and delivered: by interest, by station and by period.
struct Tally {
    by_interest: Vec<Delivery>,
    by_station: Vec<Delivery>,
    timeline: Vec<Period>,
    delays_ms: Vec<u32>,
}

pub(super) fn report(
    scenario: &Scenario,
    world: &World,
    ledger: &Ledger,
    WindowEnds { before, after, structures, stretches, reach, reachable, unreachable }: &WindowEnds,
    recoveries: Vec<Recovery>,
) -> Report {
    let tally = tally(scenario, world, ledger);
    let usage: Vec<Usage> = before.iter().zip(after).map(|(before, after)| after.usage - before.usage).collect();
    let sum = |part: fn(&Usage) -> u64| usage.iter().map(part).sum();
    // Corruption can set a station's counters back.
    let grown = |index: usize, part: fn(&Counters) -> u64| {
        part(&after[index].counters).saturating_sub(part(&before[index].counters))
    };
    let counters = |part| (0..usage.len()).map(|index| grown(index, part)).sum();

    let (mut nodes, mut sinks) = (Vec::new(), Vec::new());
    for (index, station) in world.stations().iter().enumerate() {
        let (id, usage, Snapshot { alive, route, .. }) = (station.place.id.get(), &usage[index], &after[index]);
        let radio = RadioReport {
            frames_sent: usage.sent(),
            frames_received: usage.received,
            frames_overheard: usage.overheard,
            energy_j: scenario.draw.energy(usage),
        };
        if station.role == Role::Node {
            nodes.push(NodeReport {
                id,
                delivery: tally.by_station[index],
                radio,
                power: currents::of_node(scenario.equipment[index].supply, &before[index], &after[index]),
                alive: *alive,
                joined_s: station.joined.map(seconds),
                sink: route.map(|route| route.sink.get()),
                parent: route.map(|route| route.parent.get()),
                hops: route.map(|route| route.hops),
                link_quality: station.link_quality.map(|percent| f64::from(percent) / 100.0),
                reported_current_ua: station.reported_current.map(|tenths| f64::from(tenths) / 10.0),
                dropped_samples: grown(index, |it| it.dropped_samples),
                queued: station.queued(),
                structures: (structures.iter().enumerate())
                    .filter_map(|(interest, all)| Some(StructureReport::new(interest, all[index].as_ref()?)))
                    .collect(),
            });
        } else {
            sinks.push(SinkReport { id, collected: ledger.collected[index], radio });
        }
    }
    let interests = scenario.interests.iter().enumerate().map(|(index, spec)| InterestReport {
        name: spec.name.clone(),
        attribute: spec.attribute.to_string(),
        interval_s: seconds(micros(spec.interval)),
        routing: scenario.baseline.map_or(spec.routing.name(), |baseline| baseline.name),
        delivery: tally.by_interest[index],
        sinks: (scenario.declarations[index].sinks.iter())
            .map(|&sink| SinkShare { id: world.stations()[sink].place.id.get(), reached: ledger.reached(index, sink) })
            .collect(),
        sources: reach[index].1,
        reachable: reach[index].0,
        spread_s: spread::spread_s(scenario, world, reachable, index),
        route_stretch: stretches[index],
        aggregate: ledger.aggregate(world, index),
    });
    let delivery = Delivery {
        expected: tally.by_interest.iter().map(|part| part.expected).sum(),
        delivered: tally.by_interest.iter().map(|part| part.delivered).sum(),
    };
    Report {
        seed: scenario.seed,
        warmup_s: seconds(scenario.window.start),
        duration_s: seconds(scenario.window.end - scenario.window.start),
        recording: scenario.source.recording().map(|recording| recording.name().to_owned()),
        delivery,
        delivery_ratio: delivery.ratio(),
        duplicates: ledger.duplicates,
        wrong_values: ledger.wrong_values,
        unasked: ledger.unasked,
        interests: interests.collect(),
        latency_s: latency(tally.delays_ms),
        frames: Frames { data: sum(|it| it.data), ack: sum(|it| it.acks + it.mac_acks), control: sum(|it| it.control) },
        frames_by_scheme: frames_by_scheme(scenario, &usage),
        mac_acks: sum(|it| it.mac_acks),
        collisions: sum(|it| it.collided),
        channel_busy: sum(|it| it.channel_busy),
        sample_error_s: seconds(world.stations().iter().map(|it| it.counters().sample_error).max().unwrap_or(0)),
        retries: counters(|it| it.retries),
        refused: counters(|it| it.refused),
        rejected_frames: counters(|it| it.rejected_frames),
        first_death_s: world.first_flat_battery().map(seconds),
        power: scenario.power.as_ref().map(|_| currents::of_field(&nodes)),
        unreachable: unreachable.iter().map(|&node| world.stations()[node].place.id.get()).collect(),
        joined_s: spread::joined_s(world, reachable),
        recoveries,
        timeline: tally.timeline,
        sinks,
        nodes,
    }
}

fn frames_by_scheme(scenario: &Scenario, usage: &[Usage]) -> Vec<SchemeFrames> {
    let share = |owner| {
        let sum = |class| usage.iter().map(|usage| usage.sent_for(owner, class)).sum();
        let scheme = match owner {
            FrameOwner::Scheme(routing) => routing.name(),
            FrameOwner::Baseline => scenario.baseline?.name,
            FrameOwner::Shared => "shared",
        };
        let frames =
            Frames { data: sum(FrameClass::Data), ack: sum(FrameClass::Ack), control: sum(FrameClass::Control) };
        (frames.total() > 0).then_some(SchemeFrames { scheme, frames })
    };
    FrameOwner::all().filter_map(share).collect()
}

fn tally(scenario: &Scenario, world: &World, ledger: &Ledger) -> Tally {
    let window = &scenario.window;
    let period = (window.end - window.start).div_ceil(MAX_PERIODS * MINUTE) * MINUTE;
    let starts = (0..).map(|count| window.start + count * period).take_while(|&start| start < window.end);
    let mut tally = Tally {
        by_interest: vec![Delivery::default(); scenario.interests.len()],
        by_station: vec![Delivery::default(); world.stations().len()],
        timeline: starts.map(|start| Period { from_s: seconds(start), delivery: Delivery::default() }).collect(),
        delays_ms: Vec::new(),
    };
    ledger.each_expected(world, |sample| {
        let period = &mut tally.timeline[((sample.due - window.start) / period) as usize];
        for part in [&mut tally.by_interest[sample.interest], &mut tally.by_station[sample.node], &mut period.delivery]
        {
            part.expected += 1;
            part.delivered += u64::from(sample.delay_ms.is_some());
        }
        tally.delays_ms.extend(sample.delay_ms);
    });
    tally
}

/// Percentiles by nearest rank.
pub(super) fn latency(mut delays_ms: Vec<u32>) -> Latency {
    delays_ms.sort_unstable();
    let percentile = |percent: u64| {
        let rank = (delays_ms.len() as u64 * percent).div_ceil(100) as usize;
        Some(f64::from(delays_ms[rank.checked_sub(1)?]) / 1000.0)
    };
    Latency { p50: percentile(50), p99: percentile(99), max: percentile(100) }
}
