use catchment_protocol::{self as protocol, EdgeKind, InterestTag, Structure};

use super::site::*;
use crate::domain::{Edge, NodeRoutes, Report};

run_on!(sqlite, postgres: [each_node_keeps_its_newest_structure_for_each_interest]);

const TAG: InterestTag = InterestTag(u32::MAX);

fn branch(tag: InterestTag, to: u16) -> Report {
    let mut structure = Structure::new(id(7), tag, [protocol::Edge { to: id(to), kind: EdgeKind::Branch, share: 40 }]);
    (structure.sink, structure.hops, structure.merge_point) = (Some(id(65_000)), Some(3), true);
    protocol::Report::Structure(structure).into()
}

async fn each_node_keeps_its_newest_structure_for_each_interest(site: &Site) {
    let store = site.open().await;
    store.deliver(minute(0), [branch(TAG, 1)]).await;
    store.deliver(minute(10), [branch(TAG, 2), branch(TAG, 3), branch(InterestTag(5), 4)]).await;
    store.deliver(minute(5), [branch(TAG, 5), Report::Structure(Structure::new(id(8), TAG, []), None)]).await;

    let bare = NodeRoutes { node: id(8), time: minute(5), sink: None, hops: None, merge_point: false, edges: vec![] };
    let edges = vec![Edge { to: 3, kind: "branch".into(), share: 40 }];
    let full =
        NodeRoutes { node: id(7), time: minute(10), sink: Some(id(65_000)), hops: Some(3), merge_point: true, edges };
    assert_eq!(store.structures(TAG, None).await.unwrap().items, [full, bare]);
    assert_eq!(store.structures(InterestTag(5), None).await.unwrap().items[0].edges[0].to, 4);
    assert!(store.sql("SELECT reason FROM set_aside").await.is_empty());
}
