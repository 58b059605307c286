//! Opening a serial port.

use std::io;

use tokio_serial::{ClearBuffer, ErrorKind, FlowControl, SerialPort, SerialStream};

use crate::fault::Fault;

/// A serial port and its line settings. The rest is always 8N1, without XON/XOFF.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct PortSettings {
    pub(crate) path: String,
    pub(crate) baud: u32,
    pub(crate) rts_cts: bool,
}

/// An open port, locked against other gateways.
#[derive(Debug)]
pub(crate) struct Port(SerialStream);

impl Port {
    pub(crate) fn stream(&mut self) -> &mut SerialStream {
        &mut self.0
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // Closing waits up to half a minute for bytes that flow control holds back.
        let _ = self.0.clear(ClearBuffer::Output);
    }
}

/// Opens the port off the runtime's threads, for a USB driver can take its time.
pub(crate) async fn open(settings: PortSettings) -> Result<Port, Fault> {
    let path = settings.path.clone();
    match tokio::task::spawn_blocking(move || open_blocking(&settings)).await {
        Ok(Ok(port)) => Ok(port),
        Ok(Err(error)) => Err(match error.kind() {
            ErrorKind::Io(io::ErrorKind::NotFound) => Fault::Missing(path),
            ErrorKind::Io(io::ErrorKind::PermissionDenied) => Fault::Forbidden(path),
            ErrorKind::NoDevice => Fault::Busy(path),
            _ => Fault::Unusable { path, cause: error.description },
        }),
        Err(error) => Err(Fault::Unusable { path, cause: error.to_string() }),
    }
}

fn open_blocking(settings: &PortSettings) -> tokio_serial::Result<Port> {
    let flow = if settings.rts_cts { FlowControl::Hardware } else { FlowControl::None };
    // Nordic's dongle is silent without DTR. RTS stays as the system raised it, together with DTR: on Sonoff and
    // ESP32 boards, moving one line alone resets the chip or starts its bootloader.
    let builder = tokio_serial::new(&settings.path, settings.baud).flow_control(flow).dtr_on_open(true);
    let mut stream = SerialStream::open(&builder)?;

    // A port without modem lines is a pseudo-terminal. There the exclusive flag outlives a process that is killed,
    // and would shut out its successor. The file lock that remains dies with us, and still stops a second gateway.
    #[cfg(unix)]
    if stream.read_clear_to_send().is_err() {
        stream.set_exclusive(false)?;
    }
    // What is waiting was meant for an earlier host.
    stream.clear(ClearBuffer::Input)?;
    Ok(Port(stream))
}
