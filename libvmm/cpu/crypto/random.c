// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * PERFORM RANDOM NUMBER OPERATION: the Hash_DRBG of NIST SP 800-90A with SHA-512, and the host's
 * random numbers as true ones. Without those, Linux spends a second making entropy from its clock.
 */
#include <sys/random.h>

#include "function.h"
#include "sha.h"

#define FUNCTION_DRNG 3
#define FUNCTION_TRNG_RATIO 112
#define FUNCTION_TRNG 114

#define SEED_SIZE 111
#define MAX_MATERIAL 512
#define DXC_GENERAL_OPERAND 0x00

/* getrandom() gives this many whole, whatever signals come. */
#define TRUE_CHUNK 256

/* What the standard puts before V in each hash. */
enum prefix {
	FOR_CONSTANT = 0,
	FOR_RESEEDING = 1,
	FOR_UPDATE = 3,
};

struct generator {
	u32 reserved;
	__be32 reseed_counter;
	__be64 stream_bytes;
	u8 before_v, v[SEED_SIZE];
	u8 before_c, c[SEED_SIZE];
};

/* Both are big-endian, and a carry out of the sum is lost. */
static void add_to_seed(u8 sum[SEED_SIZE], const void *number, unsigned int len)
{
	unsigned int carry = 0;

	for (unsigned int i = 1; i <= SEED_SIZE; i++, carry >>= 8) {
		carry += sum[SEED_SIZE - i] + (i <= len ? ((const u8 *)number)[len - i] : 0);
		sum[SEED_SIZE - i] = carry;
	}
}

/* Hash_df of @material, which comes after @prefix and V unless @v is NULL. */
static void derive(u8 seed[SEED_SIZE], enum prefix prefix, const u8 *v, const u8 *material,
		   unsigned int len)
{
	u8 text[6 + SEED_SIZE + MAX_MATERIAL] = {
		1, 0, 0, 8 * SEED_SIZE >> 8, 8 * SEED_SIZE % 256, prefix
	};
	unsigned int start = v ? 6 + SEED_SIZE : 5;
	u8 digests[2 * SHA512_SIZE];

	if (v)
		memcpy(text + 6, v, SEED_SIZE);
	memcpy(text + start, material, len);
	sha_512_of(text, start + len, digests);
	text[0]++;
	sha_512_of(text, start + len, digests + SHA512_SIZE);
	memcpy(seed, digests, SEED_SIZE);
}

static int seed(struct cpu *cpu, const struct insn *in)
{
	struct cursor source = cursor_open(cpu, in->r2);
	u8 material[MAX_MATERIAL];
	struct generator state;
	struct span span;
	int rc = source.len > MAX_MATERIAL ? PGM_SPECIFICATION : 0;

	if (!rc && source.len)
		rc = access_read(cpu, source.addr, source.r, material, source.len);
	rc = rc ?: open_parameters(cpu, sizeof(state), &span);
	if (rc)
		return rc;
	span_read(&span, &state, sizeof(state));
	derive(state.v, FOR_RESEEDING, state.reseed_counter ? state.v : NULL, material, source.len);
	derive(state.c, FOR_CONSTANT, state.v, material, 0);
	if (!state.reseed_counter)
		state.stream_bytes = 0;
	state.reseed_counter = cpu_to_be32(1);
	span_write(&span, &state, sizeof(state));
	return set_cc(cpu, 0);
}

static void update(struct generator *state)
{
	u8 text[1 + SEED_SIZE] = { FOR_UPDATE }, digest[SHA512_SIZE];

	memcpy(text + 1, state->v, SEED_SIZE);
	sha_512_of(text, sizeof(text), digest);
	add_to_seed(state->v, digest, sizeof(digest));
	add_to_seed(state->v, state->c, SEED_SIZE);
	add_to_seed(state->v, &state->reseed_counter, sizeof(state->reseed_counter));
	state->reseed_counter = cpu_to_be32(be32_to_cpu(state->reseed_counter) + 1);
}

