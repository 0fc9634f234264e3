# SPDX-License-Identifier: GPL-2.0
# scripts/build-module runs this, and chooses WBPACE_ROUTE.

obj-m := wbpace.o
wbpace-y := rust/module/sys/glue.o rust/module/interface/declare.o

version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' $(src)/Cargo.toml)
CFLAGS_rust/module/interface/declare.o := -DWBPACE_VERSION='"$(version)"'

export WBPACE_PAGE_SHIFT := $(CONFIG_PAGE_SHIFT)

# A law that is wrong on purpose, for tests of the watchdog.
policy-flags := --cfg MODULE $(if $(WBPACE_BROKEN),--cfg 'feature="broken"')

# What this kernel has, as macros for C and as flags for Rust.
features := $(obj)/features.h
ccflags-y += -I$(obj)
module-flags := --cfg MODULE @$(obj)/features.cfg

bindings := $(obj)/bindings.rs
export WBPACE_BINDINGS := $(abspath $(bindings))

ifeq ($(WBPACE_ROUTE),stand-in)
include $(src)/rust/stand_in/Kbuild.include
else
rust-object := rust/module/main.o
wbpace-y += $(rust-object) rust/policy/src/lib.o

# The policy is a crate of its own here too, from the source that cargo tests.
policy-metadata := $(obj)/rust/policy/src/libwbpace_policy.rmeta
RUSTFLAGS_rust/policy/src/lib.o := --crate-name wbpace_policy --emit=metadata=$(policy-metadata) $(policy-flags)
RUSTFLAGS_$(rust-object) := --crate-name wbpace --extern wbpace_policy=$(policy-metadata) $(module-flags)
$(obj)/$(rust-object): $(obj)/rust/policy/src/lib.o

# Only what kernel::bindings lacks. Other types are named, not generated, so they are the kernel crate's.
bindgen-input := $(src)/rust/module/sys/glue.h
bindgen-items := wbpace_.* WBPACE_.* klp_(patch|object|func|callbacks|state|enable_patch|p(re|ost)_(un)?patch_t) \
	(un)?register_kprobe kprobe kprobe_(opcode|pre_handler|post_handler)_t arch_specific_insn KPROBE_FLAG_DISABLED \
	proc_(ops|mkdir|create) remove_proc_subtree bdi_(alloc|put) \
	(un)?register_ftrace_function ftrace_(set_filter_ips|free_filter)
bindgen-options := --no-recursive-allowlist --no-layout-tests
endif

$(addprefix $(obj)/,$(wbpace-y)): $(features)
$(obj)/$(rust-object): $(bindings) $(obj)/prototypes.checked

quiet_cmd_features = CHECK   what the kernel has
      cmd_features = $< $(word 2,$^) $(obj) $(CC) $(filter-out -Wp$(comma)%,$(c_flags))

$(features): $(src)/scripts/find-features $(src)/rust/module/sys/compat/features.c $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,features)

# libclang rejects many of GCC's flags. These are the ones that decide what the headers declare.
bindgen-cflags = $(NOSTDINC_FLAGS) $(LINUXINCLUDE) -I$(obj) -include $(srctree)/include/linux/compiler_types.h \
	$(filter -D% -std=% -m64 -mlittle-endian -mbig-endian -fms-extensions -fms-anonymous-structs -funsigned-char -fshort-wchar,$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS)) \
	-DKBUILD_MODNAME='"wbpace"' -DMODULE -D__BINDGEN__ -fno-builtin -w --target=$(if $(CONFIG_ARM64),aarch64,x86_64)-linux-gnu

quiet_cmd_bindgen = BINDGEN $@
      cmd_bindgen = $(BINDGEN) $< -o $@ --rust-target 1.82 --use-core --ctypes-prefix ffi --with-derive-default \
	--no-derive-debug --no-doc-comments --formatter none --generate-cstr $(bindgen-options) \
	$(foreach item,$(bindgen-items),--allowlist-item '$(item)') -- $(bindgen-cflags) && \
	sed -Ei 's/\b(wbpace|stand_in)_constant_//g' $@

$(bindings): $(bindgen-input) $(addprefix $(src)/rust/module/sys/,glue.h compat/compat.h) $(features) FORCE
	$(call if_changed,bindgen)

quiet_cmd_prototypes = CHECK   prototypes of static functions
      cmd_prototypes = $< $(srctree) $(objtree) && touch $@

$(obj)/prototypes.checked: $(src)/scripts/check-prototypes $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,prototypes)

quiet_cmd_jumps = CHECK   jumps to the stock code
      cmd_jumps = $< $(OBJDUMP) $(obj)/$(rust-object) && touch $@

$(obj)/jumps.checked: $(src)/scripts/check-jumps $(obj)/$(rust-object) FORCE
	$(call if_changed,jumps)

always-y += jumps.checked
targets += bindings.rs features.h prototypes.checked
