// SPDX-License-Identifier: GPL-2.0

//! Whether someone may pull a device out while the machine runs.

/// What the drivers say of a disk.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hardware {
    /// The disk has `GENHD_FL_REMOVABLE`.
    pub claims_removable_medium: bool,
    /// It has no medium now.
    pub is_empty: bool,
    /// If it is on USB: whether any port between it and the host controller is one that a user can reach.
    pub usb_is_external: Option<bool>,
    /// If it is an SD card: whether it is in a slot.
    pub sd_is_in_slot: Option<bool>,
    /// It is a volume of aacraid, which reports all of them as removable media.
    pub is_raid_volume: bool,
}

/// How a disk is attached.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Attachment {
    /// In none of the other ways, or it is no disk.
    #[default]
    Fixed,
    /// To a USB port that a user can reach.
    Usb,
    /// As an SD card in a slot.
    Sd,
    /// As a removable medium in a drive or a reader.
    Medium,
    /// To a USB port that the firmware calls fixed.
    InternalPort,
    /// As an SD chip that the board calls non-removable.
    Soldered,
    /// To a RAID controller.
    Raid,
}

impl Attachment {
    /// How `hardware` is attached.
    pub fn of(hardware: Hardware) -> Self {
        match (hardware.usb_is_external, hardware.sd_is_in_slot) {
            (Some(true), _) => Self::Usb,
            (_, Some(true)) => Self::Sd,
            (_, Some(false)) => Self::Soldered,
            // A laptop's card reader is on a fixed port too. It is recognised by being without a medium.
            (Some(false), _) if !hardware.is_empty => Self::InternalPort,
            _ if hardware.is_raid_volume => Self::Raid,
            _ if hardware.claims_removable_medium => Self::Medium,
            _ => Self::Fixed,
        }
    }

    fn is_pluggable(self) -> bool {
        matches!(self, Self::Usb | Self::Sd | Self::Medium)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Fixed => "fixed",
            Self::Usb => "usb",
            Self::Sd => "sd",
            Self::Medium => "medium",
            Self::InternalPort => "internal",
            Self::Soldered => "soldered",
            Self::Raid => "raid",
        }
    }
}

/// What the running system needs a device for. A more important use compares as greater.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub enum SystemUse {
    /// Nothing.
    #[default]
    None,
    /// fstab mounts it at boot.
    Fstab,
    /// It holds swap.
    Swap,
    /// It holds the root filesystem.
    Root,
}

impl SystemUse {
    /// All of them.
    pub const ALL: [Self; 4] = [Self::None, Self::Fstab, Self::Swap, Self::Root];

    /// The word in the `system_use` file.
    pub const fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Fstab => "fstab",
            Self::Swap => "swap",
            Self::Root => "root",
        }
    }
}

/// All that decides whether a device is removable.
#[derive(Clone, Copy, Debug, Default)]
pub struct Removable {
    /// What the operator says. It wins over everything else.
    pub told: Option<bool>,
    /// How the device itself is attached.
    pub attachment: Attachment,
    /// What user space says that the system needs the device for.
    pub declared_use: SystemUse,
    /// What the system needs this device for, or any device that is stacked on it.
    pub found_use: SystemUse,
    /// Whether it is stacked on a removable disk.
    pub is_stacked: bool,
    /// Whether that stack has a loop device at or below this one, so that its pages go through a second cache.
    pub is_cached_below: bool,
}

impl Removable {
    fn verdict(&self) -> (bool, &'static str) {
        let (is_pluggable, needed_for) = (self.attachment.is_pluggable(), self.found_use);
        match self.told {
            Some(told) => (told, "set"),
            None if is_pluggable && needed_for != SystemUse::None => (false, needed_for.name()),
            None if self.is_stacked && !is_pluggable => (true, "stacked"),
            None => (is_pluggable, self.attachment.name()),
        }
    }

    /// Whether someone may pull it out.
    pub fn get(&self) -> bool {
        self.verdict().0
    }

    /// The word in the `removable_reason` file.
    pub fn reason(&self) -> &'static str {
        self.verdict().1
    }

    /// Whether the device itself, and not one below it, is removable if the system does not need it.
    pub fn is_candidate(&self) -> bool {
        self.told.unwrap_or(self.attachment.is_pluggable())
    }
}
