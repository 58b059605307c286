//! How a node sleeps, what it draws, and how long its battery will last.

use std::time::Duration;

use catchment_protocol::{ListenPeriod, Status};
use jiff::Timestamp;

use crate::domain::Node;
use crate::domain::coverage::silent_after;

/// What two AA cells lose by themselves. No node can measure it.
const SELF_DISCHARGE_UA: f64 = 7.0;
/// [`sleep_delay`] at the default listen period. Less would count readings as missing that are on their way; more would
/// show a real loss later.
const SLEEP_DELAY: Duration = Duration::from_secs(120);

/// What a status tells of a node's sleep and consumption.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Power {
    pub sleeps: bool,
    /// Whether it can use a parent that sleeps.
    pub keeps_slots: bool,
    pub listen_period: Option<ListenPeriod>,
    /// The longest time between its statuses, if that is not the usual one.
    pub status_period: Option<Duration>,
    /// Its mean current by its own account, without self-discharge.
    pub current_ua: Option<f64>,
    pub capacity_mah: Option<u32>,
}

impl Power {
    pub(crate) fn of(status: &Status) -> Self {
        let minutes = status.period_minutes.filter(|minutes| *minutes > 0);
        Self {
            sleeps: status.sleeps,
            keeps_slots: status.keeps_slots,
            listen_period: status.listen_period,
            status_period: minutes.map(|minutes| Duration::from_secs(60 * u64::from(minutes))),
            current_ua: status.current_tenths_ua.map(|tenths| f64::from(tenths) / 10.0),
            capacity_mah: status.capacity_mah,
        }
    }
}

/// How long an interest may take to spread through nodes that sleep with this listen period, and how much later than
/// its `max_delay` a reading may come.
pub(crate) fn sleep_delay(listen_period: ListenPeriod) -> Duration {
    SLEEP_DELAY * (listen_period.as_millis() / ListenPeriod::DEFAULT.as_millis()).max(1)
}

/// A node's mean current, unless its status is too old to stand for the present.
pub(crate) fn current_ua(node: &Node, now: Timestamp) -> Option<f64> {
    let health = node.health.as_ref()?;
    let age: Duration = now.duration_since(health.time).try_into().unwrap_or_default();
    health.power?.current_ua.filter(|_| age <= silent_after(node))
}

/// A battery, and the load on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Battery {
    left_mah: f64,
    current_ua: f64,
}

impl Battery {
    /// `None` unless a recent status gives the capacity, the charge and the current.
    pub(crate) fn of(node: &Node, now: Timestamp) -> Option<Self> {
        let health = node.health.as_ref()?;
        let left_mah = f64::from(health.power?.capacity_mah?) * f64::from(health.battery?) / 100.0;
        Some(Self { left_mah, current_ua: current_ua(node, now)? })
    }

    pub(crate) fn with_more_current(self, microamperes: f64) -> Self {
        Self { current_ua: self.current_ua + microamperes, ..self }
    }

    pub(crate) fn days_left(self) -> f64 {
        self.left_mah * 1000.0 / (self.current_ua + SELF_DISCHARGE_UA) / 24.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::testing::{minute, node, sleeper};

    #[test]
    fn the_days_left_follow_from_the_charge_and_the_current_with_self_discharge() {
        let days = |node: &Node| Battery::of(node, minute(0)).map(Battery::days_left);
        let mut half_empty = sleeper(1, 0, 0);
        let health = half_empty.health.as_mut().unwrap();
        health.battery = Some(50);
        health.power = Some(Power { capacity_mah: Some(2400), current_ua: Some(13.0), ..Power::default() });
        assert_eq!(days(&half_empty), Some(2500.0));
        half_empty.health.as_mut().unwrap().battery = None;
        assert_eq!([days(&half_empty), days(&node(2, 0, 0))], [None, None]);
    }

    #[test]
    fn an_old_status_gives_no_figures_even_while_readings_come() {
        let node = Node { last_seen: minute(200), ..sleeper(1, 0, 0) };
        assert!(Battery::of(&node, minute(90)).is_some());
        assert_eq!((Battery::of(&node, minute(91)), current_ua(&node, minute(91))), (None, None));
    }
}
