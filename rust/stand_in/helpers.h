/* SPDX-License-Identifier: GPL-2.0 */
/* The macros and inline functions that the stand-in needs. With the module's glue.h, this is bindgen's input. */
#ifndef STAND_IN_HELPERS_H
#define STAND_IN_HELPERS_H

#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/refcount.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "../module/sys/glue.h"

/* X(result, name, parameters, expression). */
#define STAND_IN_HELPERS(X)								\
	X(void, bug, (void), ({ BUG(); }))						\
	X(struct module *, this_module, (void), THIS_MODULE)				\
	X(struct task_struct *, get_current, (void), current)				\
	X(int, printk, (const char *level, int length, const char *text),		\
	  printk("%s" KBUILD_MODNAME ": %.*s", level, length, text))			\
	X(void *, kmalloc, (size_t size, gfp_t flags), kmalloc(size, flags))		\
	X(void *, kvmalloc, (size_t size, gfp_t flags), kvmalloc(size, flags))		\
	X(unsigned long, copy_from_user, (void *to, unsigned long from, size_t size),	\
	  copy_from_user(to, (const void __user *)from, size))				\
	X(void, refcount_set, (refcount_t *count, int value), refcount_set(count, value))\
	X(void, refcount_inc, (refcount_t *count), refcount_inc(count))			\
	X(bool, refcount_dec_and_test, (refcount_t *count), refcount_dec_and_test(count))\
	X(void, rcu_read_lock, (void), rcu_read_lock())					\
	X(void, rcu_read_unlock, (void), rcu_read_unlock())				\
	X(void, spin_lock_init,								\
	  (spinlock_t *lock, const char *name, struct lock_class_key *class),		\
	  ({ spin_lock_init(lock); lockdep_set_class_and_name(lock, class, name); }))	\
	X(void, spin_lock, (spinlock_t *lock), spin_lock(lock))				\
	X(void, spin_unlock, (spinlock_t *lock), spin_unlock(lock))			\
	X(void, mutex_init,								\
	  (struct mutex *lock, const char *name, struct lock_class_key *class),		\
	  ({ mutex_init(lock); lockdep_set_class_and_name(lock, class, name); }))	\
	X(void, mutex_lock, (struct mutex *lock), mutex_lock(lock))			\
	X(void, mutex_unlock, (struct mutex *lock), mutex_unlock(lock))

#define STAND_IN_DECLARE(result, name, parameters, expression) result stand_in_##name parameters;
STAND_IN_HELPERS(STAND_IN_DECLARE)

/*
 * bindgen reads the headers with libclang, and the kernel's compiler can be another. The build has that one check
 * each of these values, so that Rust and C agree on the structures.
 */
enum stand_in_constant : unsigned long {
	STAND_IN_GFP_KERNEL = (unsigned long __force)GFP_KERNEL,
	STAND_IN_GFP_NOWAIT = (unsigned long __force)GFP_NOWAIT,
	STAND_IN_GFP_NOWARN = (unsigned long __force)__GFP_NOWARN,
	STAND_IN_BDI_SIZE = sizeof(struct backing_dev_info),
	STAND_IN_BDEV_SIZE = sizeof(struct block_device),
	STAND_IN_CGROUP_SIZE = sizeof(struct cgroup),
	STAND_IN_DISK_SIZE = sizeof(struct gendisk),
	STAND_IN_FILE_SIZE = sizeof(struct file),
	STAND_IN_INODE_SIZE = sizeof(struct inode),
	STAND_IN_KPROBE_SIZE = sizeof(struct kprobe),
	STAND_IN_SB_SIZE = sizeof(struct super_block),
	STAND_IN_TASK_SIZE = sizeof(struct task_struct),
	STAND_IN_TASK_DIRTIED = offsetof(struct task_struct, nr_dirtied),
};

#endif
