# SPDX-License-Identifier: GPL-2.0
# For each input line, a list of debugfs bdi directories, prints for each device that has been written:
#   UPTIME BDI BACKLOG_KIB LIMIT_KIB DIRTIED_KIB
# The limit is the module's, or else the device's share of the stock dirty limit.

function first_word(file, line, word) {
	if ((getline line <file) > 0)
		split(line, word, " ")
	close(file)
	return word[1]
}

function sample(directory, time, file, line, word, kib, name, limit) {
	file = directory "/stats"
	while (!("BdiDirtied:" in kib) && (getline line <file) > 0) {
		split(line, word, " ")
		kib[word[1]] = word[2]
	}
	close(file)
	if (kib["BdiDirtied:"] + 0 == 0)
		return
	name = directory
	sub(/.*\//, "", name)
	limit = first_word("/sys/class/bdi/" name "/wbpace/limit")
	printf "%s %s %.0f %.0f %s\n", time, name, kib["BdiWriteback:"] + kib["BdiReclaimable:"],
		(limit == "" ? kib["BdiDirtyThresh:"] : limit / 1024), kib["BdiDirtied:"]
}

{
	now = first_word("/proc/uptime")
	for (i = 1; i <= NF; i++)
		sample($i, now)
	fflush()
}
