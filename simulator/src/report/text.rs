//! The report for people.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use catchment_protocol::Routing;

use super::{AggregateReport, Delivery, Energy, NodeReport, PowerReport, Report, metered};
use crate::input::format_duration;

/// How many nodes the table lists at each extreme. The JSON has them all.
const LISTED: usize = 5;
/// How many of the nodes that are cut off are named. The JSON has them all.
const NAMED: usize = 20;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (nodes, sinks) = (count(self.nodes.len(), "node"), count(self.sinks.len(), "sink"));
        let (duration, warmup) = (time(self.duration_s), time(self.warmup_s));
        write!(f, "{nodes} and {sinks}, seed {}: {duration} counted after a warm-up of {warmup}", self.seed)?;
        if let Some(name) = &self.recording {
            write!(f, ", playing {}", name.escape_debug())?;
        }
        writeln!(f)?;
        self.readings(f)?;
        self.air(f)?;
        self.joining(f)?;
        self.recoveries(f)?;
        match &self.power {
            Some(power) => self.currents(f, power)?,
            None => self.energy(f)?,
        }
        if let Some(at) = self.first_death_s {
            line(f, "Batteries", format_args!("the first ran out after {}", time(at.round())))?;
        }
        self.table(f)
    }
}

impl Report {
    fn readings(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.delivery.expected == 0 {
            let cause = if self.interests.is_empty() {
                "the scenario has no [[interest]]"
            } else {
                "no live node matches an interest in the window; check its attribute, region, values and duration"
            };
            return line(f, "Delivered", format_args!("nothing was expected: {cause}"));
        }
        line(f, "Delivered", format_args!("{}, {}", self.delivery, count(self.duplicates as usize, "duplicate")))?;
        for interest in self.interests.iter().filter(|_| self.interests.len() > 1) {
            let (name, interval) = (interest.name.as_ref().unwrap_or(&interest.attribute), time(interest.interval_s));
            line(f, "", format_args!("{name} every {interval} by {}: {}", interest.routing, interest.delivery))?;
        }
        for interest in self.interests.iter().filter(|it| it.routing == Routing::Multicast.name() && it.sinks.len() > 1)
        {
            for sink in &interest.sinks {
                let share = Delivery { delivered: sink.reached, ..interest.delivery };
                let name = interest.name.as_ref().unwrap_or(&interest.attribute);
                line(f, "", format_args!("{name} at sink {}: {share}", sink.id))?;
            }
        }
        for interest in &self.interests {
            let Some(AggregateReport { function, intervals, complete, wrong, partials, .. }) = interest.aggregate
            else {
                continue;
            };
            let results = format!("{complete} of {intervals} results complete, {wrong} wrong");
            let records = count(partials as usize, "record");
            line(f, "Aggregate", format_args!("{function} of {}: {results}, from {records}", interest.attribute))?;
        }
        let lacking = self.timeline.iter().filter_map(|period| Some((period.delivery.ratio()?, period)));
        if let Some((_, worst)) = lacking.filter(|(ratio, _)| *ratio < 1.0).min_by(|a, b| a.0.total_cmp(&b.0)) {
            line(f, "Over time", self.timeline.iter().map(|period| bar(period.delivery)).collect::<String>())?;
            line(f, "", format_args!("at worst {}, in the period from {}", worst.delivery, time(worst.from_s)))?;
        }
        if self.wrong_values + self.unasked > 0 {
            line(f, "Faulty", format_args!("{} with a wrong value, {} unasked", self.wrong_values, self.unasked))?;
        }
        if let (Some(p50), Some(p99), Some(max)) = (self.latency_s.p50, self.latency_s.p99, self.latency_s.max) {
            line(f, "Latency", format_args!("median {p50:.1} s, 99% within {p99:.1} s, longest {max:.1} s"))?;
        }
        Ok(())
    }

