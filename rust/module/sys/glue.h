/* SPDX-License-Identifier: GPL-2.0 */
/* What Rust cannot reach by itself: macros and inline functions. This is bindgen's input. */
#ifndef WBPACE_GLUE_H
#define WBPACE_GLUE_H

#include <linux/backing-dev.h>
#include <linux/blk-cgroup.h>
#include <linux/blkdev.h>
#include <linux/cgroup.h>
#include <linux/delay.h>
#include <linux/fdtable.h>
#include <linux/fs_struct.h>
#include <linux/ftrace.h>
#include <linux/ioprio.h>
#include <linux/kallsyms.h>
#include <linux/kprobes.h>
#include <linux/livepatch.h>
#include <linux/major.h>
#include <linux/memcontrol.h>
#include <linux/mmc/card.h>
#include <linux/mmc/host.h>
#include <linux/mount.h>
#include <linux/pagemap.h>
#include <linux/part_stat.h>
#include <linux/pid_namespace.h>
#include <linux/proc_fs.h>
#include <linux/sched/jobctl.h>
#include <linux/seq_file.h>
#include <linux/srcu.h>
#include <linux/unistd.h>
#include <linux/writeback.h>

#include "compat/compat.h"

/* No header declares these, so scripts/check-prototypes checks them. */
struct kernfs_node *kernfs_get_active(struct kernfs_node *kn);
void kernfs_put_active(struct kernfs_node *kn);

/*
 * Functions that the kernel does not export: X(result, name, parameters, arguments).
 *
 * Under indirect branch tracking, a call through a pointer to such a function faults. So each gets its own
 * jump, on x86 a static call. wbpace_bind_NAME() sets the target, and wbpace_NAME() calls it.
 */
#define WBPACE_IMPORTS(X)								\
	X(unsigned long, kallsyms_lookup_name, (const char *name), (name))		\
	X(unsigned long, ftrace_location, (unsigned long address), (address))		\
	X(struct backing_dev_info *, bdi_get_by_id, (u64 id), (id))			\
	X(struct kernfs_node *, kernfs_get_active, (struct kernfs_node *node), (node))	\
	X(void, kernfs_put_active, (struct kernfs_node *node), (node))			\
	X(void, wb_update_bandwidth, (struct bdi_writeback *wb), (wb))			\
	X(unsigned long, wb_calc_thresh, (struct bdi_writeback *wb, unsigned long thresh),\
	  (wb, thresh))									\
	X(int, io_schedule_prepare, (void), ())						\
	X(void, io_schedule_finish, (int token), (token))				\
	X(void, wb_start_background_writeback, (struct bdi_writeback *wb), (wb))	\
	X(void, fprop_fraction_percpu,							\
	  (struct fprop_global *all, struct fprop_local_percpu *own,			\
	   unsigned long *part, unsigned long *whole), (all, own, part, whole))		\
	X(struct wb_domain *, mem_cgroup_wb_domain, (struct bdi_writeback *wb), (wb))	\
	X(void, mem_cgroup_wb_stats,							\
	  (struct bdi_writeback *wb, unsigned long *file, unsigned long *headroom,	\
	   unsigned long *dirty, unsigned long *writeback),				\
	  (wb, file, headroom, dirty, writeback))					\
	X(void, mem_cgroup_flush_foreign, (struct bdi_writeback *wb), (wb))		\
	X(void, mem_cgroup_flush_stats, (struct mem_cgroup *memcg), (memcg))		\
	COMPAT_RSTAT_FLUSH(X)								\
	X(unsigned long, memcg_page_state, (struct mem_cgroup *memcg, int item),	\
	  (memcg, item))								\
	COMPAT_PAUSE_EVENT(X)								\
	X(int, __traceiter_global_dirty_state,						\
	  (void *data, unsigned long background, unsigned long limit),			\
	  (data, background, limit))							\
	X(int, __traceiter_bdi_dirty_ratelimit,						\
	  (void *data, struct bdi_writeback *wb, unsigned long dirty_rate,		\
	   unsigned long rate), (data, wb, dirty_rate, rate))

