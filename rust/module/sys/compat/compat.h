/* SPDX-License-Identifier: GPL-2.0 */
/* Hides from glue.h what differs between kernels. features.c has the tests. */
#ifndef WBPACE_COMPAT_H
#define WBPACE_COMPAT_H

#include <linux/cgroup.h>
#include <linux/fs.h>
#include <linux/srcu.h>
#include <linux/tracepoint.h>
#include <linux/writeback.h>

#include <features.h>

#ifdef WBPACE_HAS_FAST_SRCU
#define COMPAT_DEFINE_SRCU(name) DEFINE_STATIC_SRCU_FAST(name)
#define compat_srcu_enter(domain) ((unsigned long __force)srcu_read_lock_fast(domain))
#define compat_srcu_leave(domain, token) \
	srcu_read_unlock_fast(domain, (struct srcu_ctr __percpu __force *)(token))
#else
#define COMPAT_DEFINE_SRCU(name) DEFINE_STATIC_SRCU(name)
#define compat_srcu_enter(domain) srcu_read_lock(domain)
#define compat_srcu_leave(domain, token) srcu_read_unlock(domain, token)
#endif

#ifdef WBPACE_HAS_TRACEPOINT_SRCU
#define compat_tracepoint_enter() ((unsigned long __force)srcu_read_lock_fast_notrace(&tracepoint_srcu))
#define compat_tracepoint_leave(token) \
	srcu_read_unlock_fast_notrace(&tracepoint_srcu, (struct srcu_ctr __percpu __force *)(token))
#else
#define compat_tracepoint_enter() ({ preempt_disable_notrace(); 0; })
#define compat_tracepoint_leave(token) ({ preempt_enable_notrace(); })
#endif

#ifdef WBPACE_HAS_THROTTLE_CONTROL
#define COMPAT_PAUSE_EVENT(X)								\
	X(int, __traceiter_balance_dirty_pages,						\
	  (void *data, struct bdi_writeback *wb, struct dirty_throttle_control *dtc,	\
	   unsigned long base, unsigned long rate, unsigned long pages,			\
	   unsigned long period, long pause, unsigned long start),			\
	  (data, wb, dtc, base, rate, pages, period, pause, start))
#else
/* The first fields of a private structure. trial.rs checks the offset of "wb" before anything relies on it. */
struct dirty_throttle_control {
	void *domains[2];
	struct bdi_writeback *wb;
};
#define COMPAT_PAUSE_EVENT(X)								\
	X(int, __traceiter_balance_dirty_pages,						\
	  (void *data, struct bdi_writeback *wb, unsigned long thresh,			\
	   unsigned long bg_thresh, unsigned long dirty, unsigned long wb_thresh,	\
	   unsigned long wb_dirty, unsigned long base, unsigned long rate,		\
	   unsigned long pages, unsigned long period, long pause, unsigned long start),	\
	  (data, wb, thresh, bg_thresh, dirty, wb_thresh, wb_dirty, base, rate, pages,	\
	   period, pause, start))
#endif

#ifdef WBPACE_HAS_CSS_RSTAT
#define COMPAT_RSTAT_FLUSH(X) X(void, css_rstat_flush, (struct cgroup_subsys_state *css), (css))
#else
#define COMPAT_RSTAT_FLUSH(X) X(void, cgroup_rstat_flush, (struct cgroup *cgrp), (cgrp))
#endif

#ifndef WBPACE_HAS_INODE_STATE
#define inode_state_read_once(inode) READ_ONCE((inode)->i_state)
#define inode_state_set(inode, bits) ({ WRITE_ONCE((inode)->i_state, (inode)->i_state | (bits)); })
#endif

#ifdef WBPACE_HAS_KERNFS_RCU_PARENT
#define compat_kernfs_parent(node) rcu_access_pointer((node)->__parent)
#else
#define compat_kernfs_parent(node) READ_ONCE((node)->parent)
#endif

/*
 * Zoned XFS raises the flusher's minimum chunk size. Older kernels have no such field, and keep the
 * constant private.
 */
#ifdef MIN_WRITEBACK_PAGES
#define compat_needs_long_turns(inode) ((inode)->i_sb->s_min_writeback_pages > MIN_WRITEBACK_PAGES)
#else
#define compat_needs_long_turns(inode) false
#endif

#endif
