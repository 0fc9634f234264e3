# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A second greedy writer joins the first after 8 s on a 50 MiB/s device: does it get its half?
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
disk hdd 50
exec 3</dev/hdd
writers first /dev/hdd 32 --size=16g &
first=$!
sleep 8
must writers second /dev/hdd 24 --offset=32g --size=16g
must wait "$first"
share() {
	second=$(rate_mib second "$1" "$2")
	calc "100 * $second / ($second + $(rate_mib first $(($1 + 8)) $(($2 + 8))))"
}
result early_share_pct "$(share 0 4)"
result share_pct "$(share 16 23)"
