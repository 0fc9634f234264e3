// SPDX-License-Identifier: GPL-2.0
//! Turns the TOML parser's complaints into what to write instead.

/// The most characters of a line that are quoted.
const QUOTED: usize = 80;
const TYPOGRAPHIC_QUOTES: [char; 6] = ['“', '”', '„', '‘', '’', '‚'];

/// Explains `complaint`, which is about `line`. `syntax` tells that the file is no TOML at all.
pub fn explain(complaint: &str, line: &str, syntax: bool) -> String {
    let line = line.trim();
    let advice = header(line).or_else(|| syntax.then(|| grammar(complaint, line)).flatten());
    let message = advice.unwrap_or_else(|| reworded(complaint));
    let source: String = line.chars().take(QUOTED).collect();
    let hint = if line.contains('\u{a0}') {
        "; the line has a no-break space"
    } else {
        ""
    };
    format!("{message} (in `{source}`){hint}")
}

/// Advice for a line that almost opens one of the tables.
fn header(line: &str) -> Option<String> {
    let written = line.split('#').next()?.trim();
    let name = written.trim_matches(['[', ']', ' ']).to_lowercase();
    let (right, why) = match name.strip_suffix('s').unwrap_or(&name) {
        "module" => ("[module]", "once, and in single brackets"),
        "device" => ("[[device]]", "in double brackets, before each rule"),
        "cgroup" | "unit" => ("[[cgroup]]", "in double brackets, before each rule"),
        _ => return None,
    };
    (written != right).then(|| format!("write {right}, {why}"))
}

/// Advice for a line that is not of the form `key = "value"`.
fn grammar(complaint: &str, line: &str) -> Option<String> {
    if complaint.contains("duplicate key") {
        let advice = if line.starts_with("[module]") {
            "[module] comes only once; put its keys together"
        } else {
            "duplicate key; give it once, or begin another rule above it"
        };
        return Some(advice.to_owned());
    }
    if line.starts_with("```") {
        return Some("remove this line, which was copied along with an example".to_owned());
    }
    if line.starts_with(';') || line.starts_with("//") {
        return Some("begin a comment with #".to_owned());
    }
    let is_key = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
    let (key, rest) = line.split_at(line.find(|c| !is_key(c))?);
    let has_sign = rest.trim_start().starts_with(['=', ':']);
    let value = rest.trim_start().trim_start_matches(['=', ':']);
    let value = value
        .split(" #")
        .next()?
        .trim()
        .trim_end_matches([',', ';']);
    let bare = value.trim_matches(|c| matches!(c, '"' | '\'') || TYPOGRAPHIC_QUOTES.contains(&c));
    let is_one_value = !bare.contains(['"', '\'', '[', '{']) && bare.chars().count() <= QUOTED;
    if key.is_empty() || !is_one_value || !has_sign && bare.contains(' ') {
        return None;
    }
    Some(if bare.is_empty() {
        format!("`{key}` has no value; give it one, or remove the line")
    } else if bare.contains('\\') {
        format!("a backslash needs single quotes; write {key} = '{bare}'")
    } else if value.contains(TYPOGRAPHIC_QUOTES) {
        format!("the quotes must be straight; write {key} = \"{bare}\"")
    } else if bare.bytes().all(|byte| byte.is_ascii_digit()) && !bare.starts_with('0') {
        format!("write {key} = {bare}")
    } else {
        format!("write {key} = \"{bare}\"")
    })
}

/// The complaint in the manual's words.
fn reworded(complaint: &str) -> String {
    let expected = complaint.rsplit_once(", expected ").map(|(_, what)| what);
    match expected.filter(|_| complaint.starts_with("invalid type")) {
        Some("i64") => "write a plain number, without quotes or a point".to_owned(),
        Some("a string") => "write one name, in quotes".to_owned(),
        Some("a single value") => "write a single value; for several, repeat the rule".to_owned(),
        Some(what) => format!("expected {what}"),
        None => complaint
            .replace("unknown field", "unknown key")
            .replace("missing field", "missing key"),
    }
}
