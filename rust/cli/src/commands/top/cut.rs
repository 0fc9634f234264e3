// SPDX-License-Identifier: GPL-2.0
//! Shortens text to a width on the terminal. What has been shortened always shows it.

use unicode_width::UnicodeWidthStr;

use crate::text::clean;

const SIGN: &str = "…";

/// The longest beginning of `text` that is at most `width` wide.
fn head(text: &str, width: usize) -> &str {
    let ends = text
        .char_indices()
        .map(|(at, c)| &text[..at + c.len_utf8()]);
    ends.take_while(|part| part.width() <= width)
        .last()
        .unwrap_or("")
}

/// The longest ending of `text` that is at most `width` wide.
fn tail(text: &str, width: usize) -> &str {
    let starts = text.char_indices().rev().map(|(at, _)| &text[at..]);
    starts
        .take_while(|part| part.width() <= width)
        .last()
        .unwrap_or("")
}

/// Keeps the beginning.
pub fn end(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    format!("{}{SIGN}", head(text, width.saturating_sub(1)))
}

/// Keeps the first words, each of them whole, so that no number loses a digit.
pub fn words(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let kept = head(text, width.saturating_sub(1));
    let whole = kept.rfind(' ').map_or("", |space| &kept[..=space]);
    format!("{whole}{SIGN}")
}

/// Keeps the last parts of a path, since the last one names the service.
pub fn path(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let kept = tail(text, width.saturating_sub(1));
    match (kept.find('/'), text.rfind('/')) {
        (Some(slash), _) => format!("{SIGN}{}", &kept[slash..]),
        (None, Some(slash @ 1..)) => end(&format!("{SIGN}{}", &text[slash..]), width),
        (None, _) => end(text, width),
    }
}

/// What a device is called.
#[derive(Clone)]
pub struct Name {
    pub usual: String,
    pub bdi: String,
}

impl Name {
    pub fn new(usual: &str, bdi: &str) -> Self {
        Self {
            usual: clean(usual),
            bdi: clean(bdi),
        }
    }

    /// Keeps both ends of the usual name. If those could be the ends of another of `all` too, the
    /// bdi follows, or stands alone.
    pub fn cut(&self, width: usize, all: &[Self]) -> String {
        let Self { usual, bdi } = self;
        if usual.width() <= width {
            return usual.clone();
        }
        let ends = |room: usize| (head(usual, room / 2), tail(usual, room - room / 2));
        let (first, last) = ends(width.saturating_sub(1));
        let mut others = all.iter().filter(|other| other.bdi != *bdi);
        if !others.any(|other| other.usual.starts_with(first) && other.usual.ends_with(last)) {
            return format!("{first}{SIGN}{last}");
        }
        match width.checked_sub(bdi.width() + 2).map(ends) {
            Some((first, last)) => format!("{first}{SIGN}{last} {bdi}"),
            None if bdi.width() <= width => bdi.clone(),
            None => SIGN.to_owned(),
        }
    }
}

/// A list of devices. If it is too long, it has the first and counts the rest, as `sda +2`.
pub fn names(list: &[Name], width: usize, all: &[Name]) -> String {
    let usual: Vec<_> = list.iter().map(|name| name.usual.as_str()).collect();
    let whole = usual.join(", ");
    match list {
        [only] => only.cut(width, all),
        [first, rest @ ..] if whole.width() > width => {
            let more = format!(" +{}", rest.len());
            match width.checked_sub(more.width()) {
                Some(room @ 1..) => first.cut(room, all) + &more,
                _ => SIGN.to_owned(),
            }
        }
        _ => whole,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_shows_and_splits_neither_a_wide_character_nor_a_number() {
        assert_eq!(end("rsync", 5), "rsync");
        assert_eq!(end("写真のコピー", 6), "写真…");
        assert_eq!(words("lost 12345 events", 9), "lost …");
        assert_eq!(words("lost 12345 events", 12), "lost 12345 …");
    }

    #[test]
    fn a_path_keeps_its_last_part() {
        let unit = "/system.slice/db.slice/backup.service";
        assert_eq!(path(unit, 30), "…/db.slice/backup.service");
        assert_eq!(path(unit, 16), "…/backup.service");
        assert_eq!(path(unit, 12), "…/backup.se…");
        assert_eq!(path("/background", 6), "/back…");
    }

    #[test]
    fn a_cut_name_fits_one_device_only() {
        let all = [
            ("vg0-customer-a-data", "253:1"),
            ("vg0-customer-b-data", "253:12"),
            ("vg0-customer-b-logs", "253:3"),
        ]
        .map(|(usual, bdi)| Name::new(usual, bdi));
        let cut = |width| all.each_ref().map(|name| name.cut(width, &all));
        assert_eq!(cut(13), ["vg0-cu…a-data", "vg0-cu…b-data", "vg0-cu…b-logs"]);
        assert_eq!(cut(11), ["vg…ta 253:1", "v…ta 253:12", "vg0-c…-logs"]);
        assert_eq!(cut(5), ["253:1", "…", "vg…gs"]);
        assert_eq!(names(&all, 16, &all), "vg0-cu…a-data +2");
    }
}
