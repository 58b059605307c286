//! Opening a serial port.

use std::{fs, io, os::unix::fs::MetadataExt};

use nix::{errno::Errno, unistd::Group};
use tokio_serial::{ClearBuffer, ErrorKind, FlowControl, SerialPort, SerialStream};

use crate::{Line, fault::Fault};

/// The group of serial ports on Debian and most of Linux.
const USUAL_GROUP: &str = "dialout";

/// An open port, locked against other gateways.
#[derive(Debug)]
pub(crate) struct Serial(SerialStream);

impl Serial {
    pub(super) fn stream(&mut self) -> &mut SerialStream {
        &mut self.0
    }

    pub(super) fn set_baud(&mut self, baud: u32) -> Result<(), Fault> {
        self.0.set_baud_rate(baud).map_err(|error| Fault::Lost(error.description))
    }
}

impl Drop for Serial {
    fn drop(&mut self) {
        // Unsent bytes are discarded, or closing would wait up to half a minute for those that flow control holds back.
        let _ = self.0.clear(ClearBuffer::Output);
    }
}

/// Opens the port off the runtime's threads, for a USB driver can take its time.
pub(super) async fn open(path: String, line: Line) -> Result<Serial, Fault> {
    let opening = path.clone();
    let open = move || open_blocking(&opening, line).map_err(|error| explain(opening, error));
    tokio::task::spawn_blocking(open).await.map_err(|error| Fault::Unusable { path, cause: error.to_string() })?
}

fn open_blocking(path: &str, line: Line) -> tokio_serial::Result<Serial> {
    let flow = if line.rts_cts { FlowControl::Hardware } else { FlowControl::None };
    let mut stream = SerialStream::open(&tokio_serial::new(path, line.baud).flow_control(flow).preserve_dtr_on_open())?;

    if stream.read_clear_to_send().is_ok() {
        set_modem_lines(&mut stream, line.dtr_rts);
    } else {
        // A port without modem lines is a pseudo-terminal. There the exclusive flag outlives a process that is killed,
        // and would shut out its successor. The file lock ends with the process, and still keeps out a second gateway.
        stream.set_exclusive(false)?;
    }
    // Bytes that are waiting were meant for an earlier host.
    stream.clear(ClearBuffer::Input)?;
    Ok(Serial(stream))
}

/// RTS without DTR resets Sonoff and ESP32 boards, so the order never passes through that state.
fn set_modem_lines(stream: &mut SerialStream, asserted: bool) {
    let result = if asserted {
        stream.write_data_terminal_ready(true).and_then(|()| stream.write_request_to_send(true))
    } else {
        stream.write_request_to_send(false).and_then(|()| stream.write_data_terminal_ready(false))
    };
    if let Err(error) = result {
        tracing::debug!(%error, "going on without DTR and RTS");
    }
}

fn explain(path: String, error: tokio_serial::Error) -> Fault {
    // A container or a service's sandbox refuses with EPERM, for which the library has no kind.
    let sandboxed = error.description == Errno::EPERM.desc();
    match error.kind() {
        ErrorKind::Io(io::ErrorKind::NotFound) => Fault::Missing(path),
        ErrorKind::NoDevice => Fault::Busy(path),
        ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
            Fault::Forbidden { group: group_of(&path).unwrap_or_else(|| USUAL_GROUP.into()), path }
        }
        _ if sandboxed => Fault::Sandboxed(path),
        _ => Fault::Unusable { path, cause: error.description },
    }
}

/// The port's group, unless that is root's, which nobody should be told to join.
fn group_of(path: &str) -> Option<String> {
    let gid = Some(fs::metadata(path).ok()?.gid()).filter(|gid| *gid != 0)?;
    Some(Group::from_gid(gid.into()).ok()??.name)
}
