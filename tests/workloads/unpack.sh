# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Unpacking the kernel's headers: thousands of small files.
volume hdd ext4
timed tar -xf /headers.tar -C /mnt --no-same-owner --no-same-permissions --exclude='*netfilter*'
