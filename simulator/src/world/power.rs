//! Boots, deaths and batteries.

use catchment_protocol::{Config, Identity, Node, Sink};

use super::station::Stack;
use super::{Role, Task, World};
use crate::agenda::{MILLISECOND, Micros, SECOND};
use crate::board::{Charge, PEAK_AMPERES, coulombs};
use crate::medium::Tuning;

/// How stale the charge that a node knows of may be.
const GAUGE_PERIOD: Micros = 10 * SECOND;
/// A board reads its own gauge, so its battery is checked only for whether it is flat.
const BOARD_CHECK_PERIOD: Micros = 3600 * SECOND;
/// How closely the end of a battery is timed.
const FLAT_WITHIN: Micros = MILLISECOND;

impl World {
    pub(super) fn switch_on(&mut self, index: usize) {
        let station = &mut self.stations[index];
        station.uptimes.push(self.now..Micros::MAX);
        self.map = None;
        self.medium.power_on(self.now, index);
        if matches!(station.role, Role::Dongle(_)) {
            return;
        }
        let (id, network) = (station.place.id, &self.network);
        let tuning = Tuning {
            channel: network.channel,
            pan_id: network.pan_id,
            address: id.get(),
            receiving: true,
            promiscuous: false,
        };
        self.medium.tune(self.now, index, tuning);
        if station.board.is_some() {
            return self.boot_device(index);
        }

        station.clock.restart(&mut station.entropy);
        station.mac_sequence = station.entropy.u8(..);
        let entropy = station.entropy.u128(..).to_le_bytes();
        let identity = Identity { id, key: network.key.clone(), entropy, frame_counter: station.frame_counter };
        let config = Config::new(identity).with_position(station.place.position);
        let now = station.clock.read(self.now);
        if self.baseline_host.is_some() {
            if station.role == Role::Node {
                self.check_battery(index);
            }
        } else if station.role == Role::Sink {
            let mut sink = Box::new(Sink::with_config(config, now));
            sink.radio_up(now);
            station.stack = Some(Stack::Sink(sink));
            self.declare(index);
        } else {
            let node = Node::with_config(config, &self.scenario.equipment[index].sensors, now)
                .expect("a scenario gives no node more sensors than it can have");
            station.stack = Some(Stack::Node(Box::new(node)));
            self.check_battery(index);
            self.service(index);
        }
    }

    /// Cuts a station's power. All that it holds is lost, except the frame counter that it has saved, or a board's flash.
    fn switch_off(&mut self, index: usize) {
        let station = &mut self.stations[index];
        let Some(uptime) = station.uptimes.last_mut().filter(|uptime| uptime.end == Micros::MAX) else { return };
        uptime.end = self.now;
        self.map = None;
        station.counters = station.counters();
        station.stack = None;
        if let Some(board) = &mut station.board {
            board.cut_power(self.now, &mut station.entropy);
        }
        if let Some(baseline_host) = &mut self.baseline_host {
            baseline_host.forget(index);
        }
        if !matches!(station.role, Role::Dongle(_)) {
            (station.sending, station.alarm) = (false, None);
            // The next boot must not get the outcome of this boot's frame.
            self.medium.cancel(index);
        }
        self.medium.power_off(self.now, index);
    }

    /// Kills or revives a station now.
    pub(crate) fn switch(&mut self, index: usize, on: bool) {
        if on {
            self.revive(index)
        } else {
            self.kill(index)
        }
        self.dispatch_indications();
    }

    pub(super) fn kill(&mut self, index: usize) {
        self.stations[index].end_flat_time(self.now);
        self.switch_off(index);
    }

    /// Brings a dead station back, with a new battery.
    pub(super) fn revive(&mut self, index: usize) {
        if !self.stations[index].alive() {
            self.stations[index].end_flat_time(self.now);
            self.stations[index].used_before_battery = self.used(index);
            self.switch_on(index);
        }
    }

    pub(super) fn reboot(&mut self, index: usize) {
        if self.stations[index].alive() {
            self.switch_off(index);
            self.switch_on(index);
        }
    }

    /// Switches a node off if its battery is flat. The next check comes before it could be. A node that is no board has
    /// no gauge, and is told its exact charge.
    pub(super) fn check_battery(&mut self, index: usize) {
        let Some((left, capacity)) = self.battery(index) else { return };
        if left <= 0.0 {
            self.first_flat_battery.get_or_insert(self.now);
            self.stations[index].flat_times.push(self.now..Micros::MAX);
            return self.switch_off(index);
        }
        let soonest = left / (self.peak_use(index) * self.network.speed) * SECOND as f64;
        let station = &mut self.stations[index];
        if let Some(Stack::Node(node)) = &mut station.stack {
            node.set_battery(Some((100.0 * left / capacity).round() as u8));
        }
        let task = Task::CheckBattery { node: index, boot: station.uptimes.len() };
        let latest = if station.board.is_some() { BOARD_CHECK_PERIOD } else { GAUGE_PERIOD };
        self.agenda.add(self.now + (soonest as Micros).clamp(FLAT_WITHIN, latest), task);
        self.service(index);
    }

    /// What a node's battery holds now and when new: joules, or coulombs for a board.
    pub(super) fn battery(&self, index: usize) -> Option<(f64, f64)> {
        let equipment = &self.scenario.equipment[index];
        let capacity = equipment.supply.battery_mah.map(coulombs).or(equipment.battery_j)?;
        Some((capacity - (self.used(index) - self.stations[index].used_before_battery), capacity))
    }

    /// What a node has taken from all its batteries, in the unit of their capacity.
    fn used(&self, index: usize) -> f64 {
        let (station, usage) = (&self.stations[index], self.usage(index));
        let powered = station.powered(self.now);
        let used = match station.work() {
            Some(work) => Charge::new(powered, &usage, &work).with_self_discharge(powered),
            None => self.scenario.draw.energy(&usage).total(),
        };
        used * self.network.speed
    }

    /// The most that a node can use in a second.
    fn peak_use(&self, index: usize) -> f64 {
        if self.stations[index].board.is_some() {
            return PEAK_AMPERES;
        }
        let for_bits = self.scenario.bit_cost.map_or(0.0, |cost| cost.peak_watts(self.medium.reach(index)));
        self.scenario.draw.peak_watts() + for_bits
    }
}
