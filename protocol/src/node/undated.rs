//! Sampling after a restart of unknown length.
//!
//! The node knows its interests but not their ages, so it cannot tell when a sample is due. It samples so often that
//! one sample lies near each due time, whenever those are. Once a neighbour tells the age, those samples get their
//! numbers and the rest are thrown away.

use heapless::Vec;

use super::{Node, SampleRequest, sampler::catch_up};
use crate::{
    Instant, InterestTag, MAX_INTERESTS, Partial, Reading, Report, Value,
    model::frame::count,
    time::{MINUTE, Millis, SECOND},
    wire::{
        codec::{Reader, Writer},
        message::Declaration,
        packed::Packing,
        partial::write_partial,
        record::{Record, RecordId, SEALED, write_value},
    },
};

/// Undated samples that the node holds itself. They must fit the queue all at once, should each get a number.
pub(crate) const MAX_UNDATED: usize = 20;
/// The room for them, packed. Most take 4 bytes.
pub(crate) const UNDATED_BYTES: usize = 128;
/// The most that one takes.
const LONGEST_SAMPLE: usize = 20;
/// The first samples, for 15 minutes, are no further than [`CLOSE_ERROR`] from a due time. That covers a restart among
/// neighbours. To keep it up would cost 3 µA for each interest, and fill the flash in a day.
const CLOSE_SAMPLES: u32 = 750;
const CLOSE_ERROR: Millis = 800;
/// However long its interval, a sample is no further than this from its due time. The last one is taken within twice
/// this time of hearing the age, and only then are any sent.
const MAX_ERROR: Millis = MINUTE;
/// A sample that a busy host would take later than this is left out.
const MAX_LATENESS: Millis = SECOND;
/// An interest that the neighbours have not told of in this time has been withdrawn or is over.
const PATIENCE: Millis = 10 * MINUTE;

/// The undated samples of one interest. They are numbered from the node's boot.
#[derive(Debug, Clone, Copy)]
struct Series {
    tag: InterestTag,
    interval: u32,
    next: u32,
    /// Samples that are due from then on need no undated one: the age is known, or the interest must be over.
    until: Instant,
    sensor: u8,
    /// Whether the sample before `next` waits to be polled.
    is_requested: bool,
}

impl Series {
    /// How far a sample may be from its due time. The later ones may be as far as a running node's after its age has
    /// been corrected.
    fn tolerance(self, index: u32) -> Millis {
        catch_up(self.interval.into()).min(if index <= CLOSE_SAMPLES { CLOSE_ERROR } else { MAX_ERROR })
    }

    fn lateness(self, index: u32) -> Millis {
        MAX_LATENESS.min(self.tolerance(index) / 2)
    }

    fn period(self, index: u32) -> Millis {
        2 * self.tolerance(index) - self.lateness(index)
    }

    /// The last due time that an undated sample stands for. It stands for one period up to then.
    fn reach(self, booted: Instant, index: u32) -> Instant {
        let close = index.min(CLOSE_SAMPLES);
        booted
            + self.tolerance(0)
            + Millis::from(close) * self.period(0)
            + Millis::from(index - close) * self.period(index)
    }

    fn next_timeout(self, booted: Instant) -> Option<Instant> {
        let reach = self.reach(booted, self.next);
        (self.next < u32::MAX && reach - self.period(self.next) < self.until)
            .then_some(reach - self.tolerance(self.next))
    }

