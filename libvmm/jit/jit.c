// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "jit.h"
bool jit_supported(void)
{
	return false;
}
int jit_create(const struct jit_config *config, struct jit **jit)
{
	return -ENOSYS;
}
void jit_destroy(struct jit *jit)
{
}
int jit_run(struct jit *jit, struct cpu *cpu)
{
	return 0;
}
void jit_stored(struct jit *jit, struct cpu *self, u64 absolute, u64 len)
{
}
void jit_flush(struct jit *jit, struct cpu *self)
{
}
void jit_stats(struct jit *jit, void (*each)(void *context, const char *name, u64 value),
	       void *context)
{
}
