// SPDX-License-Identifier: GPL-2.0

//! Which devices count as removable.

use wbpace_policy::{Attachment, Hardware, Removable, SystemUse};

const MEDIUM: Hardware = Hardware {
    claims_removable_medium: true,
    is_empty: false,
    usb_is_external: None,
    sd_is_in_slot: None,
    is_raid_volume: false,
};

fn verdict(hardware: Hardware, change: impl FnOnce(&mut Removable)) -> (bool, &'static str) {
    let mut removable = Removable {
        attachment: Attachment::of(hardware),
        ..Removable::default()
    };
    change(&mut removable);
    (removable.get(), removable.reason())
}

#[test]
fn what_the_hardware_calls_fixed_is_fixed_whatever_it_says_of_its_medium() {
    let of = |change: fn(&mut Hardware)| {
        let mut hardware = MEDIUM;
        change(&mut hardware);
        verdict(hardware, |_| ())
    };
    assert_eq!(of(|_| ()), (true, "medium"));
    assert_eq!(of(|it| it.is_raid_volume = true), (false, "raid"));
    assert_eq!(of(|it| it.sd_is_in_slot = Some(true)), (true, "sd"));
    assert_eq!(of(|it| it.sd_is_in_slot = Some(false)), (false, "soldered"));
    assert_eq!(of(|it| it.usb_is_external = Some(true)), (true, "usb"));
    assert_eq!(
        of(|it| it.usb_is_external = Some(false)),
        (false, "internal")
    );
    let empty_reader = |it: &mut Hardware| (it.usb_is_external, it.is_empty) = (Some(false), true);
    assert_eq!(of(empty_reader), (true, "medium"));
    assert_eq!(verdict(Hardware::default(), |_| ()), (false, "fixed"));
}

#[test]
fn the_operator_wins_over_the_system_and_the_system_over_the_bus() {
    let root = |it: &mut Removable| it.found_use = SystemUse::Root;
    assert_eq!(verdict(MEDIUM, root), (false, "root"));
    let told = |it: &mut Removable| (it.found_use, it.told) = (SystemUse::Root, Some(true));
    assert_eq!(verdict(MEDIUM, told), (true, "set"));
    let stacked = |it: &mut Removable| it.is_stacked = true;
    assert_eq!(verdict(Hardware::default(), stacked), (true, "stacked"));
}
