//! Like interests share one entry, and others keep their own.

use super::*;

/// The frames of the scheme, control and data, that a row sends in ten periods for these interests.
fn frames(interests: &[Interest]) -> [usize; 2] {
    let mut field = Field::line(3, 1.0);
    interests.iter().for_each(|interest| field.declare(interest, 0));
    field.run(3 * PERIOD);
    watch(&mut field, 10 * PERIOD);
    interests.iter().for_each(|interest| assert_complete(&field, interest.tag.0, 3));
    let messages = field.aired.iter().flat_map(|it| Vec::from_iter(it.packet().messages().map(|(kind, _)| kind)));
    let is_data =
        |it: &&Aired| (it.transmit.class, it.transmit.routing) == (FrameClass::Data, Some(Routing::Diffusion));
    [messages.filter(|kind| *kind == kind::DIFFUSION_EXPLORE).count(), field.aired.iter().filter(is_data).count()]
}

#[test]
fn like_interests_share_their_rounds_and_their_frames() {
    let slower = Interest { interval_ms: 10_000, ..diffusion(2, &[3]) };
    let unlike = Interest { attribute: Attribute::well_known().nth(1).unwrap().id(), ..slower.clone() };
    let [alone, merged, apart] = [[].into(), [slower].into(), [unlike].into()]
        .map(|others: Vec<_>| frames(&[others, [diffusion(1, &[3])].into()].concat()));
    assert!(merged[0].abs_diff(alone[0]) <= 4 && apart[0] >= alone[0] * 3 / 2, "{alone:?} {merged:?} {apart:?}");
    assert!(merged[1] < alone[1] * 11 / 10 && apart[1] > alone[1] * 14 / 10, "{alone:?} {merged:?} {apart:?}");
}

#[test]
fn an_interest_loses_nothing_when_a_like_one_joins_it_and_leaves() {
    let mut field = asked(Field::grid(1, 3, &[0], 0.9), &diffusion(1, &[]));
    field.declare(&diffusion(2, &[]), field.now);
    field.run(30 * SECOND);
    (1..9).for_each(|node| assert_complete(&field, 2, node));
    let now = at(field.now);
    field.sink(0).withdraw(now, InterestTag(2));
    field.run(30 * SECOND);
    (1..9).for_each(|node| assert_complete(&field, 1, node));
    field.run(8 * PERIOD);
    (1..9).for_each(|node| assert_complete(&field, 1, node));
}

#[test]
fn each_of_sixteen_interests_reaches_the_sink_that_declared_it() {
    let (mut field, sinks) = (Field::grid(1, 4, &[0, 15], 1.0), [0, 15]);
    for tag in 1..=16 {
        // Half of them are alike, and half have a source of their own.
        let sources: Vec<_> = (tag > 8).then(|| tag as u16 - 4).into_iter().chain([3]).collect();
        let interest = Interest { interval_ms: 60_000, ..diffusion(tag, &sources) };
        field.sink(sinks[tag as usize % 2]).declare(at(0), &interest, -30 * SECOND).unwrap();
    }
    field.run(6 * MINUTE);
    for (_, sink, report) in &field.reports {
        assert!(!matches!(report, Report::Reading(it) if *sink != sinks[it.interest.0 as usize % 2]));
    }
    assert_eq!(field.readings().count(), (16 + 8) * 6);
}
