//! The task behind a [`Radio`](crate::Radio): it finds the dongle, and finds it again after every fault.

use std::time::Duration;

use catchment_protocol::TransmitOutcome;
use tokio::{task::spawn_blocking, time};

use crate::{
    Connection, DongleKind, Line, PortInfo, RadioEvent, RadioSettings, RadioUrl,
    driver::Driver,
    fault::{Fault, Sought},
    port::{self, Port},
    probe::{self, Attempt, Protocol, ZigbeeDetector},
    session::{self, Ended, Owner},
    spinel::SpinelDriver,
    xbee::XbeeDriver,
};

/// The first pause before reopening: short, for most faults are a restart or a replug.
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// The longest pause: a dongle that comes back is soon found, and one that does not costs next to nothing.
const LAST_RETRY: Duration = Duration::from_secs(2);
/// After this many attempts, a search is reported as a fault. The usual dongles answer one of the first two.
const SLOW_SEARCH: usize = 2;

#[derive(Debug)]
pub(crate) struct Connector {
    url: RadioUrl,
    /// With no settings, the dongle is only asked what it is.
    settings: Option<RadioSettings>,
    owner: Owner,
    spinel: SpinelDriver,
    xbee: XbeeDriver,
    zigbee: ZigbeeDetector,
    /// The attempt that the dongle last answered.
    answered: Option<Attempt>,
    /// The dongle's name in `/dev/serial/by-id`, which leads to it again when a replug has renamed its port.
    stable_name: Option<String>,
    /// The fault that was reported last, so that it is not reported again.
    reported: Option<Fault>,
}

impl Connector {
    pub(crate) fn new(url: RadioUrl, settings: Option<RadioSettings>, owner: Owner) -> Self {
        let may_change_speed = !url.is_tcp() && url.line().baud.is_none();
        Self {
            url,
            settings,
            owner,
            spinel: SpinelDriver::new(settings),
            xbee: XbeeDriver::new(settings, may_change_speed),
            zigbee: ZigbeeDetector::default(),
            answered: None,
            stable_name: None,
            reported: None,
        }
    }

    /// Runs until the [`Radio`](crate::Radio) is closed or dropped.
    pub(crate) async fn run(mut self) {
        let mut pause = FIRST_RETRY;
        while let Some(Ended { fault, was_up, transmit_lost, .. }) = self.search().await {
            if was_up {
                (pause, self.reported) = (FIRST_RETRY, None);
            }
            self.report(fault).await;
            if transmit_lost {
                self.fail_transmit().await;
            }
            let retry_at = time::Instant::now() + pause;
            while time::Instant::now() < retry_at {
                match time::timeout_at(retry_at, self.owner.packets.recv()).await {
                    Ok(Some(_)) => self.fail_transmit().await,
                    Ok(None) => return,
                    Err(_) => break,
                }
            }
            pause = (pause * 2).min(LAST_RETRY);
        }
    }

    /// Makes the attempts of one round, up to the first that ends in anything but silence.
    async fn search(&mut self) -> Option<Ended> {
        if let Some(Err(fault)) = self.settings.as_ref().map(RadioSettings::check) {
            return Some(fault.into());
        }
        let mut heard = false;
        for (index, attempt) in probe::plan(&self.url, self.usual_line().await, self.answered).into_iter().enumerate() {
            let search_has_failed = matches!(self.reported, Some(Fault::Unanswered(_) | Fault::Unintelligible(_)));
            if index == SLOW_SEARCH && self.settings.is_some() && !search_has_failed {
                self.report(Fault::Silent).await;
            }
            let mut ended = self.attempt(attempt).await?;
            let server_text = port::server_text(&ended.first_bytes).filter(|_| self.url.is_tcp());
            match (&ended.fault, server_text) {
                (Fault::Silent, _) => heard |= !ended.first_bytes.is_empty() && server_text.is_none(),
                (Fault::Dropped(_), Some(text)) if !ended.was_up => {
                    ended.fault = Fault::TurnedAway(text.into());
                    return Some(ended);
                }
                _ => return Some(ended),
            }
        }
        let sought = Sought { kind: self.url.kind(), over_tcp: self.url.is_tcp() };
        Some(if heard { Fault::Unintelligible(sought) } else { Fault::Unanswered(sought) }.into())
    }

    async fn attempt(&mut self, attempt: Attempt) -> Option<Ended> {
        tracing::debug!(?attempt, "connecting");
        let (port, stable_name) = match self.open(attempt.line).await {
            Ok(opened) => opened,
            Err(fault) => return Some(fault.into()),
        };
        let (driver, kind): (&mut (dyn Driver + Send), _) = match attempt.protocol {
            Protocol::Dongle(kind @ DongleKind::Spinel) => (&mut self.spinel, Some(kind)),
            Protocol::Dongle(kind @ DongleKind::Xbee) => (&mut self.xbee, Some(kind)),
            Protocol::Zigbee => (&mut self.zigbee, None),
        };
        let mut connection = kind.map(|kind| Connection {
            kind,
            line: (!self.url.is_tcp()).then_some(attempt.line),
            url: self.url.resolved(kind, stable_name.as_deref(), attempt.options(self.url.line())),
        });
        let ended = session::run(port, driver, &mut connection, &mut self.owner).await?;
        // Just after a replug the port can be there before its link, so a name is kept until there is another.
        if ended.was_up && stable_name.is_some() {
            self.stable_name = stable_name;
        }
        // Wrong firmware counts as an answer too. Trying the same attempt first next time keeps the fault's message
        // steady.
        if ended.was_up || matches!(ended.fault, Fault::WrongFirmware(_) | Fault::WrongXbeeFirmware(_)) {
            let line = connection.and_then(|connection| connection.line).unwrap_or(attempt.line);
            self.answered = Some(Attempt { line, ..attempt });
        }
        Some(ended)
    }

    /// Opens the port, and gives its stable name. A known stable name is tried first, since the URL's own path may lead
    /// to another device by now.
    async fn open(&self, line: Line) -> Result<(Port, Option<String>), Fault> {
        if self.url.is_tcp() {
            return Ok((Port::tcp(self.url.port()).await?, None));
        }
        let mut stable_fault = None;
        if let Some(name) = &self.stable_name {
            match Port::serial(name, line).await {
                Ok(port) => return Ok((port, Some(name.clone()))),
                Err(fault) => stable_fault = Some(fault).filter(|fault| !matches!(fault, Fault::Missing(_))),
            }
        }
        let port = Port::serial(self.url.port(), line).await.map_err(|fault| stable_fault.unwrap_or(fault))?;
        let path = self.url.port().to_owned();
        Ok((port, spawn_blocking(move || port::stable_name(&path)).await.ok().flatten()))
    }

    /// The line settings that the USB model behind a bare path usually has.
    async fn usual_line(&self) -> Option<Line> {
        let path = (self.url.kind().is_none() && !self.url.is_tcp()).then(|| self.url.port().to_owned())?;
        spawn_blocking(move || PortInfo::of(&path).usb?.usual_line()).await.ok()?
    }

    async fn report(&mut self, fault: Fault) {
        tracing::debug!(%fault, "not connected");
        if self.reported.as_ref() != Some(&fault) {
            self.owner.outbox.send(RadioEvent::Down { reason: fault.to_string() }).await;
            self.reported = Some(fault);
        }
    }

    async fn fail_transmit(&self) {
        self.owner.outbox.send(RadioEvent::Sent(TransmitOutcome::Failed)).await;
    }
}
