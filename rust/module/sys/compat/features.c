// SPDX-License-Identifier: GPL-2.0
/*
 * Compile tests for what differs between kernels. scripts/find-features defines WBPACE_HAS_<NAME> for each TEST_<NAME>
 * that compiles. Distributions backport interfaces, so the kernel's version would not tell.
 */
#include <linux/cgroup.h>
#include <linux/fs.h>
#include <linux/srcu.h>
#include <linux/tracepoint.h>
#include <linux/writeback.h>

#ifdef TEST_FAST_SRCU
DEFINE_STATIC_SRCU_FAST(test);
#endif

/* Without this feature, a tracepoint's probes run with preemption off. */
#ifdef TEST_TRACEPOINT_SRCU
void *test[] = { srcu_read_lock_fast_notrace, &tracepoint_srcu };
#endif

/* The structure became public, and gained "limit", when the tracepoint began to take it as an argument. */
#ifdef TEST_THROTTLE_CONTROL
int test = offsetof(struct dirty_throttle_control, limit);
#endif

#ifdef TEST_CSS_RSTAT
void *test = css_rstat_flush;
#endif

#ifdef TEST_INODE_STATE
void *test = inode_state_set;
#endif

#ifdef TEST_KERNFS_RCU_PARENT
int test = offsetof(struct kernfs_node, __parent);
#endif
