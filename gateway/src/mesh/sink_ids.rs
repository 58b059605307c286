//! Gives each radio its node id.

use catchment_protocol::NodeId;
use catchment_radio_bridge::RadioUrl;

use crate::sys::data_dir::DataDir;
use crate::sys::failure::Failure;
use crate::sys::random;

/// The lowest id that is drawn for a sink. It is far above the ids that people give nodes, and leaves enough that two
/// gateways rarely draw the same.
const LOWEST_DRAWN: u16 = 0xE000;

/// The id in each URL, or else a high one, drawn once and kept in the data folder.
pub(super) fn assign(radios: &[RadioUrl], data_dir: &DataDir) -> Result<Vec<NodeId>, Failure> {
    let before = data_dir.sink_ids();
    let mut kept = before.clone();
    let mut ids = Vec::new();
    for url in radios {
        if let Some(id) = url.id() {
            ids.push(id);
            continue;
        }
        // A dongle that comes back under another name takes over the id of a port that is no longer used.
        let unused = || kept.keys().find(|port| radios.iter().all(|other| other.port() != *port)).cloned();
        let port = Some(url.port().to_owned()).filter(|port| kept.contains_key(port)).or_else(unused);
        let mut candidate = port.and_then(|port| kept.remove(&port));
        let is_free = |id: &NodeId| {
            radios.iter().all(|other| other.id() != Some(*id)) && kept.values().all(|other| *other != id.get())
        };
        let id = loop {
            match candidate.and_then(NodeId::new).filter(is_free) {
                Some(id) => break id,
                None => candidate = Some(LOWEST_DRAWN | u16::from_le_bytes(random::bytes()?)),
            }
        };
        kept.insert(url.port().to_owned(), id.get());
        ids.push(id);
    }
    if kept != before
        && let Err(error) = data_dir.keep_sink_ids(&kept)
    {
        tracing::warn!("cannot save the sinks' ids, so they will change at the next start: {error}");
    }
    Ok(ids)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drawn_id_is_high_and_kept_through_changes_of_order_options_and_name() {
        let dir = tempfile::tempdir().unwrap();
        let ids = |urls: &[&str]| -> Vec<u16> {
            let urls: Vec<RadioUrl> = urls.iter().map(|url| url.parse().unwrap()).collect();
            assign(&urls, &DataDir::prepare(dir.path()).unwrap()).unwrap().into_iter().map(NodeId::get).collect()
        };
        let [a, 7, b] = ids(&["/a", "/c?id=7", "/b"])[..] else { panic!("the given id was not used") };
        assert!(a != b && a.min(b) >= LOWEST_DRAWN);
        assert_eq!(ids(&["/b?baud=115200", "/a"]), [b, a]);
        assert_eq!(ids(&["/renamed", "/b"]), [a, b]);
        assert_ne!(ids(&["/b", &format!("/c?id={b}")])[0], b);
    }
}
