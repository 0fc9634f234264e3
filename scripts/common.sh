# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Paths and helpers for the scripts of this checkout.

top=$(cd "$(dirname "$0")" && pwd -P)
until [ -e "$top/scripts/common.sh" ] || [ "$top" = / ]; do top=$(dirname "$top"); done
cache=${WBPACE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/wbpace}
export top cache

progress() { echo "==> $*" >&2; }

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

# digest FILE...: a short hash of the files' contents, to name what is cached from them.
digest() { cat "$@" | sha256sum | cut -c1-16; }

# lock NAME: holds the named lock until unlock or exit, so that parallel runs share one cache.
lock() {
	exec 9>"$cache/$1.lock"
	flock 9
}
unlock() { exec 9>&-; }

# words FILE: the words of a list with comments, one a line.
words() { sed 's/#.*//' "$1" | xargs -n 1; }

# pack DIR: the directory as an initramfs, on standard output.
pack() { (cd "$1" && find . | cpio --quiet -o -H newc -R 0:0); }