    fn air(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (frames, total) = (self.frames, self.frames.total());
        let parts = format!("{} data, {} ack, {} control", frames.data, frames.ack, frames.control);
        line(f, "Frames", format_args!("{total}: {parts}"))?;
        if self.delivery.delivered > 0 {
            write!(f, "; {:.2} for each reading", total as f64 / self.delivery.delivered as f64)?;
        }
        let shares = self.frames_by_scheme.iter().map(|share| format!("{} {}", share.frames.total(), share.scheme));
        if total > 0 {
            line(f, "By scheme", shares.collect::<Vec<_>>().join(", "))?;
        }
        let Self { collisions, channel_busy, retries, refused, .. } = self;
        let dropped: u64 = self.nodes.iter().map(|node| node.dropped_samples).sum();
        line(
            f,
            "Medium",
            format_args!("{collisions} receptions spoilt, {channel_busy} frames found no clear channel"),
        )?;
        line(
            f,
            "Custody",
            format_args!("{retries} retries, {refused} refusals, {dropped} samples lost to full queues"),
        )?;

        let hops: Vec<u8> = self.nodes.iter().filter_map(|node| node.hops).collect();
        let alive = self.nodes.iter().filter(|node| node.alive).count();
        line(f, "Routes", format_args!("{} of {alive} live nodes have one", hops.len()))?;
        if let Some(most) = hops.iter().max() {
            let mean = hops.iter().copied().map(f64::from).sum::<f64>() / hops.len() as f64;
            write!(f, "; {mean:.1} hops on average, {most} at most")?;
        }
        Ok(())
    }

    fn recoveries(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let after = |seconds: Option<f64>| seconds.map_or("unsettled".to_owned(), |it| format!("after {}", time(it)));
        for (index, recovery) in self.recoveries.iter().take(LISTED).enumerate() {
            let (at, routes, delivery) = (time(recovery.at_s), after(recovery.routes_s), after(recovery.delivery_s));
            line(
                f,
                if index == 0 { "Settling" } else { "" },
                format_args!("from {at}: routes {routes}, delivery {delivery}"),
            )?;
            if recovery.unreachable > 0 {
                write!(f, "; {} cut off", count(recovery.unreachable, "node"))?;
            }
        }
        Ok(())
    }

    fn energy(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mean = |part: fn(&Energy) -> f64| {
            self.nodes.iter().map(|node| part(&node.radio.energy_j)).sum::<f64>() / self.nodes.len().max(1) as f64
        };
        let (tx, rx, idle) = (mean(|it| it.tx), mean(|it| it.rx), mean(|it| it.idle));
        line(
            f,
            "Energy",
            format_args!("{tx:.4} J sending, {rx:.4} J receiving, {idle:.1} J listening for the mean node"),
        )
    }

    fn currents(&self, f: &mut Formatter<'_>, power: &PowerReport) -> fmt::Result {
        let currents =
            metered(&self.nodes).filter_map(|(id, node)| Some((id, node.current_ua?, node.current_by_use_ua?)));
        let worst = currents.max_by(|one, other| one.1.total_cmp(&other.1));
        let (Some((id, most, used)), Some(current), Some(on)) = (worst, power.current_ua, power.radio_on) else {
            return line(f, "Current", "unknown, since the nodes had no power in the window");
        };
        let which = if power.first_battery_years.is_some() { "node on a battery" } else { "node" };
        line(f, "Current", format_args!("{:.1} µA for the mean {which}, {most:.1} µA at node {id}", current.mean))?;
        let (listening, computing) = (used.listen + used.radio_starts, used.processor + used.wake_ups + used.samples);
        let radio = format!("{listening:.1} listening, {:.1} sending", used.send);
        let rest = format!("{computing:.1} processor, {:.1} flash, {:.1} asleep", used.flash, used.sleep);
        line(f, "", format_args!("at that node, {radio}, {rest}"))?;
        line(
            f,
            "Radio on",
            format_args!("{:.2}% of the time on average, {:.2}% at most", 100.0 * on.mean, 100.0 * on.max),
        )?;
        if let Some(years) = power.first_battery_years {
            line(f, "Lifetime", format_args!("the first battery would last {}", lifetime(years)))?;
        }
        if let Some(years) = power.first_flash_years {
            line(f, "Flash", format_args!("the most worn page would last {}", lifetime(years)))?;
        }
        Ok(())
    }

