# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh disable=SC2034,SC2154 # read by install and uninstall, after common.sh
# Where things are installed.

: "${DESTDIR:=}" "${PREFIX:=/usr/local}"
case $PREFIX in
*[!A-Za-z0-9_./+-]* | [!/]*) die "PREFIX=$PREFIX is not an absolute path of letters, digits and _./+-" ;;
esac
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$top/Cargo.toml")
prefix=$DESTDIR$PREFIX

program=$prefix/bin/wbpace
manual=$prefix/share/man/man8/wbpace.8
bash_completion=$prefix/share/bash-completion/completions/wbpace
zsh_completion=$prefix/share/zsh/site-functions/_wbpace
fish_completion=$prefix/share/fish/vendor_completions.d/wbpace.fish
unit=$prefix/lib/systemd/system/wbpace.service
module_unit=$prefix/lib/systemd/system/wbpace-module.service
user_unit=$prefix/lib/systemd/user/wbpace-notify.service
udev_rules=$prefix/lib/udev/rules.d/90-wbpace.rules
alerts=$prefix/share/wbpace/wbpace-alerts.yml
# The tool and DKMS look in these places whatever the prefix.
settings=$DESTDIR/etc/wbpace.toml
sources=$DESTDIR/usr/src/wbpace-$version
