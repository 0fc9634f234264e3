# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# What a suite sources. Documentation/testing.md shows how to write one.
# Sizes are in KiB, rates in KiB/s and times in ms, unless a name says otherwise.

MiB=1024
page_kib=$(awk '/^KernelPageSize:/ { print $2; exit }' /proc/self/smaps)
scratch=/tmp/test
cgroups=/sys/fs/cgroup

# shellcheck source=tests/guest/lib/check.sh
. "${0%/*}/../lib/check.sh"
# shellcheck source=tests/guest/lib/module.sh
. "${0%/*}/../lib/module.sh"
# shellcheck source=tests/guest/lib/sandbox.sh
. "${0%/*}/../lib/sandbox.sh"
# shellcheck source=tests/guest/lib/plan.sh
. "${0%/*}/../lib/plan.sh"
# shellcheck source=tests/guest/lib/devices.sh
. "${0%/*}/../lib/devices.sh"
# shellcheck source=tests/guest/lib/filesystems.sh
. "${0%/*}/../lib/filesystems.sh"
# shellcheck source=tests/guest/lib/writers.sh
. "${0%/*}/../lib/writers.sh"
# shellcheck source=tests/guest/lib/measure.sh
. "${0%/*}/../lib/measure.sh"
# shellcheck source=tests/guest/lib/trace.sh
. "${0%/*}/../lib/trace.sh"
# shellcheck source=tests/guest/lib/outage.sh
. "${0%/*}/../lib/outage.sh"
# shellcheck source=tests/guest/lib/treatment.sh
. "${0%/*}/../lib/treatment.sh"
# shellcheck source=tests/guest/lib/races.sh
. "${0%/*}/../lib/races.sh"
# shellcheck source=tests/guest/lib/sticks.sh
. "${0%/*}/../lib/sticks.sh"
