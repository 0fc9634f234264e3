// SPDX-License-Identifier: GPL-2.0
/* Expands the lists of glue.h. Nothing is decided here. */

#include <linux/compat.h>
#include <linux/device.h>
#include <linux/freezer.h>
#include <linux/module.h>
#include <linux/sched/rt.h>
#include <linux/sched/signal.h>
#include <linux/static_call.h>
#include <asm/syscall.h>
#include <trace/events/filemap.h>
#include <trace/events/writeback.h>

#include "glue.h"

/* A kernel without livepatch refuses to load a module with this tag. */
#ifdef CONFIG_LIVEPATCH
MODULE_INFO(livepatch, "Y");
#endif

module_param_cb(hook, &wbpace_hook_ops, NULL, 0444);
MODULE_PARM_DESC(hook, "livepatch, ftrace, or auto (default): livepatch if the kernel has it");

#define ASSERT_TYPE(name, type) \
	static_assert(__builtin_types_compatible_p(typeof(name), type), #name " has another signature")

/* The replaced functions that have a prototype. scripts/check-prototypes covers the static ones. */
ASSERT_TYPE(wb_update_bandwidth, void(struct bdi_writeback *));
ASSERT_TYPE(wb_over_bg_thresh, bool(struct bdi_writeback *));
ASSERT_TYPE(blkcg_maybe_throttle_current, void(void));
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
typedef void turn_probe(void *data, struct inode *inode, struct writeback_control *wbc,
			unsigned long nr_to_write);
ASSERT_TYPE(check_trace_callback_type_writeback_single_inode_start, void(turn_probe *));
typedef void mark_probe(void *data, struct inode *inode, int flags);
ASSERT_TYPE(check_trace_callback_type_writeback_dirty_inode, void(mark_probe *));
typedef void error_probe(void *data, struct address_space *mapping, errseq_t error);
ASSERT_TYPE(check_trace_callback_type_filemap_set_wb_err, void(error_probe *));

/* The functions that kprobes.rs listens to. */
ASSERT_TYPE(file_check_and_advance_wb_err, int(struct file *));
ASSERT_TYPE(sync_inodes_sb, void(struct super_block *));
ASSERT_TYPE(inode_set_ctime_current, struct timespec64(struct inode *));
ASSERT_TYPE(file_path, char *(struct file *, char *, int));

ASSERT_TYPE(dirty_expire_interval, unsigned int);
ASSERT_TYPE(bdi_list, struct list_head);
ASSERT_TYPE(block_class, struct class);
ASSERT_TYPE(cgroup_mutex, struct mutex);

/*
 * In assembly, because a jump to the stock code must leave no frame in the module. The compiler would
 * leave one under CONFIG_FRAME_POINTER.
 */
#define DEFINE_JUMP(name, instructions)						\
	asm(".pushsection .text, \"ax\"\n"					\
	    ".balign " __stringify(CONFIG_FUNCTION_ALIGNMENT) "\n"		\
	    ".globl wbpace_" #name "\n"						\
	    ".type wbpace_" #name ", %function\n"				\
	    "wbpace_" #name ": " instructions "\n"				\
	    ".size wbpace_" #name ", . - wbpace_" #name "\n"			\
	    ".popsection");

#ifdef CONFIG_X86_64
#define DEFINE_CALL(result, name, parameters, arguments)			\
	DEFINE_STATIC_CALL_NULL(wbpace_##name, wbpace_##name);			\
	void wbpace_bind_##name(unsigned long address)				\
	{									\
		static_call_update(wbpace_##name,				\
				   (typeof(&wbpace_##name))address);		\
	}
#define DEFINE_IMPORT(result, name, parameters, arguments)			\
	result wbpace_##name parameters						\
	{									\
		return static_call(wbpace_##name) arguments;			\
	}
#define DEFINE_ORIGINAL(result, name, parameters, arguments)			\
	DEFINE_JUMP(name, "jmp " STATIC_CALL_TRAMP_STR(wbpace_##name))
#else
/* The targets have no BTI landing pad, and "ret" is the only indirect branch that needs none. */
#ifdef CONFIG_ARM64_BTI_KERNEL
#define BRANCH "ret"
#else
#define BRANCH "br"
#endif
#define DEFINE_CALL(result, name, parameters, arguments)			\
	unsigned long wbpace_target_##name __ro_after_init __visible;		\
	void wbpace_bind_##name(unsigned long address)				\
	{									\
		wbpace_target_##name = address;					\
	}
#define DEFINE_ORIGINAL(result, name, parameters, arguments)			\
	DEFINE_JUMP(name, "adrp x16, wbpace_target_" #name "\n"			\
			  "ldr x16, [x16, :lo12:wbpace_target_" #name "]\n"	\
			  BRANCH " x16")
#define DEFINE_IMPORT DEFINE_ORIGINAL
#endif

#define ASSERT_IMPORT(result, name, parameters, arguments) ASSERT_TYPE(name, result parameters);
WBPACE_IMPORTS(ASSERT_IMPORT)
WBPACE_IMPORTS(DEFINE_CALL)
WBPACE_IMPORTS(DEFINE_IMPORT)
WBPACE_ORIGINALS(DEFINE_CALL)
WBPACE_ORIGINALS(DEFINE_ORIGINAL)

/* For hook/srcu.rs. */
COMPAT_DEFINE_SRCU(wbpace_srcu);

/* In work.rs. */
void wbpace_work_run(struct work_struct *work);
static DECLARE_DELAYED_WORK(wbpace_work, wbpace_work_run);
void wbpace_tidying_run(struct work_struct *work);
static DECLARE_DEFERRABLE_WORK(wbpace_tidying, wbpace_tidying_run);
void wbpace_finishing_run(struct work_struct *work);
static DECLARE_DELAYED_WORK(wbpace_finishing, wbpace_finishing_run);

#define DEFINE_INLINE(result, name, parameters, expression) \
	result wbpace_##name parameters { return expression; }
WBPACE_INLINES(DEFINE_INLINE)
