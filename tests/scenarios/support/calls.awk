# SPDX-License-Identifier: GPL-2.0
# Prints the nanoseconds of each balance_dirty_pages() call, less those of schedule() within it, from
# function_graph lines of the form "CPU) TASK | DURATION us | FUNCTION".

$2 !~ / us/ { next }
$3 ~ /schedule/ { scheduling[$1] += $2 }
$3 ~ /balance_dirty_pages/ {
	printf "%.0f\n", ($2 - scheduling[$1]) * 1000
	scheduling[$1] = 0
}
