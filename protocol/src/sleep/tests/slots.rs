//! Parent and child work out slots apart, from any time, and must arrive at the same ones.

use std::{iter::successors, vec::Vec};

use proptest::{prelude::*, sample::select};

use crate::{
    ListenPeriod, NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    sleep::{
        slots::{self, BEACON_GAP, OWN_PERIOD, Series},
        window::{self, Window},
    },
    testing::*,
    wire::sleep::SlotHead,
};

/// Any time, and often one just before the clock wraps.
fn clock() -> impl Strategy<Value = u32> {
    prop_oneof![any::<u32>(), (0..22u32, any::<u32>()).prop_map(|(bits, any)| !(any % (1 << bits)))]
}

fn station() -> impl Strategy<Value = NodeId> {
    (0..60_000u16).prop_map(id)
}

fn period() -> impl Strategy<Value = ListenPeriod> {
    select(Vec::from_iter(ListenPeriod::all()))
}

/// A series, and the longest time between two of its slots.
fn series() -> impl Strategy<Value = (Series, Ticks)> {
    prop_oneof![
        Just((Series::Beacon, BEACON_GAP)),
        Just((Series::AfterBeacon, BEACON_GAP)),
        Just((Series::Fast, TICKS_PER_SECOND)),
        station().prop_map(|child| (Series::Own(child), 2 * OWN_PERIOD)),
        period().prop_map(|period| (Series::Common(period), 2 * slots::length_of(period))),
        (period(), 0..5u32)
            .prop_map(|(period, thinning)| (Series::Down { period, thinning }, slots::length_of(period) << thinning)),
    ]
}

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn the_next_slot_is_near_and_the_same_from_any_time_before_it(
        (series, gap) in series(), station in station(), from in clock(), later: u32,
    ) {
        let slot = series.next(station, from);
        let wait = slot.wrapping_sub(from);
        prop_assert!(Ticks::from(wait) <= gap, "{}", wait);
        for from in [from.wrapping_add(later % (wait + 1)), slot] {
            prop_assert_eq!(series.next(station, from), slot);
        }
    }

    #[test]
    fn a_station_finds_its_slots_where_others_do_however_often_its_clock_has_wrapped(
        (series, _) in series(), station in station(), from in clock(), wraps in 0..3_000i64,
    ) {
        let here = wraps << 32 | Ticks::from(from);
        let slot = series.next_here(station, here);
        prop_assert!((0..1 << 31).contains(&(slot - here)));
        prop_assert_eq!(slot as u32, series.next(station, from));
    }

    #[test]
    fn a_child_that_listens_in_fewer_down_slots_listens_only_in_those_of_its_parent(
        period in period(), thinning in 1..6u32, station in station(), from in clock(),
    ) {
        let slot = Series::Down { period, thinning }.next(station, from);
        for thinning in 0..thinning {
            prop_assert_eq!(Series::Down { period, thinning }.next(station, slot), slot);
        }
    }

    #[test]
    fn a_parent_finds_the_period_that_an_appointment_names(
        now in clock(), wraps in 0..3i64, wait in 0..3_600 * TICKS_PER_SECOND,
    ) {
        let now = wraps << 32 | Ticks::from(now);
        let start = slots::own_slot_start(slots::own_slot_number((now + wait) as u32), now);
        prop_assert!((start..start + OWN_PERIOD).contains(&(now + wait)));
    }

    #[test]
    fn a_child_that_comes_late_to_a_window_tries_only_where_its_parent_listens(
        parent in station(), child in station(), start in clock(), late in 0..window::LONGEST as u32,
        tries in 2..=SlotHead::MAX_TRIES, is_bursty: bool,
    ) {
        let head = SlotHead { tries, is_bursty, has_more: false, will_retry: true, subtree: 1, appointment: None };
        let start = slots::next_own_period(start);
        let slots_from = |window: Window, offset: u32| {
            let next = |from| window.next_slot(start, from, |from| Series::Own(child).next(parent, from));
            let slots = successors(next(start.wrapping_add(offset)), |slot| next(slot.wrapping_add(1)));
            Vec::from_iter(slots.take(1_000).map(|slot| slot.wrapping_sub(start)))
        };
        prop_assert!(slots_from(Window::patience(&head), 0).len() > usize::from(tries));
        for window in [Window::patience(&head), Window::lingering(&head)] {
            let (mut listens, late) = (slots_from(window, 0), late % (window.length + 1));
            prop_assert!(listens.iter().all(|slot| Ticks::from(*slot) < window::LONGEST));
            listens.retain(|slot| *slot >= late);
            prop_assert_eq!(slots_from(window, late), listens);
        }
    }
}
