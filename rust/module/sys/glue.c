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
ASSERT_TYPE(check_trace_callback_type_folio_wait_writeback, void(folio_probe *));
ASSERT_TYPE(dirty_expire_interval, unsigned int);
ASSERT_TYPE(block_class, struct class);
ASSERT_TYPE(cgroup_mutex, struct mutex);

#define DEFINE_CALL(result, name, parameters, arguments)			\
	DEFINE_STATIC_CALL_NULL(wbpace_##name, wbpace_##name);			\
	void wbpace_bind_##name(unsigned long address)				\
	{									\
		static_call_update(wbpace_##name,				\
				   (typeof(&wbpace_##name))address);		\
	}
WBPACE_IMPORTS(DEFINE_CALL)
WBPACE_ORIGINALS(DEFINE_CALL)

#define DEFINE_IMPORT(result, name, parameters, arguments)			\
	ASSERT_TYPE(name, result parameters);					\
	result wbpace_##name parameters						\
	{									\
		return static_call(wbpace_##name) arguments;			\
	}
WBPACE_IMPORTS(DEFINE_IMPORT)

/*
 * Livepatch looks only for the replacements on a stack, so these must leave no frame of their own.
 * The compiler would leave one under CONFIG_FRAME_POINTER.
 */
#define DEFINE_ORIGINAL(result, name, parameters, arguments)			\
	asm(".pushsection .text, \"ax\"\n"					\
	    ASM_FUNC_ALIGN "\n"							\
	    ".globl wbpace_" #name "\n"						\
	    ".type wbpace_" #name ", @function\n"				\
	    "wbpace_" #name ": jmp " STATIC_CALL_TRAMP_STR(wbpace_##name) "\n"	\
	    ".size wbpace_" #name ", . - wbpace_" #name "\n"			\
	    ".popsection");
WBPACE_ORIGINALS(DEFINE_ORIGINAL)

/* In chore.rs. */
void wbpace_chore_run(struct work_struct *work);
static DECLARE_WORK(wbpace_chore, wbpace_chore_run);
void wbpace_tidying_run(struct work_struct *work);
static DECLARE_DEFERRABLE_WORK(wbpace_tidying, wbpace_tidying_run);

#define DEFINE_INLINE(result, name, parameters, expression) \
	result wbpace_##name parameters { return expression; }
WBPACE_INLINES(DEFINE_INLINE)
