# SPDX-License-Identifier: MIT OR GPL-2.0-only
obj-m := zassist.o
zassist-y := $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/kmod/core/*.c $(src)/kmod/linux/*.c)))
ccflags-y := -I$(src)/kmod/linux -I$(src)/kmod -I$(src)/kmod/include
