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

# The guest's architecture. "flavour" names its kernel in the cache and in build/, and "programs" is
# where ours are built for it. Kbuild reads ARCH and CROSS_COMPILE too.
case ${ARCH:-x86_64} in
x86_64 | amd64 | x86)
	unset ARCH
	debian_arch=amd64 triplet=x86_64-linux-gnu flavour=${KERNEL:-newest} programs=$top/build/bin
	;;
arm64 | aarch64)
	export ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-
	debian_arch=arm64 triplet=aarch64-linux-gnu flavour=arm64-${KERNEL:-newest} programs=$top/build/arm64-bin
	;;
*) die "ARCH=$ARCH is not x86_64 or arm64" ;;
esac
export debian_arch triplet flavour programs

# logged COMMAND...: keeps the command's output in build/setup.log, and shows its end if the command fails.
logged() {
	mkdir -p "$top/build"
	_log=$top/build/setup.log
	# Not as a condition, which would switch "set -e" off inside a function.
	set +e
	(
		set -e
		"$@"
	) >>"$_log" 2>&1
	_status=$?
	set -e
	[ $_status != 0 ] || return 0
	tail -n 60 "$_log" >&2
	die "a step failed; all of its output is in build/setup.log"
}

# digest FILE...: a short hash of the files' contents, to name what is cached from them.
digest() { cat "$@" | sha256sum | cut -c1-16; }

# lock NAME: holds the named lock until unlock or exit, so that parallel runs share one cache.
lock() {
	exec 9>"$cache/$1.lock"
	flock 9
}
unlock() { exec 9>&-; }

# words FILE...: the words of lists with comments, one a line.
words() { sed 's/#.*//' "$@" | xargs -n 1; }

# pack DIR: the directory as an initramfs, on standard output.
pack() { (cd "$1" && find . | cpio --quiet -o -H newc -R 0:0); }
