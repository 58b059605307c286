//! The machine's serial ports, and their stable names. Nothing here opens a port.

use std::{fs, io, path::Path};

use tokio_serial::{SerialPortInfo, SerialPortType};

/// Where udev keeps a link to each USB port, beside the ports themselves. A link's name survives a replug.
const BY_ID: &str = "serial/by-id";

/// A serial port.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct PortInfo {
    /// The system's name, such as `/dev/ttyACM0`, which may differ after a replug.
    pub path: String,
    /// Its name in `/dev/serial/by-id`.
    pub stable_name: Option<String>,
    /// What it is, if it is on USB.
    pub usb: Option<UsbDevice>,
}

/// How a USB device describes itself.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct UsbDevice {
    /// The vendor id.
    pub vendor_id: u16,
    /// The product id.
    pub product_id: u16,
    /// The maker's and the product's names, without control characters.
    pub description: String,
}

/// The serial ports of this machine, by name.
pub fn ports() -> io::Result<Vec<PortInfo>> {
    // The library panics without this folder, which some containers lack.
    match fs::read_dir("/sys/class/tty") {
        Err(error) if cfg!(target_os = "linux") => {
            return if error.kind() == io::ErrorKind::NotFound { Ok(Vec::new()) } else { Err(error) };
        }
        _ => {}
    }
    let mut ports: Vec<_> = tokio_serial::available_ports()?.into_iter().map(PortInfo::new).collect();
    ports.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(ports)
}

impl PortInfo {
    fn new(SerialPortInfo { port_name, port_type }: SerialPortInfo) -> Self {
        let usb = match port_type {
            SerialPortType::UsbPort(usb) => {
                let names: Vec<_> = [usb.manufacturer, usb.product].into_iter().flatten().collect();
                let description = names.join(" ").replace(char::is_control, "");
                Some(UsbDevice { vendor_id: usb.vid, product_id: usb.pid, description })
            }
            _ => None,
        };
        Self { stable_name: stable_name(&port_name), path: port_name, usb }
    }

    /// What is known of the port that `path` leads to, which may be nothing.
    pub fn of(path: &str) -> Self {
        let device = fs::canonicalize(path).ok();
        let listed = ports().into_iter().flatten().find(|port| device.as_deref() == Some(Path::new(&port.path)));
        listed.unwrap_or_else(|| Self { path: path.into(), stable_name: stable_name(path), usb: None })
    }
}

/// The by-id link that leads to the same port as `path`.
pub(crate) fn stable_name(path: &str) -> Option<String> {
    let device = fs::canonicalize(path).ok()?;
    let links = fs::read_dir(Path::new(path).parent()?.join(BY_ID)).ok()?.flatten().map(|entry| entry.path());
    let link = links.filter(|link| fs::canonicalize(link).is_ok_and(|target| target == device)).min()?;
    // The name must also be one that a URL can hold.
    link.into_os_string().into_string().ok().filter(|name| !name.contains(|c: char| c == '?' || c.is_control()))
}