/*
 * Replaced functions whose original code is still called. wbpace_bind_stock_NAME() sets the target to the
 * instruction after the function's ftrace site, and wbpace_stock_NAME() jumps there.
 */
#define WBPACE_ORIGINALS(X)								\
	X(int, stock_balance_dirty_pages,						\
	  (struct bdi_writeback *wb, unsigned long pages, unsigned int flags),		\
	  (wb, pages, flags))								\
	X(void, stock_update_bandwidth,							\
	  (struct dirty_throttle_control *global, struct dirty_throttle_control *memcg,	\
	   bool with_rate), (global, memcg, with_rate))					\
	X(void, stock_bandwidth_wrapper, (struct bdi_writeback *wb), (wb))		\
	X(bool, stock_over_bg_thresh, (struct bdi_writeback *wb), (wb))			\
	X(void, stock_throttle_current, (void), ())					\
	X(void, stock_release_writeback, (struct work_struct *work), (work))

#define WBPACE_DECLARE_IMPORT(result, name, parameters, arguments)	\
	result wbpace_##name parameters;				\
	void wbpace_bind_##name(unsigned long address);
WBPACE_IMPORTS(WBPACE_DECLARE_IMPORT)
WBPACE_ORIGINALS(WBPACE_DECLARE_IMPORT)

#ifdef CONFIG_TASK_XACCT
#define WBPACE_XACCT(field) (current->ioac.field)
#else
#define WBPACE_XACCT(field) 0
#endif

/*
 * Bit 0 of a lock's owner word is set if it has waiters. On RT, rwsem_is_contended() would count a writer
 * that merely holds the lock, so the rwsem's rtmutex is tested.
 */
#ifdef CONFIG_PREEMPT_RT
#define WBPACE_RT_WANTED(lock) ((unsigned long)READ_ONCE((lock)->rtmutex.owner) & 1)
#define WBPACE_MUTEX_WANTED(lock) WBPACE_RT_WANTED(lock)
#define WBPACE_RWSEM_WANTED(lock) WBPACE_RT_WANTED(&(lock)->rwbase)
#else
#define WBPACE_MUTEX_WANTED(lock) (atomic_long_read(&(lock)->owner) & 1)
#define WBPACE_RWSEM_WANTED(lock) rwsem_is_contended(lock)
#endif

