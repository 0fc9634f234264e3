// SPDX-License-Identifier: GPL-2.0
/* Expands the list of helpers.h, and the kernel's macros for a module's entry points. */

#include "helpers.h"
#include "constants.h"

#define DEFINE_HELPER(result, name, parameters, expression) \
	result stand_in_##name parameters { return expression; }
STAND_IN_HELPERS(DEFINE_HELPER)

/* In kernel/module.rs. */
int stand_in_start(void);
void stand_in_stop(void);

static int __init start(void)
{
	return stand_in_start();
}
module_init(start);

static void __exit stop(void)
{
	stand_in_stop();
}
module_exit(stop);