    fn joining(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if !self.unreachable.is_empty() {
            let mut ids: Vec<_> = self.unreachable.iter().take(NAMED).map(u16::to_string).collect();
            ids.extend((self.unreachable.len() > NAMED).then(|| "…".to_owned()));
            let nodes = count(self.unreachable.len(), "node");
            line(f, "Cut off", format_args!("no chain of two-way links joins {nodes} to a sink: {}", ids.join(", ")))?;
        }
        // Nodes that always listen join within seconds.
        let alive = self.nodes.iter().filter(|node| node.alive).count();
        if self.power.is_none() || alive == self.unreachable.len() {
            return Ok(());
        }
        let after = |seconds: f64| format!("after {}", time(seconds.ceil()));
        match self.joined_s {
            Some(at) => line(f, "Joining", format_args!("all reachable nodes had joined {}", after(at)))?,
            None => line(f, "Joining", "some reachable nodes never joined")?,
        }
        for interest in &self.interests {
            let name = interest.name.as_ref().unwrap_or(&interest.attribute);
            match interest.spread_s {
                Some(spread) => line(f, "", format_args!("99% knew of {name} {}", after(spread)))?,
                None => line(f, "", format_args!("{name} never reached 99% of them"))?,
            }
        }
        Ok(())
    }

    fn table(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let missing = |node: &NodeReport| node.delivery.expected - node.delivery.delivered;
        let mut nodes: Vec<_> = self.nodes.iter().collect();
        nodes.sort_by_key(|node| std::cmp::Reverse(node.radio.frames_sent));
        rows(f, "Busiest nodes", &nodes)?;
        nodes.retain(|node| missing(node) > 0);
        nodes.sort_by_key(|node| (std::cmp::Reverse(missing(node)), node.id));
        rows(f, &format!("Missing the most ({} in all)", count(nodes.len(), "node")), &nodes)
    }
}

impl Display for Delivery {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {}", self.delivered, self.expected)?;
        // Rounded down, so that only complete delivery reads as 100%.
        match (self.delivered * 10_000).checked_div(self.expected) {
            Some(share) => write!(f, " ({}.{:02}%)", share / 100, share % 100),
            None => Ok(()),
        }
    }
}

fn rows(f: &mut Formatter<'_>, title: &str, nodes: &[&NodeReport]) -> fmt::Result {
    if nodes.is_empty() {
        return Ok(());
    }
    write!(f, "\n\n{title}")?;
    row(f, ["node", "parent", "hops", "expected", "delivered", "sent", "received", "overheard"].map(String::from))?;
    for NodeReport { id, parent, hops, delivery, radio, alive, .. } in nodes.iter().take(LISTED) {
        let cells = [
            id.to_string(),
            parent.map_or(if *alive { "none" } else { "dead" }.to_owned(), |parent| parent.to_string()),
            hops.map_or("-".to_owned(), |hops| hops.to_string()),
            delivery.expected.to_string(),
            delivery.delivered.to_string(),
            radio.frames_sent.to_string(),
            radio.frames_received.to_string(),
            radio.frames_overheard.to_string(),
        ];
        row(f, cells)?;
    }
    Ok(())
}

fn row(f: &mut Formatter<'_>, cells: [String; 8]) -> fmt::Result {
    writeln!(f)?;
    cells.iter().try_for_each(|cell| write!(f, " {cell:>9}"))
}

/// Starts a line, and leaves it open.
fn line(f: &mut Formatter<'_>, label: &str, text: impl Display) -> fmt::Result {
    write!(f, "\n{label:<11}{text}")
}

/// Only a period that lacks nothing gets the full bar.
fn bar(delivery: Delivery) -> char {
    let steps = BARS.len() as u64 - 1;
    (delivery.delivered * steps).checked_div(delivery.expected).map_or(' ', |step| BARS[step as usize])
}

fn time(seconds: f64) -> String {
    format_duration(Duration::from_millis((seconds * 1000.0).round() as u64))
}

fn lifetime(years: f64) -> String {
    if years < 1.0 { format!("{:.1} days", years * 365.25) } else { format!("{years:.1} years") }
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
