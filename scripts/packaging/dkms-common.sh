# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# What dkms-build and dkms-tree share. Both take RELEASE and HEADERS.

[ $# = 2 ] || {
	echo "usage: ${0##*/} RELEASE HEADERS" >&2
	exit 2
}
release=$1
headers=$2
cache=/var/cache/wbpace-dkms
advice=$cache/$release.advice

# advise REASON [LINE...]: gives up on this kernel.
advise() {
	{
		echo "wbpace: not built for kernel $release: $1"
		shift
		for line; do echo "  $line"; done
	} | tee "$advice" >&2
	exit 1
}

again="Then: dkms autoinstall -k $release"

option() { sed -n "s/^CONFIG_$1=//p" "$headers/.config" | tr -d '"'; }

# Rust's symbol names depend on the compiler's exact version, so no other one will do.
choose_compiler() {
	wanted=$(option RUSTC_VERSION_TEXT)
	number=$(echo "$wanted" | cut -d' ' -f2)
	for rustc in rustc /usr/bin/rustc "rustc-${number%.*}"; do
		[ "$("$rustc" --version 2>/dev/null)" = "$wanted" ] || continue
		export MAKEFLAGS="RUSTC=$rustc"
		return
	done
	package=$(apt-cache madison rustc 2>/dev/null | tr -d ' ' | cut -d'|' -f2 | grep -m1 "^${number}[+~-]")
	remedy="Install the rustc $number and rust-src that built the kernel, as rustc or rustc-${number%.*}."
	[ -z "$package" ] || remedy="Run: apt install rustc=$package rust-src=$package"
	advise "it was built by \"$wanted\", and here is \"$(rustc --version 2>/dev/null || echo no rustc)\"." \
		"$remedy" "$again"
}
