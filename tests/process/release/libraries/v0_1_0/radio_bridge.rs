//! Written by `tests/fixtures/make-api`. Do not edit it: what stops compiling here stops for users too.

use catchment_protocol as protocol;
use catchment_radio_bridge as radio_bridge;

mod capture {
    use super::*;
    fn record(this: &radio_bridge::Capture) -> radio_bridge::Recording {
        radio_bridge::Capture::record(this)
    }
    implements! { radio_bridge::Capture:
        Clone, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod captured_frame {
    use super::*;
    fn pcap_record(this: &radio_bridge::CapturedFrame) -> Vec<u8> {
        radio_bridge::CapturedFrame::pcap_record(this)
    }
    implements! { radio_bridge::CapturedFrame:
        Clone, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod connection {
    use super::*;
    fn fields(this: radio_bridge::Connection) {
        let _: &radio_bridge::DongleKind = &this.kind;
        let _: &Option<radio_bridge::Line> = &this.line;
        let _: &radio_bridge::RadioUrl = &this.url;
    }
    implements! { radio_bridge::Connection:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod dongle_kind {
    use super::*;
    fn variants(this: &radio_bridge::DongleKind) {
        match this {
            radio_bridge::DongleKind::Spinel => {}
            radio_bridge::DongleKind::Xbee => {}
            _ => {}
        }
    }
    implements! { radio_bridge::DongleKind:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::fmt::Display, std::hash::Hash,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod frame_fault {
    use super::*;
    fn variants(this: &radio_bridge::FrameFault) {
        match this {
            radio_bridge::FrameFault::SerialDamaged => {}
            radio_bridge::FrameFault::SerialMalformed => {}
            radio_bridge::FrameFault::RadioError => {}
            radio_bridge::FrameFault::MacLength => {}
            radio_bridge::FrameFault::MacNotData => {}
            radio_bridge::FrameFault::MacUnsupported => {}
            radio_bridge::FrameFault::MacAddressing => {}
            radio_bridge::FrameFault::OtherPan => {}
            radio_bridge::FrameFault::OtherDestination => {}
            radio_bridge::FrameFault::Overflow => {}
            _ => {}
        }
    }
    const _: &'static [radio_bridge::FrameFault] = radio_bridge::FrameFault::ALL;
    const fn label(this: radio_bridge::FrameFault) -> &'static str {
        radio_bridge::FrameFault::label(this)
    }
    implements! { radio_bridge::FrameFault:
        Clone, Copy, Eq, From<radio_bridge::mac::Error>, PartialEq, Send, Sync, Unpin, std::fmt::Debug,
        std::hash::Hash, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod line {
    use super::*;
    fn fields(this: radio_bridge::Line) {
        let _: &u32 = &this.baud;
        let _: &bool = &this.rts_cts;
        let _: &bool = &this.dtr_rts;
    }
    const fn flow(this: &radio_bridge::Line) -> &'static str {
        radio_bridge::Line::flow(this)
    }
    implements! { radio_bridge::Line:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod port_info {
    use super::*;
    fn fields(this: radio_bridge::PortInfo) {
        let _: &String = &this.path;
        let _: &Option<String> = &this.stable_name;
        let _: &Option<radio_bridge::UsbDevice> = &this.usb;
    }
    fn of(path: &str) -> radio_bridge::PortInfo {
        radio_bridge::PortInfo::of(path)
    }
    implements! { radio_bridge::PortInfo:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod probe_error {
    use super::*;
    implements! { radio_bridge::ProbeError:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod probed {
    use super::*;
    fn fields(this: radio_bridge::Probed) {
        let _: &radio_bridge::Connection = &this.connection;
        let _: &String = &this.firmware;
    }
    implements! { radio_bridge::Probed:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod radio {
    use super::*;
    fn spawn(url: radio_bridge::RadioUrl, settings: radio_bridge::RadioSettings) -> radio_bridge::Radio {
        radio_bridge::Radio::spawn(url, settings)
    }
    fn connection(this: &radio_bridge::Radio) -> Option<radio_bridge::Connection> {
        radio_bridge::Radio::connection(this)
    }
    fn capture(this: &radio_bridge::Radio) -> radio_bridge::Capture {
        radio_bridge::Radio::capture(this)
    }
    fn transmit(this: &mut radio_bridge::Radio, transmit: protocol::Transmit) {
        radio_bridge::Radio::transmit(this, transmit)
    }
    fn next_event(this: &mut radio_bridge::Radio) -> impl Future<Output = radio_bridge::RadioEvent> + Send {
        radio_bridge::Radio::next_event(this)
    }
    fn close(this: radio_bridge::Radio) -> impl Future<Output = ()> + Send {
        radio_bridge::Radio::close(this)
    }
    implements! { radio_bridge::Radio:
        Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod radio_event {
    use super::*;
    fn variants(this: &radio_bridge::RadioEvent) {
        match this {
            radio_bridge::RadioEvent::Up { firmware } => {
                let _: &String = firmware;
            }
            radio_bridge::RadioEvent::Down { reason } => {
                let _: &String = reason;
            }
            radio_bridge::RadioEvent::Received(field0) => {
                let _: &radio_bridge::Received = field0;
            }
            radio_bridge::RadioEvent::Rejected(field0) => {
                let _: &radio_bridge::FrameFault = field0;
            }
            radio_bridge::RadioEvent::Sent(field0) => {
                let _: &protocol::TransmitOutcome = field0;
            }
            _ => {}
        }
    }
    implements! { radio_bridge::RadioEvent:
        Clone, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod radio_settings {
    use super::*;
    fn literal(channel: u8, pan_id: u16, address: protocol::NodeId) -> radio_bridge::RadioSettings {
        radio_bridge::RadioSettings { channel, pan_id, address }
    }
    implements! { radio_bridge::RadioSettings:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod radio_url {
    use super::*;
    fn id(this: &radio_bridge::RadioUrl) -> Option<protocol::NodeId> {
        radio_bridge::RadioUrl::id(this)
    }
    fn position(this: &radio_bridge::RadioUrl) -> Option<protocol::Position> {
        radio_bridge::RadioUrl::position(this)
    }
    fn port<'this>(this: &'this radio_bridge::RadioUrl) -> &'this str {
        radio_bridge::RadioUrl::port(this)
    }
    fn is_tcp(this: &radio_bridge::RadioUrl) -> bool {
        radio_bridge::RadioUrl::is_tcp(this)
    }
    implements! { radio_bridge::RadioUrl:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::fmt::Display, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe, std::str::FromStr<Err = radio_bridge::RadioUrlError>
    }
}

mod radio_url_error {
    use super::*;
    implements! { radio_bridge::RadioUrlError:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod received {
    use super::*;
    fn fields(this: radio_bridge::Received) {
        let _: &Option<i8> = &this.rssi_dbm;
    }
    fn frame<'this>(this: &'this radio_bridge::Received) -> protocol::Frame<'this> {
        radio_bridge::Received::frame(this)
    }
    implements! { radio_bridge::Received:
        Clone, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod recording {
    use super::*;
    fn next(this: &mut radio_bridge::Recording) -> impl Future<Output = Option<radio_bridge::CapturedFrame>> + Send {
        radio_bridge::Recording::next(this)
    }
    implements! { radio_bridge::Recording:
        Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod usb_device {
    use super::*;
    fn fields(this: radio_bridge::UsbDevice) {
        let _: &u16 = &this.vendor_id;
        let _: &u16 = &this.product_id;
        let _: &String = &this.description;
    }
    fn is_known_dongle(this: &radio_bridge::UsbDevice) -> bool {
        radio_bridge::UsbDevice::is_known_dongle(this)
    }
    implements! { radio_bridge::UsbDevice:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod mac_address {
    use super::*;
    fn variants(this: &radio_bridge::mac::Address) {
        match this {
            radio_bridge::mac::Address::Short(field0) => {
                let _: &u16 = field0;
            }
            radio_bridge::mac::Address::Extended(field0) => {
                let _: &u64 = field0;
            }
        }
    }
    implements! { radio_bridge::mac::Address:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

const _: u16 = radio_bridge::mac::BROADCAST;
const _: () = assert!(radio_bridge::mac::BROADCAST == 65_535u16);

const _: std::ops::RangeInclusive<u8> = radio_bridge::mac::CHANNELS;

mod mac_data_frame {
    use super::*;
    fn fields<'a>(this: radio_bridge::mac::DataFrame<'a>) {
        let _: &u8 = &this.sequence;
        let _: &bool = &this.ack_request;
        let _: &u16 = &this.destination_pan;
        let _: &radio_bridge::mac::Address = &this.destination;
        let _: &u16 = &this.source_pan;
        let _: &radio_bridge::mac::Address = &this.source;
        let _: &&'a [u8] = &this.payload;
    }
    const fn new<'a>(
        sequence: u8,
        pan_id: u16,
        source: u16,
        destination: u16,
        payload: &'a [u8],
    ) -> radio_bridge::mac::DataFrame<'a> {
        radio_bridge::mac::DataFrame::new(sequence, pan_id, source, destination, payload)
    }
    fn parse<'a>(bytes: &'a [u8]) -> Result<radio_bridge::mac::DataFrame<'a>, radio_bridge::mac::Error> {
        radio_bridge::mac::DataFrame::parse(bytes)
    }
    fn emit<'a, 'b>(
        this: &radio_bridge::mac::DataFrame<'a>,
        buffer: &'b mut [u8],
    ) -> Result<&'b [u8], radio_bridge::mac::Error> {
        radio_bridge::mac::DataFrame::emit(this, buffer)
    }
    implements! { radio_bridge::mac::DataFrame<'static>:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod mac_error {
    use super::*;
    fn variants(this: &radio_bridge::mac::Error) {
        match this {
            radio_bridge::mac::Error::Truncated => {}
            radio_bridge::mac::Error::TooLong => {}
            radio_bridge::mac::Error::NotData => {}
            radio_bridge::mac::Error::Secured => {}
            radio_bridge::mac::Error::Version => {}
            radio_bridge::mac::Error::Addressing => {}
            _ => {}
        }
    }
    implements! { radio_bridge::mac::Error:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
    implements! { radio_bridge::FrameFault:
        From<radio_bridge::mac::Error>
    }
}

const _: usize = radio_bridge::mac::FCS_LEN;
const _: () = assert!(radio_bridge::mac::FCS_LEN == 2usize);

const _: usize = radio_bridge::mac::MAX_FRAME;
const _: () = assert!(radio_bridge::mac::MAX_FRAME >= 125usize);

fn pcap_header() -> Vec<u8> {
    radio_bridge::pcap_header()
}

fn ports() -> std::io::Result<Vec<radio_bridge::PortInfo>> {
    radio_bridge::ports()
}

fn probe(
    url: radio_bridge::RadioUrl,
) -> impl Future<Output = Result<radio_bridge::Probed, radio_bridge::ProbeError>> + Send {
    radio_bridge::probe(url)
}
