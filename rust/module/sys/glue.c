// SPDX-License-Identifier: GPL-2.0
/* Expands the lists of glue.h and the kernel's declaration macros. Nothing is decided here. */

#include <linux/device.h>
#include <linux/module.h>
#include <linux/sched/rt.h>
#include <linux/sched/signal.h>
#include <linux/static_call.h>
#include <trace/events/writeback.h>

#include "glue.h"

#if !defined(CONFIG_X86_64) || !defined(CONFIG_HAVE_STATIC_CALL)
#error "wbpace supports x86-64 only"
#endif
#if !defined(CONFIG_LIVEPATCH) || !defined(CONFIG_KPROBES) || !defined(CONFIG_KALLSYMS_ALL) || \
	!defined(CONFIG_CGROUP_WRITEBACK) || !defined(CONFIG_TRACEPOINTS) || !defined(CONFIG_PROC_FS)
#error "this kernel lacks an option that .config.fragment lists"
#endif

MODULE_INFO(livepatch, "Y");

#define ASSERT_TYPE(name, type) \
	static_assert(__builtin_types_compatible_p(typeof(name), type), #name " has another signature")

/* The replaced functions that have a prototype. scripts/check-prototypes covers the static ones. */
ASSERT_TYPE(wb_over_bg_thresh, bool(struct bdi_writeback *));
ASSERT_TYPE(bdi_get_min_bytes, u64(struct backing_dev_info *));
ASSERT_TYPE(bdi_get_max_bytes, u64(struct backing_dev_info *));
ASSERT_TYPE(bdi_set_min_bytes, int(struct backing_dev_info *, u64));
ASSERT_TYPE(bdi_set_max_bytes, int(struct backing_dev_info *, u64));
ASSERT_TYPE(bdi_set_min_ratio, int(struct backing_dev_info *, unsigned int));
ASSERT_TYPE(bdi_set_max_ratio, int(struct backing_dev_info *, unsigned int));
ASSERT_TYPE(bdi_set_min_ratio_no_scale, int(struct backing_dev_info *, unsigned int));
ASSERT_TYPE(bdi_set_max_ratio_no_scale, int(struct backing_dev_info *, unsigned int));

/* The tracepoints that probes.rs listens to. */
typedef void folio_probe(void *data, struct folio *folio, struct address_space *mapping);
ASSERT_TYPE(check_trace_callback_type_writeback_dirty_folio, void(folio_probe *));
ASSERT_TYPE(check_trace_callback_type_folio_wait_writeback, void(folio_probe *));
ASSERT_TYPE(dirty_expire_interval, unsigned int);
ASSERT_TYPE(block_class, struct class);

#define DEFINE_IMPORT(result, name, parameters, arguments)			\
	ASSERT_TYPE(name, result parameters);					\
	DEFINE_STATIC_CALL_NULL(wbpace_##name, name);				\
	result wbpace_##name parameters						\
	{									\
		return static_call(wbpace_##name) arguments;			\
	}									\
	void wbpace_bind_##name(unsigned long address)				\
	{									\
		static_call_update(wbpace_##name, (typeof(&name))address);	\
	}
WBPACE_IMPORTS(DEFINE_IMPORT)

/* In chore.rs. */
void wbpace_chore_run(struct work_struct *work);
static DECLARE_WORK(wbpace_chore, wbpace_chore_run);

#define DEFINE_INLINE(result, name, parameters, expression) \
	result wbpace_##name parameters { return expression; }
WBPACE_INLINES(DEFINE_INLINE)

/* In sysfs.rs. */
ssize_t wbpace_attribute_show(struct device *dev, struct device_attribute *attr, char *page);
ssize_t wbpace_attribute_store(struct device *dev, struct device_attribute *attr, const char *text,
			       size_t length);

#define DEFINE_FILE(name, mode) \
	static DEVICE_ATTR(name, mode, wbpace_attribute_show, wbpace_attribute_store);
WBPACE_FILES(DEFINE_FILE)

#define LIST_FILE(name, mode) &dev_attr_##name.attr,
static struct attribute *attributes[] = { WBPACE_FILES(LIST_FILE) NULL };

const struct attribute_group wbpace_attribute_group = { .name = "wbpace", .attrs = attributes };

/* In sysfs.rs. */
int wbpace_parameter_get(char *page, const struct kernel_param *param);
int wbpace_parameter_set(const char *text, const struct kernel_param *param);

static const struct kernel_param_ops parameter_ops = {
	.get = wbpace_parameter_get,
	.set = wbpace_parameter_set,
};

module_param_cb(policy, &parameter_ops, NULL, 0644);
MODULE_PARM_DESC(policy, "adaptive (default), classic or threshold");
module_param_cb(backlog_ms, &parameter_ops, NULL, 0644);
MODULE_PARM_DESC(backlog_ms, "time in which a device can write its backlog; 0 is no bound (default 2000)");
module_param_cb(backlog_scope, &parameter_ops, NULL, 0644);
MODULE_PARM_DESC(backlog_scope, "whom that holds back: streams, all, or auto (default): all once backlog_ms is set");
module_param_cb(backlog_origin, &parameter_ops, NULL, 0444);
MODULE_PARM_DESC(backlog_origin, "module if backlog_ms has been set, or else default (read-only)");
module_param_cb(objects, &parameter_ops, NULL, 0444);
MODULE_PARM_DESC(objects, "number of device and writeback states (read-only)");
