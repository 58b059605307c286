//! The options of `node` and `provision`.

use std::path::Path;
use std::time::Duration;

use catchment_input::parse_duration;
use catchment_protocol::{MAX_SENSORS, NodeId, Position};
use catchment_radio_bridge::RadioUrl;

use super::sources::{Sources, resolve_path};
use super::{MeshFlags, values};
use crate::host::MeshOptions;
use crate::node::{NodeConfig, Sensor, Source};
use crate::sys::failure::Failure;

/// The default is enough for a script to start on a small board and try twice. Longer would show a hung sensor later.
const DEFAULT_SENSOR_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_SENSOR_TIMEOUT: Duration = Duration::from_secs(3600);

/// The flags of `node`.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct NodeFlags {
    /// The node's dongle, such as spinel:///dev/ttyACM0 [env: CATCHMENT_RADIO]
    #[arg(long, value_name = "URL")]
    radio: Vec<String>,
    /// NAME=file:PATH[?scale=X] or NAME=exec:COMMAND; repeat for more, or give none to relay [env: CATCHMENT_SENSOR]
    #[arg(long, value_name = "NAME=SOURCE")]
    sensor: Vec<String>,
    /// How long a sensor may take before it counts as failing [default: 10s] [env: CATCHMENT_SENSOR_TIMEOUT]
    #[arg(long, value_name = "TIME")]
    sensor_timeout: Option<String>,
    /// file:PATH[?scale=X] or exec:COMMAND that gives the battery's charge, from 0 to 1 [env: CATCHMENT_BATTERY]
    #[arg(long, value_name = "SOURCE")]
    battery: Option<String>,
    #[command(flatten)]
    identity: NodeIdentityFlags,
}

/// What any node is told, on Linux or on a microcontroller.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct NodeIdentityFlags {
    /// The node's id, 0 to 65533, unique in its network [env: CATCHMENT_ID]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    id: Option<String>,
    /// Where the node is, in metres; with none it is in no region [env: CATCHMENT_POSITION]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    position: Option<String>,
    #[command(flatten)]
    mesh: MeshFlags,
}

impl NodeFlags {
    pub(crate) fn load(&self) -> Result<NodeConfig, Failure> {
        self.resolve(&self.identity.mesh.sources()?)
    }

    pub(super) fn resolve(&self, sources: &Sources) -> Result<NodeConfig, Failure> {
        let [radio] = <[_; 1]>::try_from(sources.list("radio", &self.radio, values::radios)?).map_err(|radios| {
            let cause = format!("a node needs one radio, and has {}", radios.len());
            Failure::new(cause, "name its dongle once, like --radio spinel:///dev/ttyACM0")
        })?;
        let (id, position, mesh) = self.identity.resolve(sources, Some(&radio))?;
        let sensors = sources.list_with("sensor", &self.sensor, Sensor::begins, |texts, base| {
            let resolve = |sensor: Sensor| Sensor { source: resolved(sensor.source, base), ..sensor };
            Ok(sensors(texts)?.into_iter().map(resolve).collect())
        })?;
        let battery = |text: &str, base: &Path| Ok(resolved(Source::of_battery(text)?, base));
        let sensor_timeout = sources.get("sensor_timeout", self.sensor_timeout.as_deref(), timeout)?;
        Ok(NodeConfig {
            id,
            position,
            radio,
            sensors,
            sensor_timeout: sensor_timeout.unwrap_or(DEFAULT_SENSOR_TIMEOUT),
            battery: sources.get_with("battery", self.battery.as_deref(), battery)?,
            mesh,
        })
    }
}

impl NodeIdentityFlags {
    pub(crate) fn load(&self) -> Result<(NodeId, Option<Position>, MeshOptions), Failure> {
        self.resolve(&self.mesh.sources()?, None)
    }

    fn resolve(
        &self,
        sources: &Sources,
        radio: Option<&RadioUrl>,
    ) -> Result<(NodeId, Option<Position>, MeshOptions), Failure> {
        let id = agreed("id", sources.get("id", self.id.as_deref(), id)?, radio.and_then(RadioUrl::id))?;
        let id = id.ok_or_else(|| Failure::new("the node has no id", "give it one of its own, like --id 1"))?;
        let given = sources.get("position", self.position.as_deref(), position)?;
        Ok((id, agreed("position", given, radio.and_then(RadioUrl::position))?, self.mesh.resolve(sources)?))
    }
}

/// The source, with its file's path taken from the folder `base`.
fn resolved(mut source: Source, base: &Path) -> Source {
    if let Source::File { path, .. } = &mut source {
        *path = resolve_path(base, path);
    }
    source
}

fn agreed<T: PartialEq>(key: &str, option: Option<T>, in_url: Option<T>) -> Result<Option<T>, Failure> {
    if option.is_some() && in_url.is_some() && option != in_url {
        return Err(Failure::new(format!("--{key} and the radio URL's {key} differ"), "keep one of the two"));
    }
    Ok(option.or(in_url))
}

fn id(text: &str) -> Result<NodeId, Failure> {
    text.parse().map_err(|error| Failure::new(format!("{text:?} is not a node id"), error))
}

fn position(text: &str) -> Result<Position, Failure> {
    let axes = text.trim_matches(['(', ')', '[', ']']).split_once(',');
    axes.and_then(|(x, y)| Position::from_metres(x.trim().parse().ok()?, y.trim().parse().ok()?)).ok_or_else(|| {
        let remedy = "give X,Y in metres with decimal points, each within 21,000 km, like 12.5,3";
        Failure::new(format!("{text:?} is not a position"), remedy)
    })
}

fn sensors(texts: &[String]) -> Result<Vec<Sensor>, Failure> {
    if texts.len() > MAX_SENSORS {
        let cause = format!("{} sensors are too many", texts.len());
        return Err(Failure::new(cause, format!("give a node at most {MAX_SENSORS}")));
    }
    let mut sensors: Vec<Sensor> = Vec::new();
    for text in texts {
        let sensor: Sensor = text.parse()?;
        if sensors.iter().any(|other| other.attribute.id() == sensor.attribute.id()) {
            let cause = format!("two sensors answer to the name {}", sensor.attribute);
            return Err(Failure::new(cause, "give each a name of its own, such as soil and air"));
        }
        sensors.push(sensor);
    }
    Ok(sensors)
}

fn timeout(text: &str) -> Result<Duration, Failure> {
    let remedy = "give a time above 0 and up to 1h, such as 30s";
    let timeout = parse_duration(text).map_err(|error| Failure::new(error, remedy))?;
    if timeout.is_zero() || timeout > MAX_SENSOR_TIMEOUT {
        return Err(Failure::new(format!("{text:?} is out of range"), remedy));
    }
    Ok(timeout)
}
