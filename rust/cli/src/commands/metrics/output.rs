// SPDX-License-Identifier: GPL-2.0
//! The file that node_exporter reads.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// node_exporter runs as a user of its own, so the umask must not decide.
const READABLE_BY_ALL: u32 = 0o644;

/// A reader sees the old file or the new one, never a part.
pub fn replace(path: &Path, content: &str) -> io::Result<()> {
    // A device, a pipe or a link such as /dev/stdout must stay what it is.
    if fs::symlink_metadata(path).is_ok_and(|meta| !meta.is_file()) {
        return if path.try_exists()? {
            fs::write(path, content)
        } else {
            fill(&File::create(path)?, content)
        };
    }
    // The collector reads only *.prom, so it passes over the draft.
    let draft = tempfile::Builder::new()
        .prefix(".wbpace.")
        .suffix(".new")
        .tempfile_in(path.parent().unwrap_or(path))?;
    fill(draft.as_file(), content)?;
    draft.persist(path)?;
    Ok(())
}

/// Writes a file that has just been created.
fn fill(mut file: &File, content: &str) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(READABLE_BY_ALL))?;
    file.write_all(content.as_bytes())
}