/* The operand is filled from the right, so its length alone says how far that has come. */
static void store_last_block(struct cpu *cpu, const struct generator *state, struct cursor *to,
			     struct progress *progress)
{
	u64 before = (to->len - 1) / SHA512_SIZE;
	unsigned int len = to->len - before * SHA512_SIZE;
	__be64 index = cpu_to_be64(before);
	u8 text[SEED_SIZE], digest[SHA512_SIZE];

	memcpy(text, state->v, SEED_SIZE);
	add_to_seed(text, &index, sizeof(index));
	sha_512_of(text, SEED_SIZE, digest);
	progress->rc =
		access_write(cpu, (to->addr + to->len - len) & cpu->amask, to->r, digest, len);
	if (progress->rc)
		return;
	to->len -= len;
	progress->done += len;
}

static int generate(struct cpu *cpu, const struct insn *in)
{
	struct progress progress = PROGRESS_START;
	struct cursor to = cursor_open(cpu, in->r1);
	struct generator state;
	struct span span;
	int rc = to.len ? open_parameters(cpu, sizeof(state), &span) : set_cc(cpu, 0);

	if (rc || !to.len)
		return rc;
	span_read(&span, &state, sizeof(state));
	if (!state.reseed_counter)
		return cpu_data_exception(cpu, DXC_GENERAL_OPERAND);
	while (to.len && progress_continues(&progress))
		store_last_block(cpu, &state, &to, &progress);
	if (progress_failed(&progress))
		return progress.rc;
	state.stream_bytes = cpu_to_be64(be64_to_cpu(state.stream_bytes) + progress.done);
	if (!to.len)
		update(&state);
	span_write(&span, &state, sizeof(state));
	set_part(cpu, address_part(cpu), in->r1 + 1, to.len);
	return set_cc(cpu, to.len ? 3 : 0);
}

static void store_entropy(struct cpu *cpu, struct cursor *to, struct progress *progress)
{
	while (to->len && progress_continues(progress)) {
		unsigned int len = chunk(cpu, to->addr, min(to->len, (u64)TRUE_CHUNK));
		u8 bytes[TRUE_CHUNK];

		if (getrandom(bytes, len, 0) != len) {
			progress->rc = errno == EINTR ? 0 : -errno;
			return;
		}
		progress->rc = access_write(cpu, to->addr, to->r, bytes, len);
		if (progress->rc)
			return;
		cursor_advance(cpu, to, len);
		progress->done += len;
	}
}

/* The first operand is raw entropy and the second conditioned. The host's serves for both. */
static int true_numbers(struct cpu *cpu, const struct insn *in)
{
	struct cursor raw = cursor_open(cpu, in->r1), conditioned = cursor_open(cpu, in->r2);
	struct progress progress = PROGRESS_START;

	store_entropy(cpu, &raw, &progress);
	store_entropy(cpu, &conditioned, &progress);
	if (!raw.len && !conditioned.len)
		progress.cc = 0;
	return progress_end(cpu, &progress, &raw, &conditioned);
}

HANDLER(prno)
{
	const __be32 ratio[2] = { cpu_to_be32(32), cpu_to_be32(32) };

	if (!names_pair(in->r1) || !names_pair(in->r2))
		return PGM_SPECIFICATION;
	switch (function_code(cpu)) {
	case FUNCTION_DRNG:
		return is_modified(cpu) ? seed(cpu, in) : generate(cpu, in);
	case FUNCTION_TRNG_RATIO:
		return answer(cpu, ratio, sizeof(ratio));
	case FUNCTION_TRNG:
		return true_numbers(cpu, in);
	default:
		return query(cpu, ZA_BIT(FUNCTION_DRNG),
			     ZA_BIT(FUNCTION_TRNG_RATIO % 64) | ZA_BIT(FUNCTION_TRNG % 64));
	}
}
