// SPDX-License-Identifier: GPL-2.0
//! Finds the cgroups that a user means by a path, a unit's name, or a pattern for either.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure, Result};
use wildmatch::WildMatch;

use super::cgroup::{Cgroup, Hierarchy};
use super::identity::unescape;
use super::unit::{self, Unit};
use crate::text::nearest;

/// What precedes a path in `/proc/PID/cgroup`, `systemctl show` and `systemctl status`.
const LABELS: [&str; 3] = ["0::", "ControlGroup=", "CGroup:"];

#[derive(Clone, Debug, PartialEq)]
pub enum Selector {
    Path(PathBuf),
    Unit(Unit),
}

#[derive(Default)]
pub struct Search {
    pub found: Vec<Cgroup>,
    /// The directories in which another match, or the way to one, would appear.
    pub visited: Vec<PathBuf>,
    /// What the user should know about the way in which the name was read.
    pub remarks: Vec<String>,
}

impl Selector {
    pub fn path(path: PathBuf) -> Result<Self> {
        ensure!(
            !path.to_string_lossy().contains("**"),
            "'**' is no pattern here; write one * for each level, as in /*/docker-*.scope"
        );
        Ok(Self::Path(path))
    }

    pub fn search(&self, hierarchy: &Hierarchy) -> Result<Search> {
        let top = hierarchy.get(Path::new("/"))?;
        let mut search = Search::default();
        match self {
            Self::Unit(Unit(name)) => {
                let units = unit::running(&top);
                let slices = units.iter().filter(|cgroup| unit::is_slice(cgroup));
                search.visited = slices.chain([&top]).map(|it| it.dir.clone()).collect();
                search.found = search.pick(name, units, unit::name_of);
            }
            Self::Path(path) => {
                // This refuses what can never be a cgroup.
                let exists = hierarchy.lookup(path)?.is_some();
                search.descend(&top, hierarchy.below(path));
                let bare = without_label(path);
                if !exists && search.found.is_empty() && bare != *path {
                    search.descend(&top, hierarchy.below(&bare));
                }
            }
        }
        Ok(search)
    }

    /// As [`Self::search`], where something must match.
    pub fn require(&self, hierarchy: &Hierarchy) -> Result<Search> {
        let search = self.search(hierarchy)?;
        if search.found.is_empty() {
            let hint = self.near_miss(hierarchy).map(|hint| format!("; {hint}"));
            let hint = hint.unwrap_or_default();
            match self {
                Self::Path(_) => bail!("there is no {self}{hint}"),
                Self::Unit(_) => bail!(
                    "no {self} is running{hint}; a rule in the settings file waits for it to start"
                ),
            }
        }
        Ok(search)
    }

    /// What may have been meant, if nothing matches.
    pub fn near_miss(&self, hierarchy: &Hierarchy) -> Option<String> {
        let top = hierarchy.get(Path::new("/")).ok()?;
        let all = top.descendants(|_| true);
        let path_of = |cgroup: &Cgroup| cgroup.name.display().to_string();
        let (written, similar) = match self {
            Self::Unit(Unit(name)) => {
                let names = unit::running(&top);
                (name.clone(), nearest(name, names.iter().map(unit::name_of)))
            }
            Self::Path(path) => {
                let whole = top.name.join(hierarchy.below(&without_label(path)));
                let leaf = whole.file_name()?.to_string_lossy().into_owned();
                let paths = all.iter().map(path_of);
                (leaf, nearest(&whole.to_string_lossy(), paths))
            }
        };
        let stem = |name: &str| name.rsplit_once('.').map_or(name, |it| it.0).to_owned();
        let elsewhere = || {
            let same = all.iter().find(|it| it.leaf() == written);
            same.or_else(|| all.iter().find(|it| stem(&it.leaf()) == stem(&written)))
        };
        match similar {
            Some(name) => Some(format!("there is {name}")),
            None if written.contains('[') => Some("a pattern has only * and ?".to_owned()),
            None => Some(format!("there is the cgroup {}", path_of(elsewhere()?))),
        }
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Path(path) => write!(f, "cgroup {}", path.display()),
            Self::Unit(unit) => write!(f, "unit {unit}"),
        }
    }
}

impl Search {
    fn descend(&mut self, top: &Cgroup, path: &Path) {
        let mut level = vec![top.clone()];
        for part in path.iter().filter(|part| *part != ".") {
            let mut next = Vec::new();
            for parent in level {
                let children = parent.children();
                next.extend(self.pick(&part.to_string_lossy(), children, Cgroup::leaf));
                self.visited.push(parent.dir);
            }
            level = next;
        }
        self.found = level;
    }

    /// The candidates that `wanted` names. systemd writes some characters as `\x2d`, which TOML's
    /// double quotes undo, so the other spelling counts where no name is exact.
    fn pick(
        &mut self,
        wanted: &str,
        mut candidates: Vec<Cgroup>,
        name_of: fn(&Cgroup) -> String,
    ) -> Vec<Cgroup> {
        if wanted.contains(['*', '?']) {
            let pattern = WildMatch::new(wanted);
            let matches =
                |name: String| pattern.matches(&name) || pattern.matches(&unescape(&name));
            candidates.retain(|cgroup| matches(name_of(cgroup)));
            return candidates;
        }
        let plain = unescape(wanted);
        candidates.retain(|cgroup| unescape(&name_of(cgroup)) == plain);
        let (exact, others): (Vec<_>, Vec<_>) =
            (candidates.into_iter()).partition(|cgroup| name_of(cgroup) == wanted);
        if exact.is_empty() && others.len() == 1 {
            return others;
        }
        if exact.is_empty() || plain == wanted {
            self.remarks.extend(others.iter().map(|other| {
                format!(
                    "{} is another cgroup than '{wanted}'; to name it, keep its backslashes in \
                     single quotes",
                    other.name.display()
                )
            }));
        }
        exact
    }
}

/// A path without what is easily copied along with it.
fn without_label(path: &Path) -> PathBuf {
    let text = path.to_string_lossy();
    let text = text.trim_start_matches('/').trim();
    let bare = LABELS.iter().find_map(|label| text.strip_prefix(label));
    Path::new("/").join(bare.unwrap_or(text).trim())
}
