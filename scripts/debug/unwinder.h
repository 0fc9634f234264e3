/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Included ahead of the debug kernel's stack unwinder. KASAN and kmemleak unwind for every allocation,
 * and lockdep would record the unwinder's RCU lock for every frame. Disabling preemption is as good a
 * read section, and is not recorded.
 */
#include <linux/preempt.h>
#include <linux/rcupdate.h>

#define class_rcu_t class_preempt_notrace_t
#define class_rcu_constructor class_preempt_notrace_constructor
#define class_rcu_destructor class_preempt_notrace_destructor