    /// The number and due time of the sample that an undated one stands for, if the interest began at `start`.
    fn number(self, booted: Instant, index: u32, start: Instant) -> Option<(u32, Instant)> {
        let reach = self.reach(booted, index);
        let number = (reach - start).div_euclid(self.interval.into());
        let due = start + number.saturating_mul(self.interval.into());
        (number >= 0 && reach - due < self.period(index) && due < self.until).then_some((number as u32, due))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Undated {
    series: Vec<Series, MAX_INTERESTS>,
    is_sampling: bool,
    samples: Writer<UNDATED_BYTES>,
    packing: Packing,
    count: u8,
}

impl Undated {
    /// Whether more undated samples are to come. Until then none is dated.
    pub(crate) fn is_sampling(&self) -> bool {
        self.is_sampling
    }

    /// The packed samples, if there is no room for another.
    pub(crate) fn full_batch(&self) -> Option<&[u8]> {
        let is_full = usize::from(self.count) == MAX_UNDATED || self.samples.0.len() > UNDATED_BYTES - LONGEST_SAMPLE;
        is_full.then_some(&self.samples.0)
    }

    /// Gives up the packed samples.
    pub(crate) fn take_batch(&mut self) -> Writer<UNDATED_BYTES> {
        (self.packing, self.count) = Default::default();
        core::mem::take(&mut self.samples)
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, booted: Instant) {
        for series in &mut self.series {
            while let Some(due) = series.next_timeout(booted).filter(|due| *due <= now) {
                series.is_requested = now - due <= series.lateness(series.next);
                series.next += 1;
            }
        }
    }

    pub(super) fn next_timeout(&self, booted: Instant) -> Option<Instant> {
        let series = if self.is_sampling { &self.series[..] } else { &[] };
        series.iter().filter_map(|series| series.next_timeout(booted)).min()
    }

    pub(super) fn poll(&mut self) -> Option<SampleRequest> {
        let series = self.series.iter_mut().find(|series| series.is_requested)?;
        series.is_requested = false;
        let (sensor, interest, sample) = (series.sensor.into(), series.tag, series.next - 1);
        Some(SampleRequest { sensor, interest, sample, range: (None, None), aggregate: None, is_undated: true })
    }

    fn series(&self, tag: InterestTag) -> Option<Series> {
        self.series.iter().copied().find(|series| series.tag == tag)
    }

    fn hold(&mut self, record: &Record<'_>) -> Option<()> {
        if self.full_batch().is_some() {
            return None;
        }
        self.samples.bytes(&self.packing.pack(record)?.0)?;
        self.count += 1;
        Some(())
    }
}

impl Node {
    /// Begins to sample for an interest that is at least as old as `kept` says.
    pub(super) fn begin_undated(&mut self, now: Instant, kept: &Declaration) {
        let Some((interest, _)) = kept.definition.read(kept.tag) else { return };
        let sensor = self.station.sensors.iter().position(|sensor| sensor.id() == interest.attribute);
        if let Some(sensor) = sensor.filter(|_| interest.covers(self.id(), self.station.position))
            && self.undated.series(kept.tag).is_none()
        {
            let until = now + interest.duration_ms.map_or(Millis::MAX, |duration| duration as Millis - kept.age);
            let (tag, interval, sensor) = (kept.tag, interest.interval_ms, sensor as u8);
            _ = self.undated.series.push(Series { tag, interval, next: 0, until, sensor, is_requested: false });
            self.undated.is_sampling = true;
        }
    }

    pub(super) fn submit_undated(&mut self, request: SampleRequest, value: Value) {
        let id = RecordId { tag: request.interest, sample: request.sample, node: self.id() };
        let held =
            write_value(value).and_then(|(form, body)| self.undated.hold(&Record { id, hops: 0, form, body: &body.0 }));
        // Of those that find no room, only one in each interval would have got a number.
        let counts = |series: Series| series.number(self.station.booted, id.sample, self.station.booted).is_some();
        if held.is_none() && self.undated.series(id.tag).is_some_and(counts) {
            count(&mut self.station.stats.dropped_samples);
        }
    }

    /// Ends the undated sampling for each interest whose age has been heard, and dates the samples after the last.
    pub(super) fn settle_undated(&mut self, now: Instant) {
        if self.undated.is_sampling {
            let has_neighbours = self.route().is_some() || self.interests().any(|tag| self.has_heard_of(tag));
            for index in 0..self.undated.series.len() {
                let wait = if self.has_heard_of(self.undated.series[index].tag) { 0 } else { PATIENCE };
                let until = &mut self.undated.series[index].until;
                if has_neighbours {
                    *until = (*until).min(now + wait);
                }
            }
            self.undated.is_sampling = self.undated.next_timeout(self.station.booted).is_some();
        }
        if !self.undated.is_sampling && self.undated.count > 0 {
            let batch = self.undated.take_batch();
            self.date_samples(now, &batch.0);
        }
    }

    /// Queues those of a batch of undated samples that lie near a due time.
    pub(crate) fn date_samples(&mut self, now: Instant, batch: &[u8]) {
        let (mut reader, mut packing) = (Reader(batch), Packing::default());
        while let Some(record) = packing.unpack(&mut reader, self.id()) {
            if let Report::Reading(reading) = record.report() {
                self.date_sample(now, reading);
            }
        }
    }

    fn date_sample(&mut self, now: Instant, Reading { interest: tag, sample, value, .. }: Reading) -> Option<()> {
        let series = self.undated.series(tag)?;
        let entry = self.station.interests.get(tag).filter(|entry| entry.interval == series.interval.into())?;
        let (number, due) = series.number(self.station.booted, sample, entry.start)?;
        let interest = entry.interest().filter(|it| it.admits(value) && entry.end.is_none_or(|end| due < end))?;
        let (form, body) = match interest.aggregate {
            // It is sealed against merging, since the node may have sent this sample just before it restarted.
            Some(function) => (SEALED, write_partial(&Partial::new(function, self.id(), value))?),
            None => write_value(value)?,
        };
        if self.originate(now, (tag, number), form, &body).is_none() {
            count(&mut self.station.stats.dropped_samples);
        }
        Some(())
    }
}
