# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
BUILD ?= $(CURDIR)/build/module

in-root := scripts/in-root
soaked := billing contracts edges faults lifecycle limits net policies reloads stacks

.PHONY: all module guest vm demo bench lint test test-host test-guest test-headers soak test-debug test-alerts test-install deb install clean

all: module
	cp $(BUILD)/wbpace.ko wbpace.ko

module:
	+@scripts/build-module $(KDIR) $(BUILD)

guest:
	@$(in-root) scripts/build >&2

vm: guest
	@scripts/vm

demo: guest
	@$(in-root) cargo run -q -p wbpace-bench -- demo

bench: guest
	@$(in-root) cargo run -q -p wbpace-bench -- $(BENCH)

lint:
	$(in-root) scripts/lint

test: lint test-host test-guest test-headers

test-host: guest
	$(in-root) cargo test --locked --workspace
	$(in-root) tests/module/check

test-guest: guest
	$(in-root) tests/guest/run $(SUITES)

# The other route of the build, on a kernel without Rust.
test-headers:
	$(MAKE) KERNEL=6.12 guest
	KERNEL=6.12 $(in-root) tests/module/check
	KERNEL=6.12 $(in-root) tests/guest/run kernels

soak: guest
	SOAK=1 $(in-root) tests/guest/run $(or $(SUITES),$(soaked))

test-debug:
	$(in-root) scripts/debug/kernel
	$(MAKE) KERNEL=debug test-guest

test-alerts:
	$(in-root) tests/alerts/run

test-install:
	tests/install/run

deb:
	scripts/packaging/deb

install:
	scripts/packaging/install

clean:
	rm -rf build wbpace.ko
