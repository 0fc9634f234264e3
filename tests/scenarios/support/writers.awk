# SPDX-License-Identifier: GPL-2.0
# Reduces the latency logs of one group of fio writers, a file each, to:
#   progress GROUP KIB...         one line a writer: what it wrote in each half second
#   latency GROUP NS COUNT        writes by their duration, rounded down to two digits

function finish(slot, line) {
	line = "progress " group
	for (slot = 0; slot <= last; slot++) {
		line = line " " int(bytes[slot] / 1024)
		bytes[slot] = 0
	}
	print line
}

FNR == 1 && NR > 1 { finish() }

{
	last = int($1 / 500)
	bytes[last] += $4
	# The field starts with a space.
	count[substr($2, 2, 2) substr("000000000000000", 4, length($2) - 3)]++
}

END {
	if (NR)
		finish()
	for (ns in count)
		print "latency", group, ns, count[ns]
}
