//! A whole host for one node and one sink, on a virtual clock, with a radio that loses nothing.
//!
//! Run it with `cargo run -p catchment-protocol --example node_and_sink`.

use std::error::Error;

use catchment_protocol::{
    Attribute, Config, Event, Frame, Identity, Instant, Interest, InterestTag, NetworkKey, Node, NodeId, Reading,
    Reception, Report, Sample, Sink, Transmit, TransmitOutcome, Value,
};

const MINUTE_MS: u32 = 60_000;

fn main() -> Result<(), Box<dyn Error>> {
    for reading in collect_readings(5)? {
        println!("node {}, sample {}: {}", reading.node, reading.sample, reading.value);
    }
    Ok(())
}

/// Asks for the temperature once a minute for this many minutes, and gives what arrives.
fn collect_readings(minutes: u32) -> Result<Vec<Reading>, Box<dyn Error>> {
    let mut now = Instant::from_millis(0);
    // A reading may wait for others to share its packet, so the last needs some more time.
    let end = now + i64::from((minutes + 2) * MINUTE_MS);
    let temperature: Attribute = "temperature".parse()?;
    let mut interest = Interest::new(InterestTag(1), temperature.id(), MINUTE_MS);
    interest.duration_ms = Some((minutes * MINUTE_MS).into());

    let mut node = Node::with_config(config("7")?, &[temperature], now)?;
    let mut sink = Sink::with_config(config("0")?, now);
    sink.radio_up(now);
    // A negative age is a start in the future, which gives the interest time to spread.
    sink.declare(now, &interest, -10_000)?;

    let mut readings = Vec::new();
    while now < end {
        node.handle_timeout(now);
        sink.handle_timeout(now);
        // A packet of one station may give the other work, so both are polled until neither has any.
        loop {
            if let Some(event) = sink.poll_event(now) {
                serve_sink(event, now, &mut sink, &mut node, &mut readings)?;
            } else if let Some(event) = node.poll_event(now) {
                serve_node(event, now, &mut node, &mut sink)?;
            } else {
                break;
            }
        }
        let deadline = node.next_deadline().into_iter().chain(sink.next_deadline()).min();
        now = deadline.unwrap_or(end).max(now + 1);
    }
    Ok(readings)
}

fn config(id: &str) -> Result<Config, Box<dyn Error>> {
    let key: NetworkKey = "000102030405060708090a0b0c0d0e0f".parse()?;
    // A real host takes fresh random bytes at each boot, and the counter that it saved last.
    Ok(Config::new(Identity { id: id.parse()?, key, entropy: [0x5A; 16], frame_counter: 0 }))
}

fn serve_node(event: Event, now: Instant, node: &mut Node, sink: &mut Sink) -> Result<(), Box<dyn Error>> {
    match event {
        Event::Transmit(transmit) => {
            node.transmit_done(now, TransmitOutcome::Sent);
            sink.handle_frame(now, reception(node.id(), &transmit, now))?;
        }
        Event::Sample(request) => {
            let sample = Value::new(213, -1).map_or(Sample::Failed, Sample::Value);
            node.submit_sample(now, request, sample);
        }
        // A real host writes the counter to its flash first.
        Event::SaveCounter(_) => node.counter_saved(),
        _ => {}
    }
    Ok(())
}

fn serve_sink(
    event: Event,
    now: Instant,
    sink: &mut Sink,
    node: &mut Node,
    readings: &mut Vec<Reading>,
) -> Result<(), Box<dyn Error>> {
    match event {
        Event::Transmit(transmit) => {
            sink.transmit_done(now, TransmitOutcome::Sent);
            node.handle_frame(now, reception(sink.id(), &transmit, now))?;
        }
        Event::Deliver(delivery) => {
            for report in delivery.reports() {
                if let Report::Reading(reading) = report {
                    readings.push(reading);
                }
            }
            // A real host syncs the reports to disk first, since the node now drops them.
            sink.acknowledge(now, delivery.receipt());
        }
        Event::SaveCounter(_) => sink.counter_saved(),
        _ => {}
    }
    Ok(())
}

/// A packet as the other station's radio hands it over.
fn reception(source: NodeId, transmit: &Transmit, now: Instant) -> Reception<'_> {
    Reception::new(Frame { source, destination: transmit.destination, payload: transmit.payload() }, now)
}

#[test]
fn each_sample_arrives_once() {
    let readings = collect_readings(5).unwrap();
    let found: Vec<_> = readings.iter().map(|it| (it.node.get(), it.sample, it.value.to_string())).collect();
    assert_eq!(found, Vec::from_iter((0..5).map(|sample| (7, sample, "21.3".to_owned()))));
}
