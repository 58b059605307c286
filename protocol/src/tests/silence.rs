//! A scheme that no live interest uses sends nothing.

use std::vec::Vec;

use super::field::*;
use crate::{testing::*, *};

/// The schemes that have been on the air, apart from `used` and from `auto`, which carries health.
pub(super) fn other_schemes_heard(field: &Field, used: Routing) -> Vec<Routing> {
    let is_heard = |routing: &Routing| field.aired.iter().any(|aired| aired.transmit.routing == Some(*routing));
    Routing::ALL.iter().copied().filter(|routing| ![used, Routing::Auto].contains(routing)).filter(is_heard).collect()
}

#[test]
fn a_scheme_is_silent_before_its_first_interest_beside_another_and_after_its_last() {
    for &routing in Routing::ALL {
        let mut field = Field::grid(1, 3, &[0, 8], 0.9);
        field.run(2 * MINUTE);
        assert_eq!(other_schemes_heard(&field, Routing::Auto), []);

        field.declare(&Interest { routing, ..interest(1, 20_000) }, 2 * MINUTE);
        field.run(2 * MINUTE);
        assert_eq!(other_schemes_heard(&field, routing), []);
        assert!(field.readings().count() > 0);

        [0, 8].into_iter().for_each(|sink| field.sink(sink).withdraw(at(4 * MINUTE), InterestTag(1)));
        field.run(MINUTE);
        field.aired.clear();
        field.run(10 * MINUTE);
        assert_eq!(other_schemes_heard(&field, Routing::Auto), [], "after {routing}");
    }
}
