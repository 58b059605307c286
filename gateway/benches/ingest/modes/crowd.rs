//! A database with a node for nearly every id: the most memory that eight calls of a route take at once.

use std::time::Instant;

use anyhow::{Result, ensure};
use catchment_test_kit::Gateway;
use serde_json::json;

use crate::{
    figures::Figures,
    rig::{Rig, Site, Size, Usage, http},
};

/// What 63 frames could make a gateway of version 0.1.0 store.
const NODES: u32 = 64_512;
const CALLS: usize = 8;

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    let (site, mut figures) = (Site::new(rig, size)?, Figures::default());
    // All are online, and each has a profile, a status with three links, and a reading.
    site.sql()?.run(&format!(
        r#"WITH RECURSIVE ids (node) AS (SELECT 1 UNION ALL SELECT node + 1 FROM ids WHERE node < {NODES})
           INSERT INTO nodes (network, id, first_seen, last_seen, hops, sensors, status_time, sink, battery, uptime_s,
                              dropped, queued, failing_sensors, links)
           SELECT network, node, start_time, start_time, 2, '["temperature"]', start_time, 0, 90, 1000, 0, 0, 0,
                  '[[' || (node / 8) || ',90],[1,80],[2,70]]' FROM ids, interests;
           INSERT INTO series (interest, node, readings, first_time, last_time)
           SELECT interests.id, nodes.id, 1, start_time, start_time FROM nodes, interests;
           INSERT INTO latest (network, node, attribute, interest, time, value, hops)
           SELECT nodes.network, nodes.id, attribute, interests.id, start_time, 21.5, 2 FROM nodes, interests"#
    ))?;
    site.tidy()?;

    let mut measure = |name: &str, call: &(dyn Fn(&Gateway) -> Result<()> + Sync)| {
        let (gateway, started) = (site.start()?, Instant::now());
        http::at_once(CALLS, |_| call(&gateway))?;
        figures.add_ms(name, started.elapsed());
        figures.add(&format!("{name}_peak_rss_mib"), Usage::of(&gateway.process)?.peak_rss_mib);
        anyhow::Ok(())
    };
    // The least lengths show that the answers hold all that they should.
    for (name, path, least_bytes) in [
        ("topology", "/api/v1/topology", 500 * NODES),
        ("latest", "/api/v1/readings/latest", 100 * NODES),
        ("nodes", "/api/v1/nodes", 300 * 10_000),
        ("interests", "/api/v1/interests", 100),
        ("metrics", "/metrics", 100),
    ] {
        measure(name, &|gateway| {
            let bytes = http::drain(gateway, path)?;
            ensure!(bytes >= least_bytes.into(), "{path} gave only {bytes} bytes");
            Ok(())
        })?;
    }
    measure("dry_run", &|gateway| {
        let interest = json!({"attribute": "temperature", "interval": "1h", "nodes": [1]});
        let answer = gateway.send("POST", "/api/v1/interests?dry_run=true", interest);
        ensure!(answer.json()["nodes_matching"] == 1, "{}", answer.text);
        Ok(())
    })?;
    Ok(figures)
}
