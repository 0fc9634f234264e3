# SPDX-License-Identifier: GPL-2.0

obj-m := wbpace.o
wbpace-y := rust/module/main.o rust/module/sys/glue.o rust/module/interface/declare.o rust/policy/src/lib.o

# The policy is a crate of its own here too, from the source that cargo tests.
policy-metadata := $(obj)/rust/policy/src/libwbpace_policy.rmeta
RUSTFLAGS_rust/policy/src/lib.o := --crate-name wbpace_policy --emit=metadata=$(policy-metadata)
RUSTFLAGS_rust/module/main.o := --crate-name wbpace --extern wbpace_policy=$(policy-metadata)

# A law that is wrong on purpose, for tests of the watchdog.
ifdef WBPACE_BROKEN
RUSTFLAGS_rust/policy/src/lib.o += --cfg 'feature="broken"'
endif

export WBPACE_PAGE_SHIFT := $(CONFIG_PAGE_SHIFT)

bindings := $(obj)/bindings.rs
export WBPACE_BINDINGS := $(abspath $(bindings))
$(obj)/rust/module/main.o: $(obj)/rust/policy/src/lib.o $(bindings) $(obj)/prototypes.checked

# Only what kernel::bindings lacks. Other types are named, not generated, so they are the kernel crate's.
bindgen-items := wbpace_.* WBPACE_.* klp_(patch|object|func|callbacks|state|enable_patch|p(re|ost)_(un)?patch_t) \
	(un)?register_kprobe kprobe kprobe_(opcode|pre_handler|post_handler)_t arch_specific_insn KPROBE_FLAG_DISABLED \
	proc_(ops|mkdir|create) remove_proc_subtree bdi_put \
	(un)?register_ftrace_function ftrace_(set_filter_ips|free_filter)

# libclang rejects many of GCC's flags. These are the ones that decide what the headers declare.
bindgen-cflags = $(NOSTDINC_FLAGS) $(LINUXINCLUDE) -include $(srctree)/include/linux/compiler_types.h \
	$(filter -D% -std=% -m64 -mlittle-endian -mbig-endian -fms-extensions -fms-anonymous-structs -funsigned-char -fshort-wchar,$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS)) \
	-DKBUILD_MODNAME='"wbpace"' -DMODULE -D__BINDGEN__ -fno-builtin -w --target=$(if $(CONFIG_ARM64),aarch64,x86_64)-linux-gnu

quiet_cmd_bindgen = BINDGEN $@
      cmd_bindgen = $(BINDGEN) $< -o $@ --rust-target 1.82 --use-core --ctypes-prefix ffi --with-derive-default \
	--no-layout-tests --no-derive-debug --no-doc-comments --no-recursive-allowlist --formatter none \
	--constified-enum wbpace_constant --no-prepend-enum-name \
	$(foreach item,$(bindgen-items),--allowlist-item '$(item)') -- $(bindgen-cflags)

$(bindings): $(src)/rust/module/sys/glue.h $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,bindgen)

quiet_cmd_prototypes = CHECK   prototypes of static functions
      cmd_prototypes = $< $(srctree) $(objtree) && touch $@

$(obj)/prototypes.checked: $(src)/scripts/check-prototypes $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,prototypes)

quiet_cmd_jumps = CHECK   jumps to the stock code
      cmd_jumps = $< $(OBJDUMP) $(obj)/rust/module/main.o && touch $@

$(obj)/jumps.checked: $(src)/scripts/check-jumps $(obj)/rust/module/main.o FORCE
	$(call if_changed,jumps)

always-y += jumps.checked
targets += bindings.rs prototypes.checked
