# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A bulk import into SQLite under scattered keys, with syncing off: the same pages are written again and again.
volume hdd ext4
timed sqlite3 /mnt/db 'PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF;
	CREATE TABLE t (key INTEGER PRIMARY KEY, value BLOB);
	WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)
	INSERT INTO t SELECT i * 2654435761 % 4294967296, zeroblob(600) FROM n'
