//! `catchment radios`: the serial ports, and what is on them.

use catchment_radio_bridge::{PortInfo, ProbeError, Probed, RadioUrl, ports, probe};
use futures_util::future::join_all;
use serde_json::{Value as Json, json};

use crate::api::connection_json;
use crate::cli::output;
use crate::sys::failure::Failure;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Ports or radio URLs to probe. With none, all ports are listed, and only known dongles are probed
    #[arg(value_name = "PATH")]
    ports: Vec<RadioUrl>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

struct Finding {
    port: PortInfo,
    /// `None` for a port that was left alone.
    probed: Option<Result<Probed, ProbeError>>,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let candidates = if args.ports.is_empty() { all_ports()? } else { named_ports(&args.ports) };
    if candidates.iter().any(|(_, url)| url.is_some()) {
        tracing::info!("probing; a port on which nothing answers takes half a minute");
    }
    let findings = join_all(candidates.into_iter().map(|(port, url)| async move {
        let probed = match url {
            Some(url) => Some(probe(url).await),
            None => None,
        };
        Finding { port, probed }
    }))
    .await;

    if args.json {
        output::print(json!({"items": findings.iter().map(Finding::to_json).collect::<Vec<_>>(), "next": null}))?;
    } else if findings.is_empty() {
        output::print("No serial ports. Plug a dongle in (in a container, pass it in), or try `catchment demo`.")?;
    } else {
        output::print(findings.iter().map(Finding::to_text).collect::<Vec<_>>().join("\n\n"))?;
    }
    let unusable = findings.iter().find(|finding| matches!(finding.probed, Some(Err(_))));
    match unusable.filter(|_| !args.ports.is_empty()) {
        Some(Finding { port, .. }) => {
            Err(Failure::new(format!("no usable dongle at {}", port.path), "the cause and its fix are above").into())
        }
        None => Ok(()),
    }
}

/// Each port, with the URL to probe if it is a known dongle. Probing anything else could upset a modem or a UPS.
fn all_ports() -> Result<Vec<(PortInfo, Option<RadioUrl>)>, Failure> {
    let remedy = "name the port, as in `catchment radios /dev/ttyACM0`";
    let ports = ports().map_err(|error| Failure::new(format!("cannot list the serial ports: {error}"), remedy))?;
    let url = |port: &PortInfo| port.usb.as_ref().filter(|usb| usb.is_known_dongle()).and(port.path.parse().ok());
    Ok(ports.into_iter().map(|port| (port.clone(), url(&port))).collect())
}

/// A port that is named twice is probed once, or it would find itself busy.
fn named_ports(urls: &[RadioUrl]) -> Vec<(PortInfo, Option<RadioUrl>)> {
    let mut named: Vec<(PortInfo, _)> = Vec::new();
    for url in urls {
        let port = PortInfo::of(url.port());
        if named.iter().all(|(other, _)| *other != port) {
            named.push((port, Some(url.clone())));
        }
    }
    named
}

impl Finding {
    fn usb_id(&self) -> Option<String> {
        self.port.usb.as_ref().map(|usb| format!("{:04X}:{:04X}", usb.vendor_id, usb.product_id))
    }

    fn to_json(&self) -> Json {
        let found = self.probed.as_ref().and_then(|probed| probed.as_ref().ok());
        json!({
            "path": self.port.path,
            "stable_name": self.port.stable_name,
            "usb_id": self.usb_id(),
            "description": self.port.usb.as_ref().map(|usb| &usb.description),
            "probed": self.probed.is_some(),
            "firmware": found.map(|found| &found.firmware),
            "connection": found.map(|found| connection_json(&found.connection)),
            "reason": self.probed.as_ref().and_then(|probed| Some(probed.as_ref().err()?.to_string())),
        })
    }

    fn to_text(&self) -> String {
        let mut rows = Vec::new();
        rows.extend(
            self.usb_id().zip(self.port.usb.as_ref()).map(|(id, usb)| ("usb", format!("{id} {}", usb.description))),
        );
        rows.extend(self.port.stable_name.clone().map(|name| ("stable name", name)));
        match &self.probed {
            None => rows
                .push(("not probed", format!("if it is a dongle, run: catchment radios {}", quoted(&self.port.path)))),
            Some(Err(reason)) => rows.push(("not usable", reason.to_string())),
            Some(Ok(Probed { connection, firmware, .. })) => {
                rows.push(("firmware", firmware.clone()));
                rows.extend(connection.line.map(|line| {
                    let lines = if line.dtr_rts { "on" } else { "off" };
                    ("line", format!("{} baud, flow control {}, DTR and RTS {lines}", line.baud, line.flow()))
                }));
                rows.push(("use", format!("--radio {}", quoted(&connection.url.to_string()))));
            }
        }
        rows.iter().fold(self.port.path.clone(), |text, (label, value)| format!("{text}\n  {label:<12} {value}"))
    }
}

/// The text as one word for a shell, into which it will be pasted.
fn quoted(text: &str) -> String {
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "/:._+-".contains(c)) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