/* Inline functions and macros: X(result, name, parameters, expression). */
#define WBPACE_INLINES(X)								\
	X(unsigned long, jiffies, (void), jiffies)					\
	X(unsigned long, zone_pages, (enum zone_stat_item item),			\
	  global_zone_page_state(item))							\
	X(unsigned long, node_pages, (enum node_stat_item item),			\
	  global_node_page_state(item))							\
	X(s64, wb_stat, (struct bdi_writeback *wb, enum wb_stat_item item),		\
	  wb_stat(wb, item))								\
	X(s64, wb_stat_sum, (struct bdi_writeback *wb, enum wb_stat_item item),		\
	  wb_stat_sum(wb, item))							\
	X(unsigned long, wb_stat_error, (void), wb_stat_error())			\
	X(bool, wb_tryget, (struct bdi_writeback *wb), wb_tryget(wb))			\
	X(void, wb_put, (struct bdi_writeback *wb), wb_put(wb))				\
	X(bool, wb_has_dirty_io, (struct bdi_writeback *wb), wb_has_dirty_io(wb))	\
	X(bool, wb_has_writeback_inodes, (struct bdi_writeback *wb),			\
	  atomic_read(&wb->writeback_inodes))						\
	X(bool, wb_has_work, (struct bdi_writeback *wb), !list_empty(&wb->work_list))	\
	X(bool, wb_is_registered, (struct bdi_writeback *wb),				\
	  test_bit(WB_registered, &wb->state))						\
	/* The WB_start_* bits, whose number differs between kernels, are the last. */	\
	X(bool, wb_has_request, (struct bdi_writeback *wb),				\
	  READ_ONCE(wb->state) >> WB_start_all)						\
	X(bool, work_queue, (void), mod_delayed_work(system_long_wq, &wbpace_work, 0))	\
	X(bool, work_queue_later, (unsigned long delay),				\
	  queue_delayed_work(system_long_wq, &wbpace_work, delay))			\
	X(bool, work_cancel, (void), disable_delayed_work_sync(&wbpace_work))		\
	X(bool, tidying_queue, (unsigned long delay),					\
	  queue_delayed_work(system_long_wq, &wbpace_tidying, delay))			\
	X(bool, tidying_cancel, (void), disable_delayed_work_sync(&wbpace_tidying))	\
	X(bool, finishing_queue, (unsigned long delay),					\
	  queue_delayed_work(system_freezable_wq, &wbpace_finishing, delay))		\
	X(bool, finishing_cancel, (void), disable_delayed_work_sync(&wbpace_finishing))	\
	X(unsigned long, srcu_enter, (void), compat_srcu_enter(&wbpace_srcu))		\
	X(void, srcu_leave, (unsigned long token), compat_srcu_leave(&wbpace_srcu, token))\
	X(void, synchronize_srcu, (void), synchronize_srcu(&wbpace_srcu))		\
	X(void, ftrace_resume_at, (struct ftrace_regs *registers, unsigned long address),\
	  ({ ftrace_regs_set_instruction_pointer(registers, address); }))		\
	X(void, synchronize_tasks, (void), synchronize_rcu_tasks())			\
	X(struct bdi_writeback *, wb_find_current, (struct backing_dev_info *bdi),	\
	  wb_find_current(bdi))								\
	X(bool, inode_cgwb_enabled, (struct inode *inode), inode_cgwb_enabled(inode))	\
	X(bool, inode_is_contended, (struct inode *inode),				\
	  WBPACE_RWSEM_WANTED(&inode->i_rwsem))						\
	X(unsigned int, inode_freeze_level, (struct inode *inode),			\
	  READ_ONCE(inode->i_sb->s_writers.frozen))					\
	X(bool, file_is_writable, (struct file *file), file->f_mode & FMODE_WRITE)	\
	X(bool, file_is_contended, (struct file *file),					\
	  WBPACE_MUTEX_WANTED(&file->f_pos_lock))					\
	X(spinlock_t *, files_lock, (struct files_struct *files), &files->file_lock)	\
	X(unsigned int, files_room, (struct files_struct *files),			\
	  files_fdtable(files)->max_fds)						\
	X(struct file *, files_lookup, (struct files_struct *files, unsigned int fd),	\
	  files_lookup_fd_locked(files, fd))						\
	X(bool, in_compat_syscall, (void), in_compat_syscall())				\
	X(void, notify_resume, (void), set_thread_flag(TIF_NOTIFY_RESUME))		\
	X(bool, signal_pending, (void), signal_pending(current))			\
	X(bool, is_freezing, (void), freezing(current))					\
	X(unsigned long, pending_signals, (void),					\
	  (READ_ONCE(current->pending.signal.sig[0]) |					\
	   READ_ONCE(current->signal->shared_pending.signal.sig[0])) &			\
		~current->blocked.sig[0])						\
	X(struct pt_regs *, user_registers, (void), current_pt_regs())			\
	X(unsigned long, user_argument, (void),						\
	  regs_get_kernel_argument(current_pt_regs(), 0))				\
	X(unsigned long, user_register, (unsigned int number),				\
	  regs_get_register(current_pt_regs(), number * sizeof(long)))			\
	X(unsigned long, user_address, (void), instruction_pointer(current_pt_regs()))	\
	X(unsigned long, signal_handler, (unsigned int bit),				\
	  (unsigned long)READ_ONCE(current->sighand->action[bit].sa.sa_handler))	\
	X(bool, signal_is_one_shot, (unsigned int bit),					\
	  READ_ONCE(current->sighand->action[bit].sa.sa_flags) & SA_RESETHAND)		\
	X(bool, patch_pending, (void), klp_patch_pending(current))			\
	X(int, syscall_number, (void), syscall_get_nr(current, current_pt_regs()))	\
	X(void, syscall_arguments, (unsigned long *six),				\
	  syscall_get_arguments(current, current_pt_regs(), six))			\
	X(struct mem_cgroup *, current_memcg, (void), mem_cgroup_from_task(current))	\
	X(struct mem_cgroup *, memcg_parent, (struct mem_cgroup *memcg),		\
	  parent_mem_cgroup(memcg))							\
	X(unsigned long, memcg_max, (struct mem_cgroup *memcg),				\
	  READ_ONCE(memcg->memory.max))							\
	X(unsigned long, memcg_high, (struct mem_cgroup *memcg),			\
	  READ_ONCE(memcg->memory.high))						\
	X(unsigned long, memcg_used, (struct mem_cgroup *memcg),			\
	  page_counter_read(&memcg->memory))						\
	X(bool, writeback_in_progress, (struct bdi_writeback *wb),			\
	  writeback_in_progress(wb))							\
	X(struct mem_cgroup *, wb_memcg, (struct bdi_writeback *wb),			\
	  mem_cgroup_from_css(wb->memcg_css))						\
	X(struct bdi_writeback *, bdi_next_wb,						\
	  (struct backing_dev_info *bdi, struct list_head *node),			\
	  list_next_or_null_rcu(&bdi->wb_list, node, struct bdi_writeback, bdi_node))	\
	X(struct backing_dev_info *, next_bdi,						\
	  (struct list_head *head, struct list_head *node),				\
	  list_next_or_null_rcu(head, node, struct backing_dev_info, bdi_list))		\
	X(void, atomic_long_add, (long value, atomic_long_t *sum),			\
	  atomic_long_add(value, sum))							\
	X(void, spin_lock_bh, (spinlock_t *lock), spin_lock_bh(lock))			\
	X(void, spin_unlock_bh, (spinlock_t *lock), spin_unlock_bh(lock))		\
	X(void, set_killable, (void), ({ __set_current_state(TASK_KILLABLE); }))	\
	X(bool, fatal_signal_pending, (void), fatal_signal_pending(current))		\
	X(bool, is_realtime, (void), rt_or_dl_task(current))				\
	X(u64, write_calls, (void), WBPACE_XACCT(syscw))				\
	X(u64, write_bytes, (void), WBPACE_XACCT(wchar))				\
	X(int, current_ioprio, (void), get_current_ioprio())				\
	X(int, ioprio_class, (int ioprio), IOPRIO_PRIO_CLASS(ioprio))			\
	X(int, ioprio_level, (int ioprio), IOPRIO_PRIO_LEVEL(ioprio))			\
	X(struct pid *, task_tgid, (struct task_struct *task), task_tgid(task))		\
	X(bool, pid_has_process, (struct pid *pid), pid_has_task(pid, PIDTYPE_TGID))	\
	X(struct cgroup *, current_cgroup, (void), task_dfl_cgroup(current))		\
	X(struct cgroup *, cgroup_parent, (struct cgroup *cgrp), cgroup_parent(cgrp))	\
	X(u64, cgroup_id, (struct cgroup *cgrp), cgroup_id(cgrp))			\
	X(bool, cgroup_is_dead, (struct cgroup *cgrp),					\
	  !(READ_ONCE(cgrp->self.flags) & CSS_ONLINE))					\
	X(bool, cgroup_is_controlled, (struct cgroup *cgrp),				\
	  rcu_access_pointer(cgrp->subsys[memory_cgrp_id]) ||				\
		rcu_access_pointer(cgrp->subsys[io_cgrp_id]))				\
	X(struct kernfs_node *, cgroup_file, (struct cgroup *cgrp, const char *name),	\
	  kernfs_find_and_get(cgrp->kn, name))						\
	X(bool, kernfs_is_file, (struct kernfs_node *node),				\
	  kernfs_type(node) == KERNFS_FILE)						\
	X(bool, cgroup_tryget, (struct cgroup *cgrp), cgroup_tryget(cgrp))		\
	X(void, cgroup_put, (struct cgroup *cgrp), cgroup_put(cgrp))			\
	X(struct mem_cgroup *, cgroup_memcg, (struct cgroup *cgrp),			\
	  mem_cgroup_from_css(rcu_dereference(cgrp->subsys[memory_cgrp_id])))		\
	X(struct cgroup_subsys_state *, memcg_css, (struct mem_cgroup *memcg),		\
	  &memcg->css)									\
	X(bool, memcg_tryget, (struct mem_cgroup *memcg), css_tryget(&memcg->css))	\
	X(void, memcg_put, (struct mem_cgroup *memcg), css_put(&memcg->css))		\
	X(bool, tracepoint_enabled, (struct tracepoint *point),				\
	  static_key_enabled(&point->key))						\
	X(unsigned long, tracepoint_enter, (void), compat_tracepoint_enter())		\
	X(void, tracepoint_leave, (unsigned long token), compat_tracepoint_leave(token))\
	X(void, tracepoint_synchronize, (void), tracepoint_synchronize_unregister())	\
	X(void *, argument, (struct pt_regs *registers, unsigned int number),		\
	  (void *)regs_get_kernel_argument(registers, number))				\
	X(bool, wbc_is_background, (struct writeback_control *wbc), wbc->for_background)\
	X(bool, inode_needs_long_turns, (struct inode *inode),				\
	  compat_needs_long_turns(inode))						\
	X(unsigned long, folio_index, (struct folio *folio), folio->index)		\
	X(unsigned long, folio_pages, (struct folio *folio), folio_nr_pages(folio))	\
	X(bool, xa_is_value, (void *entry), xa_is_value(entry))				\
	X(bool, mapping_tagged_dirty, (struct address_space *mapping),			\
	  mapping_tagged(mapping, PAGECACHE_TAG_DIRTY))					\
	X(bool, mapping_tagged_writeback, (struct address_space *mapping),		\
	  mapping_tagged(mapping, PAGECACHE_TAG_WRITEBACK))				\
	X(bool, mapping_writably_mapped, (struct address_space *mapping),		\
	  mapping_writably_mapped(mapping))						\
	X(unsigned int, inode_links, (struct inode *inode), READ_ONCE(inode->i_nlink))	\
	X(struct backing_dev_info *, inode_to_bdi, (struct inode *inode),		\
	  inode_to_bdi(inode))								\
	X(bool, inode_is_unwritten, (struct inode *inode),				\
	  inode_state_read_once(inode) & (I_DIRTY_INODE | I_SYNC))			\
	X(void, inode_set_queued, (struct inode *inode),				\
	  inode_state_set(inode, I_SYNC_QUEUED))					\
	X(void, list_move, (struct list_head *node, struct list_head *head),		\
	  list_move(node, head))							\
	X(struct block_device *, dev_to_bdev, (struct device *dev), dev_to_bdev(dev))	\
	X(const char *, dev_name, (struct device *dev), dev_name(dev))			\
	X(bool, bdev_is_partition, (struct block_device *bdev), bdev_is_partition(bdev))\
	X(unsigned long, bdev_writes, (struct block_device *bdev),			\
	  part_stat_read(bdev, ios[STAT_WRITE]))					\
	X(unsigned int, mmc_card_type, (struct device *dev),				\
	  container_of(dev, struct mmc_card, dev)->type)				\
	X(bool, mmc_card_is_removable, (struct device *dev),				\
	  mmc_card_is_removable(container_of(dev, struct mmc_card, dev)->host))		\
	X(bool, bdev_is_empty, (struct block_device *bdev), !bdev_nr_sectors(bdev))	\
	X(bool, sb_has_private_bdi, (struct super_block *sb),				\
	  !(READ_ONCE(sb->s_flags) & SB_DYING) &&					\
		(sb->s_type->fs_flags & FS_REQUIRES_DEV) &&				\
		(READ_ONCE(sb->s_iflags) & SB_I_PERSB_BDI))				\
	X(bool, sb_is_writable, (struct super_block *sb),				\
	  (READ_ONCE(sb->s_flags) & (SB_RDONLY | SB_DEAD)) == 0)			\
	X(struct task_struct *, init_process, (void),					\
	  READ_ONCE(init_pid_ns.child_reaper))						\
	X(struct vfsmount *, task_root, (struct task_struct *task),			\
	  task->fs ? READ_ONCE(task->fs->root.mnt) : NULL)				\
	X(struct kernfs_node *, sysfs_root, (void), compat_kernfs_parent(kernel_kobj->sd))\
	X(struct kernfs_node *, sysfs_get_dirent,					\
	  (struct kernfs_node *parent, const char *name), sysfs_get_dirent(parent, name))

