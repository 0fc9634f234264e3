// SPDX-License-Identifier: GPL-2.0
/* Expands the kernel's macros for the files of files.rs and the parameters of parameters.rs. */

#include <linux/device.h>
#include <linux/module.h>

#include "../sys/glue.h"

MODULE_VERSION(WBPACE_VERSION);

/* The files of /sys/class/bdi/<bdi>/wbpace/: X(name, mode). */
#define WBPACE_FILES(X)									\
	X(policy, 0644) X(backlog_ms, 0644) X(bandwidth, 0444) X(backlog, 0444)		\
	X(written, 0444) X(limit, 0444) X(bound, 0444) X(pos_ratio, 0444)		\
	X(dirty_ratelimit, 0444) X(pause_count, 0444) X(pause_total_ms, 0444)		\
	X(backlog_scope, 0644) X(backlog_origin, 0444) X(removable, 0644)		\
	X(removable_origin, 0444) X(treatment, 0444) X(reason, 0444)			\
	X(watchdog, 0644) X(watchdog_count, 0444) X(watchdog_policy, 0444)		\
	X(watchdog_bound, 0444) X(watchdog_backlog, 0444) X(watchdog_limit, 0444)	\
	X(watchdog_held_ms, 0444) X(drain_ms, 0444) X(payer, 0444)			\
	X(removable_reason, 0444) X(system_use, 0644) X(pending, 0444)			\
	X(finish_state, 0444) X(change_count, 0444) X(synced_count, 0644)		\
	X(write_errors, 0444) X(filesystem_count, 0444) X(sync_waits, 0444)

#define DEFINE_FILE(name, mode) \
	static DEVICE_ATTR(name, mode, wbpace_attribute_show, wbpace_attribute_store);
WBPACE_FILES(DEFINE_FILE)

#define LIST_FILE(name, mode) &dev_attr_##name.attr,
static struct attribute *attributes[] = { WBPACE_FILES(LIST_FILE) NULL };

const struct attribute_group wbpace_attribute_group = { .name = "wbpace", .attrs = attributes };

module_param_cb(policy, &wbpace_parameter_ops, NULL, 0644);
MODULE_PARM_DESC(policy, "adaptive (default), classic, threshold, or kernel: the stock code decides");
module_param_cb(backlog_ms, &wbpace_parameter_ops, NULL, 0644);
MODULE_PARM_DESC(backlog_ms, "time in which a device can write its backlog; 0 is no bound (default 2000)");
module_param_cb(backlog_scope, &wbpace_parameter_ops, NULL, 0644);
MODULE_PARM_DESC(backlog_scope, "whom that holds back: streams, all, or auto (default): all once backlog_ms is set");
module_param_cb(backlog_origin, &wbpace_parameter_ops, NULL, 0444);
MODULE_PARM_DESC(backlog_origin, "module if backlog_ms has been set, or else default (read-only)");
module_param_cb(objects, &wbpace_parameter_ops, NULL, 0444);
MODULE_PARM_DESC(objects, "number of device and writeback states (read-only)");
module_param_cb(watchdog_count, &wbpace_parameter_ops, NULL, 0444);
MODULE_PARM_DESC(watchdog_count, "how often a device has been handed to the stock code (read-only)");
