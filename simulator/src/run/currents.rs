//! Works out currents and lifetimes from what the boards did in the window.

use catchment_protocol::device::map;

use super::Snapshot;
use crate::agenda::{SECONDS_PER_YEAR, seconds};
use crate::board::{Charge, RATED_ERASES, battery_years};
use crate::report::{CurrentByUse, MeanAndMax, NodePower, NodeReport, PowerReport, metered};
use crate::scenario::Supply;

/// `None` for a station that is no board.
pub(super) fn of_node(supply: Supply, before: &Snapshot, after: &Snapshot) -> Option<NodePower> {
    let (powered, radio) = (after.powered - before.powered, after.usage - before.usage);
    let charge = Charge::new(powered, &radio, &(after.work? - before.work?));
    let powered_s = (powered > 0).then(|| seconds(powered));
    let erases = after.erases.iter().zip(&before.erases).map(|(after, before)| after - before);
    let wear = wear(erases.clone());
    Some(NodePower {
        sleeps: supply.sleeps,
        battery_mah: supply.battery_mah,
        current_ua: powered_s.map(|time| charge.total() / time * 1e6),
        current_by_use_ua: powered_s.map(|time| by_use(&charge, time)),
        radio_on: powered_s.map(|time| seconds(radio.idle + radio.receiving + radio.sending) / time),
        battery_years: powered_s.zip(supply.battery_mah).map(|(time, mah)| battery_years(mah, charge.total() / time)),
        flash_erases: erases.map(u64::from).sum(),
        flash_years: powered_s.zip(wear).map(|(time, wear)| f64::from(RATED_ERASES) / wear * time / SECONDS_PER_YEAR),
    })
}

/// The erases that count against the most worn page. The queue's pages take turns, so one erase more than the others
/// have had says only whose turn it was.
fn wear(erases: impl Iterator<Item = u32> + Clone) -> Option<f64> {
    let most = erases.clone().max().filter(|most| *most > 0)?;
    let queue_pages = (map::QUEUE.end - map::QUEUE.start) / map::PAGE;
    Some(f64::from(most - 1).max(f64::from(erases.sum::<u32>()) / f64::from(queue_pages)))
}

fn by_use(charge: &Charge, time_s: f64) -> CurrentByUse {
    let microamperes = |coulombs: f64| coulombs / time_s * 1e6;
    CurrentByUse {
        sleep: microamperes(charge.sleep),
        listen: microamperes(charge.listen),
        send: microamperes(charge.send),
        radio_starts: microamperes(charge.radio_starts),
        wake_ups: microamperes(charge.wake_ups),
        samples: microamperes(charge.samples),
        processor: microamperes(charge.processor),
        flash: microamperes(charge.flash),
    }
}

pub(super) fn of_field(nodes: &[NodeReport]) -> PowerReport {
    let all = nodes.iter().filter_map(|node| node.power.as_ref());
    let counted = metered(nodes).map(|(_, power)| power);
    PowerReport {
        current_ua: mean_and_max(counted.clone().filter_map(|node| node.current_ua)),
        radio_on: mean_and_max(counted.filter_map(|node| node.radio_on)),
        first_battery_years: all.clone().filter_map(|node| node.battery_years).reduce(f64::min),
        first_flash_years: all.filter_map(|node| node.flash_years).reduce(f64::min),
    }
}

fn mean_and_max(values: impl Iterator<Item = f64> + Clone) -> Option<MeanAndMax> {
    let max = values.clone().reduce(f64::max)?;
    Some(MeanAndMax { mean: values.clone().sum::<f64>() / values.count() as f64, max })
}

#[cfg(test)]
mod tests {
    use super::wear;

    #[test]
    fn wear_is_spread_over_the_queue_unless_one_page_takes_it() {
        assert_eq!(wear([0, 0].into_iter()), None);
        assert_eq!(wear([1; 21].into_iter()), Some(0.25));
        assert_eq!(wear([9, 1, 1].into_iter()), Some(8.0));
    }
}