#define WBPACE_DECLARE_INLINE(result, name, parameters, expression) \
	result wbpace_##name parameters;
WBPACE_INLINES(WBPACE_DECLARE_INLINE)

enum wbpace_constant : unsigned long {
	WBPACE_HZ = HZ,
	WBPACE_PAGE_SIZE = PAGE_SIZE,
	WBPACE_RATIO_WHOLE = 100 * BDI_RATIO_SCALE,
	WBPACE_FPROP_WHOLE = FPROP_FRAC_BASE,
	WBPACE_BDP_ASYNC = BDP_ASYNC,
	WBPACE_STRICTLIMIT = BDI_CAP_STRICTLIMIT,
	WBPACE_LOCAL_THROTTLE = PF_LOCAL_THROTTLE,
	WBPACE_KTHREAD = PF_KTHREAD,
	WBPACE_KERNEL_THREAD = PF_KTHREAD | PF_USER_WORKER,
	WBPACE_ENDING_SIGNALS = sigmask(SIGHUP) | sigmask(SIGINT) | sigmask(SIGQUIT) |
				sigmask(SIGTERM) | sigmask(SIGTSTP),
	WBPACE_STOPPING_SIGNALS = sigmask(SIGSTOP) | sigmask(SIGKILL),
	WBPACE_FREEZE_WRITE = SB_FREEZE_WRITE,
	WBPACE_FREEZE_PAGEFAULT = SB_FREEZE_PAGEFAULT,
	WBPACE_TRAPS = JOBCTL_PENDING_MASK | JOBCTL_TRAP_FREEZE,
	WBPACE_IO_URING_ENTER = __NR_io_uring_enter,
	WBPACE_IO_SUBMIT = __NR_io_submit,
	WBPACE_PWRITEV2 = __NR_pwritev2,
	WBPACE_NOWAIT = (unsigned long __force)RWF_NOWAIT,
	WBPACE_FTRACE_SITE = MCOUNT_INSN_SIZE,
	WBPACE_FTRACE_FLAGS = FTRACE_OPS_FL_IPMODIFY | FTRACE_OPS_FL_PERMANENT,
	WBPACE_FTRACE_ENABLED = FTRACE_OPS_FL_ENABLED,
	WBPACE_IOPRIO_RT = IOPRIO_CLASS_RT,
	WBPACE_IOPRIO_IDLE = IOPRIO_CLASS_IDLE,
	WBPACE_REMOVABLE = GENHD_FL_REMOVABLE,
	WBPACE_LOOP_MAJOR = LOOP_MAJOR,
	WBPACE_PORT_UNKNOWN = DEVICE_REMOVABLE_UNKNOWN,
	WBPACE_PORT_EXTERNAL = DEVICE_REMOVABLE,
	WBPACE_PORT_FIXED = DEVICE_FIXED,
	WBPACE_MMC_SD = MMC_TYPE_SD,
	WBPACE_MMC_SD_COMBO = MMC_TYPE_SD_COMBO,
};

/* interface/declare.c defines this group, whose attributes use the two methods below. */
extern const struct attribute_group wbpace_attribute_group;
#ifndef __BINDGEN__
ssize_t wbpace_attribute_show(struct device *dev, struct device_attribute *attr, char *page);
ssize_t wbpace_attribute_store(struct device *dev, struct device_attribute *attr, const char *text,
			       size_t length);
/* See parameters.rs and hook/choice.rs. */
extern const struct kernel_param_ops wbpace_parameter_ops, wbpace_hook_ops;
#endif

#endif
