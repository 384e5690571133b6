# SPDX-License-Identifier: MIT OR GPL-2.0-only
# docs/install.md describes these targets and their variables.
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
SYSTEMDDIR ?= $(PREFIX)/lib/systemd
UDEVDIR ?= $(PREFIX)/lib/udev
DOCDIR = $(DATADIR)/doc/zassist
MODULEDIR = $(PREFIX)/src/zassist-$(VERSION)
TESTDIR = $(PREFIX)/libexec/zassist/kselftests

VERSION := $(shell awk '$$2 ~ /^VERSION_/ { printf "%s%s", dot, $$3; dot = "." }' \
	userspace/config/version.h)
SONAME := libvmm.so.0
SHARED_LIBRARY := $(B)/lib/libvmm.so.$(VERSION)
MANUALS := $(B)/man/zassist.1
TEST_DEPS += $(SHARED_LIBRARY) $(MANUALS)

# The program and the shared library are linked from the same objects, and so run the same code.
# A compiler's code for a PIE will do, because no symbol that it reaches directly is exported.
ifeq ($(shell echo __PIE__ | $(CC) -E -P -),__PIE__)
$(LIB_OBJECTS): INCLUDES += -fPIE
endif

$(SHARED_LIBRARY): $(LIB_OBJECTS) libvmm/libvmm.map
	@mkdir -p $(@D)
	$(CC) $(LINK_FLAGS) $(CFLAGS) $(LDFLAGS) -shared -o $@ $(LIB_OBJECTS) \
		-Wl,-soname,$(SONAME),--version-script,libvmm/libvmm.map,-Bsymbolic,-z,defs

$(MANUALS): $(B)/bin/zassist packaging/make-manuals
	rm -rf $(@D)
	packaging/make-manuals $< $(@D)

# $(call put,MODE,FOLDER,FILE...), and $(call fill,FOLDER,TEMPLATE) for a file that names paths.
put = install -D -m $(1) -t '$(DESTDIR)$(2)' $(3)
fill = packaging/fill $(foreach name,BINDIR INCLUDEDIR LIBDIR PREFIX VERSION,'$(name)=$($(name))') \
	<$(2) | install -D -m 644 /dev/stdin '$(DESTDIR)$(1)/$(notdir $(basename $(2)))'

.PHONY: install install-program install-lib install-module install-tests uninstall deb

install:
	@$(INSTALL_PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s install-program install-lib install-module
	@[ -n '$(DESTDIR)' ] || packaging/register add $(VERSION) '$(PREFIX)'

install-program: $(B)/bin/zassist $(MANUALS)
	$(call put,755,$(BINDIR),$<)
	$(call put,755,$(DATADIR)/zassist,$(addprefix userspace/debian/,fetch install-disk make-disk))
	$(call put,644,$(DATADIR)/man/man1,$(B)/man/*.1)
	$(call put,644,$(DATADIR)/bash-completion/completions,packaging/completion/zassist)
	$(call put,644,$(DOCDIR),README.md)
	$(call put,644,$(DOCDIR)/docs,$(wildcard docs/*.md docs/*.svg))
	$(call put,644,$(DOCDIR)/docs/examples,$(wildcard docs/examples/*))
	$(call put,644,$(DOCDIR)/LICENSES,$(wildcard LICENSES/*))
	$(call put,644,$(PREFIX)/lib/sysusers.d,packaging/sysusers/zassist.conf)
	$(call fill,$(SYSTEMDDIR)/system,packaging/zassist.service.in)

install-lib: $(SHARED_LIBRARY)
	$(call put,644,$(LIBDIR),$<)
	ln -sf $(<F) '$(DESTDIR)$(LIBDIR)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(LIBDIR)/libvmm.so'
	$(call put,644,$(INCLUDEDIR),libvmm/include/vmm.h)
	$(call put,644,$(INCLUDEDIR)/zassist,$(wildcard kmod/include/uapi/*.h))
	$(foreach page,$(wildcard docs/*.3),$(call put,644,$(DATADIR)/man/man3,$(page));)
	$(call fill,$(LIBDIR)/pkgconfig,packaging/libvmm.pc.in)

# Kbuild takes every source that it finds, so none of an earlier installation may stay.
install-module:
	rm -rf '$(DESTDIR)$(MODULEDIR)'
	for file in $(KMOD_SOURCES); do install -D -m 644 $$file '$(DESTDIR)$(MODULEDIR)'/$$file || exit; done
	$(call fill,$(MODULEDIR),packaging/dkms.conf.in)
	$(call put,644,$(UDEVDIR)/rules.d,packaging/60-zassist.rules)
	$(call put,644,$(PREFIX)/lib/sysusers.d,packaging/sysusers/zassist-module.conf)

install-tests: $(ABI)/kselftest-list.txt
	$(call put,755,$(TESTDIR),$(KSELFTEST)/run_kselftest.sh)
	$(call put,755,$(TESTDIR)/kselftest,$(addprefix $(KSELFTEST)/kselftest/,prefix.pl runner.sh))
	$(call put,644,$(TESTDIR),$<)
	$(call put,755,$(TESTDIR)/zassist,$(ABI_NAMES:%=$(ABI)/zassist/%))
	$(call put,644,$(TESTDIR)/zassist,packaging/kselftest/settings)

uninstall:
	@[ -n '$(DESTDIR)' ] || packaging/register remove $(VERSION) '$(PREFIX)'
	rm -rf $(foreach folder,MODULEDIR DOCDIR,'$(DESTDIR)$($(folder))') \
		'$(DESTDIR)$(PREFIX)/libexec/zassist' '$(DESTDIR)$(DATADIR)/zassist' \
		'$(DESTDIR)$(INCLUDEDIR)/zassist'
	rm -f '$(DESTDIR)$(BINDIR)/zassist' '$(DESTDIR)$(INCLUDEDIR)/vmm.h' \
		'$(DESTDIR)$(LIBDIR)'/libvmm.so* '$(DESTDIR)$(LIBDIR)/pkgconfig/libvmm.pc' \
		'$(DESTDIR)$(DATADIR)'/man/man1/zassist*.1 '$(DESTDIR)$(DATADIR)/man/man3/libvmm.3' \
		'$(DESTDIR)$(DATADIR)/bash-completion/completions/zassist' \
		'$(DESTDIR)$(SYSTEMDDIR)/system/zassist.service' \
		'$(DESTDIR)$(UDEVDIR)/rules.d/60-zassist.rules' \
		'$(DESTDIR)$(PREFIX)'/lib/sysusers.d/zassist*.conf

DEB_PACKAGES := build-essential debhelper dh-dkms fakeroot
DEB_SOURCE := $(B)/deb/zassist-$(VERSION)

# In a copy, because dpkg writes beside the source and into it. The kernel's source is a build
# dependency that selftests/vm/unpack can fetch without installing it, hence -d.
deb:
	@$(INSTALL_PACKAGES) $(DEB_PACKAGES)
	rm -rf $(B)/deb
	mkdir -p $(DEB_SOURCE)
	cp -R Kbuild LICENSES Makefile README.md debian docs kmod libvmm packaging selftests userspace \
		$(DEB_SOURCE)
	cd $(DEB_SOURCE) && env -u MAKEFLAGS -u MAKELEVEL -u B dpkg-buildpackage -b -d -uc -J$(JOBS) \
		>../log 2>&1 || { tail -n 40 ../log; exit 1; }
	@ls $(B)/deb/*.deb
