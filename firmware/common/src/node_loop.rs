//! The loop that carries out a device's actions. The device decides what happens when.

use core::pin::pin;

use catchment_protocol::{
    Attribute, MAX_SENSORS, Settings,
    device::{Action, Device, Outcome, Ticks, ticks_from_micros},
};
use embassy_futures::select::{Either, select, select3};
use embedded_storage::nor_flash::NorFlash;
use heapless::Vec;

use crate::{
    FrameBuffer, Sensors,
    clock::{now, sleep_until},
    readings::Readings,
    timed::{Arrival, TimedRadio},
};

/// Handing a reading to the device takes time, so it waits until nothing is due for this long. That is more than any
/// wait for an acknowledgement.
const SPARE_TIME: Ticks = ticks_from_micros(10_000);

#[inline(never)]
pub(crate) fn attributes<S: Sensors>() -> Vec<Attribute, MAX_SENSORS> {
    const { assert!(S::NAMES.len() <= MAX_SENSORS, "a node has at most 16 sensors") };
    // `expect` would add the code that formats errors to the image.
    S::NAMES.iter().map(|name| name.parse().unwrap_or_else(|_| panic!("a sensor's name takes 1 to 32 bytes"))).collect()
}

/// Runs the device for ever. The watchdog is fed between actions, so up to `LONGEST_ACTION` apart.
pub async fn run(
    device: &mut Device,
    settings: &Settings,
    radio: &mut impl TimedRadio,
    sensors: &mut impl Sensors,
    flash: &mut impl NorFlash,
    mut feed_watchdog: impl FnMut(),
) -> ! {
    let readings = Readings::new(settings.battery_mah.is_some());
    let mut reader = pin!(readings.read(sensors));
    let mut frame = FrameBuffer::new();
    let mut outcome = Outcome::Done;
    loop {
        feed_watchdog();
        // Each `select` polls the action first, so the radio is set up before a sensor gets the processor.
        outcome = match device.poll(now(), outcome, flash) {
            Action::Poll => Outcome::Done,
            Action::Sample(request) => {
                readings.ask(request);
                Outcome::Done
            }
            Action::Sleep { until } => {
                radio.power_down();
                select3(sleep_until(until), &mut reader, readings.finished()).await;
                if until - now() >= SPARE_TIME {
                    readings.hand_to(device);
                } else if now() < until {
                    sleep_until(until).await;
                }
                Outcome::Done
            }
            Action::Listen { from, until } => {
                if readings.is_finished() && has_spare_time(from, until) {
                    readings.hand_to(device);
                }
                let Either::First(arrival) = select(radio.listen(from, until, &mut frame), &mut reader).await;
                arrival.map_or(Outcome::Done, |Arrival { began, rssi_dbm }| Outcome::Heard {
                    frame: &frame,
                    began,
                    rssi_dbm,
                })
            }
            Action::Send { at, frame, assess } => {
                let Either::First(is_sent) = select(radio.send(at, frame, assess), &mut reader).await;
                if is_sent { Outcome::Done } else { Outcome::ChannelBusy }
            }
        };
    }
}

/// Whether a listen is far off, or is a long one that has no exact start.
fn has_spare_time(from: Ticks, until: Ticks) -> bool {
    let now = now();
    from - now >= SPARE_TIME || (from <= now && until - now >= SPARE_TIME)
}
