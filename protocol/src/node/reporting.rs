//! The records in which a node reports on itself.

use heapless::Vec;

use super::{Node, health::SLEEPING_PERIOD_MINUTES, holding};
use crate::{
    Instant, InterestTag, Link, MAX_INTERESTS, Route, Status, Structure, Version,
    link::ONE,
    time::SECOND,
    wire::{
        health::{write_profile, write_status, write_structure},
        record::{Body, PROFILE, STATUS, STRUCTURE},
    },
};

impl Node {
    /// Queues a status, the structures, and now and then the profile. It waits while there is no route or the last
    /// status is still queued, since the reports would only take the room of readings.
    pub(super) fn report_health(&mut self, now: Instant) -> Option<()> {
        let is_waiting = self.custody.ids().any(|record| (record.tag, record.node) == (InterestTag::HEALTH, self.id()));
        let Some(route) = self.route().filter(|_| !is_waiting) else {
            self.health.postpone(now);
            return None;
        };
        let next_status = holding::status_time(&self.station, now).filter(|_| !self.health.sleeps);
        if self.health.skips(now) {
            self.health.align(next_status);
            return None;
        }
        let with_profile = self.health.begin(now, &mut self.station.rng);
        self.health.align(next_status);
        self.report(now, STATUS, &write_status(&self.status(now, route))?)?;
        if let Some(duty) = &mut self.duty {
            duty.stranded = None;
        }
        if with_profile {
            self.report_profile(now)?;
        }
        self.health.structures = self.digest(now);
        self.each_structure(now, |node, structure| node.report(now, STRUCTURE, &write_structure(&structure)?))
    }

    fn report_profile(&mut self, now: Instant) -> Option<()> {
        let mut first = 0;
        loop {
            let (page, next) = write_profile(self.station.position, &self.station.sensors, first)?;
            self.report(now, PROFILE, &page)?;
            if next <= first || next >= self.station.sensors.len() {
                return Some(());
            }
            first = next;
        }
    }

    fn report(&mut self, now: Instant, form: u8, body: &Body) -> Option<()> {
        let number = self.health.next_number();
        self.originate(now, (InterestTag::HEALTH, number), form, body)
    }

    fn status(&self, now: Instant, route: Route) -> Status {
        let neighbours = self.station.link.neighbours();
        let link = |to| Some(Link { to, quality: (neighbours.quality(to)?.delivery() * 100 / ONE) as u8 });
        let links = self.station.router.auto.parents().filter_map(link);
        let mut status = match &self.duty {
            Some(duty) if self.station.router.auto.uses_slots() => {
                Status::new(self.id(), route.sink, route.hops, duty.links.iter().copied())
            }
            _ => Status::new(self.id(), route.sink, route.hops, links),
        };
        if let Some(duty) = &self.duty {
            (status.keeps_slots, status.sleeps, status.stranded) = (true, duty.sleeps, duty.stranded);
            (status.current_tenths_ua, status.capacity_mah) =
                (duty.current_tenths_ua, duty.capacity_mah.map(u32::from));
            status.listen_period = Some(duty.listen_period);
            // On a route through slots, the statuses of a node that is awake also wait for a wave.
            let is_slow = duty.sleeps || self.station.router.auto.uses_slots();
            status.period_minutes = is_slow.then_some(SLEEPING_PERIOD_MINUTES);
        }
        status.battery = self.health.battery;
        status.uptime_s = ((now - self.station.booted) / SECOND).try_into().unwrap_or(u32::MAX);
        status.dropped = self.station.stats.dropped_samples;
        status.queued = self.all_queued();
        status.failing_sensors = self.health.failing_sensors();
        // Every status has it, so that the gateway never shows the version from before a node was flashed again.
        status.version = Some(Version::CURRENT);
        status
    }

    /// Brings the next report forward if the structures are no longer as they were reported.
    pub(super) fn watch_structures(&mut self, now: Instant) {
        if self.digest(now) != self.health.structures {
            self.health.note_change(now, &mut self.station.rng);
        }
    }

    /// A hash of each structure's first edge. The other edges change too often to be worth an early report.
    fn digest(&mut self, now: Instant) -> u32 {
        let mut digest = 0u32;
        self.each_structure(now, |_, structure| {
            let first = structure.edges().first().map_or(u16::MAX, |edge| edge.to.get());
            digest = digest.wrapping_add(
                structure.interest.0.wrapping_mul(u32::from(first) * 4 + 1 + 2 * u32::from(structure.merge_point)),
            );
            Some(())
        });
        digest
    }

    fn each_structure(&mut self, now: Instant, mut act: impl FnMut(&mut Self, Structure) -> Option<()>) -> Option<()> {
        let tags: Vec<InterestTag, MAX_INTERESTS> = self.interests().collect();
        tags.into_iter().try_for_each(|tag| self.structure(now, tag).map_or(Some(()), |structure| act(self, structure)))
    }
}
