use std::vec::Vec;

use super::field::*;
use crate::{testing::*, *};

fn statuses(field: &Field, node: u16) -> Vec<&Status> {
    let all =
        field.reports.iter().filter_map(|(.., report)| if let Report::Status(it) = report { Some(it) } else { None });
    all.filter(|status| status.node == id(node)).collect()
}

fn profile(field: &Field, node: u16) -> Option<&Profile> {
    field.reports.iter().find_map(|(.., report)| match report {
        Report::Profile(profile) if profile.node == id(node) => Some(profile),
        _ => None,
    })
}

#[test]
fn nodes_show_up_before_any_interest_and_then_report_rarely() {
    let mut field = Field::line(4, 1.0);
    field.node(4).set_battery(Some(77));
    field.run(10 * SECOND);
    let (status, profile) = (statuses(&field, 4)[0], profile(&field, 4).unwrap());
    assert_eq!((status.sink, status.hops, status.battery), (id(0), 4, Some(77)));
    assert_eq!(std::format!("{}", status.version.unwrap()), env!("CARGO_PKG_VERSION"));
    assert_eq!(status.links(), [Link { to: id(3), quality: 100 }]);
    assert_eq!(profile.position, Position::from_metres(4.0, 0.0));
    assert!(profile.attributes().eq(Attribute::well_known().take(2)));
    field.run(60 * MINUTE);
    assert!((13..=14).contains(&statuses(&field, 4).len()));
}

#[test]
fn a_restarted_gateway_is_told_the_profiles_again() {
    let mut field = Field::line(4, 1.0);
    field.run(MINUTE);
    field.reports.clear();
    field.boot_sink(0, COUNTER_BLOCK);
    field.run(15 * SECOND);
    assert!((1..=4).all(|node| profile(&field, node).is_some()));
}

#[test]
fn a_failing_sensor_is_reported() {
    let mut field = Field::line(2, 1.0);
    field.sensor = |node, _| if node == 2 { Sample::Failed } else { Sample::Nothing };
    field.run(MINUTE);
    field.declare(&Interest::new(InterestTag(1), AttributeId::of("humidity"), 1_000), 0);
    field.run(30 * SECOND);
    assert_eq!([1, 2].map(|node| statuses(&field, node).last().unwrap().failing_sensors), [0, 0b10]);
    assert_eq!(field.readings().count(), 0);
}
