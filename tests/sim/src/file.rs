// SPDX-License-Identifier: GPL-2.0

//! Files: which of their pages are cached and dirty, and how they have been written.

use std::ops::Range;

use wbpace_policy::{
    is_sampled, DirtyInode, InodeKind, Nanos, Pages, Pattern, Run, Surroundings, WriteHistory,
};

use crate::machine::Machine;
use crate::pages::PageSet;
use crate::GIB;

/// How far apart files lie on a disk.
const SPACING: Pages = Pages::from_bytes(32 * GIB);

/// The pages of a FAT, of its copy and of a directory. Each is in an erase block of its own.
const TABLE_PAGES: [u64; 3] = [0, 2048, 4096];

#[derive(Default)]
pub(crate) struct File {
    pub(crate) kind: InodeKind,
    pub(crate) is_mapped: bool,
    pub(crate) cached: PageSet,
    pub(crate) dirty: PageSet,
    /// Since when it is on a flusher's lists, if it is.
    pub(crate) listed: Option<Nanos>,
    wb: usize,
    /// Where its first page is on the disk.
    base: u64,
    history: WriteHistory,
    /// That of its only writer.
    run: Run,
    /// Where writeback goes on.
    cursor: u64,
    /// Nothing of it is in flight once its `bdi_writeback` has completed this much.
    ticket: Pages,
}

impl File {
    pub(crate) fn pattern(&self) -> Pattern {
        self.history.pattern()
    }

    /// The file as the flusher sees it, once its `bdi_writeback` has completed `written`.
    pub(crate) fn inode(&self, now: Nanos, written: Pages) -> DirtyInode {
        DirtyInode {
            kind: self.kind,
            pattern: self.pattern(),
            age: now.minus(self.listed.unwrap_or(now)),
            cached: self.cached.count(),
            is_dirty: self.dirty.count() > Pages::ZERO,
            is_in_flight: written < self.ticket,
        }
    }

    fn surroundings(&self, folio: &Range<u64>) -> Surroundings {
        let steps = [1, Surroundings::REACH.0];
        let mut behind = steps.iter().filter_map(|by| folio.start.checked_sub(*by));
        let mut ahead = steps.iter().map(|by| folio.end - 1 + by);
        Surroundings {
            has_trail: behind.all(|page| self.cached.contains(page)),
            has_lead: ahead.any(|page| self.cached.contains(page)),
            run: self.run,
            is_workspace: self.is_mapped,
        }
    }
}

/// What came of a write.
#[derive(Default)]
pub(crate) struct Dirtied {
    /// The pages that were not dirty before.
    pub(crate) pages: Pages,
    /// The file's pattern, if it was looked at.
    pub(crate) pattern: Option<Pattern>,
}

impl Machine {
    pub(crate) fn create(&mut self, wb: usize, kind: InodeKind) -> usize {
        let disk = &mut self.disks[self.wbs[wb].disk.0];
        self.files.push(File {
            kind,
            wb,
            base: SPACING.0 * disk.files,
            ..File::default()
        });
        disk.files += 1;
        self.files.len() - 1
    }

    /// Writes `range` of a file, for a task that has dirtied `earlier` pages since its last call.
    pub(crate) fn write(&mut self, file: usize, range: Range<u64>, earlier: Pages) -> Dirtied {
        let (wb, size) = (self.files[file].wb, self.files[file].cached.count());
        let mut dirtied = self.mark_dirty(file, range, earlier);
        let has_grown = self.files[file].cached.count() > size;
        if has_grown && self.disks[self.wbs[wb].disk.0].model.has_table {
            let table = self.table_of(wb);
            for page in TABLE_PAGES {
                let earlier = earlier.plus(dirtied.pages);
                dirtied.pages.0 += self.mark_dirty(table, page..page + 1, earlier).pages.0;
            }
        }
        dirtied
    }

    /// The table belongs to the cgroup that first changes it.
    fn table_of(&mut self, wb: usize) -> usize {
        let disk = self.wbs[wb].disk.0;
        let table = (self.disks[disk].table).unwrap_or_else(|| self.create(wb, InodeKind::Device));
        *self.disks[disk].table.insert(table)
    }

    /// Each run of clean pages is dirtied in one piece, as with large folios.
    fn mark_dirty(&mut self, index: usize, mut range: Range<u64>, earlier: Pages) -> Dirtied {
        let (file, mut dirtied) = (&mut self.files[index], Dirtied::default());
        file.cached.insert(range.clone());
        while let Some(folio) = file.dirty.gap_in(range.clone()) {
            let size = Pages(folio.end - folio.start);
            if is_sampled(earlier.plus(dirtied.pages), size) {
                file.run = file.run.after(folio.start, size);
                file.history = file.history.after(size, file.surroundings(&folio));
                dirtied.pattern = Some(file.pattern());
            }
            dirtied.pages.0 += size.0;
            range.start = folio.end;
            file.dirty.insert(folio);
        }
        let wb = &mut self.wbs[file.wb];
        wb.dirty(dirtied.pages);
        if file.listed.is_none() {
            file.listed = Some(self.now);
            wb.lists.waiting.push_back(index);
        }
        dirtied
    }

    /// Hands the disk the next run of dirty pages, or at `most` so many, and returns how many.
    pub(crate) fn submit(&mut self, file: usize, most: Pages) -> Pages {
        let file = &mut self.files[file];
        let Some(run) = file.dirty.take(file.cursor, most) else {
            return Pages::ZERO;
        };
        let wb = &mut self.wbs[file.wb];
        wb.submit(file.base + run.start..file.base + run.end);
        (file.cursor, file.ticket) = (run.end, wb.submitted());
        Pages(run.end - run.start)
    }

    /// Hands the disk all dirty pages of a file, as `fsync` does.
    pub(crate) fn submit_all(&mut self, file: usize) {
        self.files[file].cursor = 0;
        while self.submit(file, Pages::MAX) > Pages::ZERO {}
        self.unlist(file);
    }

    /// Drops the pages of a file, written or not.
    pub(crate) fn delete(&mut self, index: usize) {
        let file = &mut self.files[index];
        self.wbs[file.wb].counters.dirty.0 -= file.dirty.count().0;
        (file.cached, file.dirty) = Default::default();
        self.unlist(index);
    }

    fn unlist(&mut self, index: usize) {
        let file = &mut self.files[index];
        if file.listed.take().is_some() {
            self.wbs[file.wb].lists.remove(index);
        }
    }

    pub(crate) fn is_in_flight(&self, file: usize) -> bool {
        let file = &self.files[file];
        self.wbs[file.wb].counters.written < file.ticket
    }
}
