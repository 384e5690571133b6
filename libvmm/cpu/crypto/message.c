// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Message digests. As on a machine with no cipher feature, the other instructions only query. */
#include "function.h"
#include "sha.h"

enum {
	FUNCTION_SHA_1 = 1,
	FUNCTION_SHA_256,
	FUNCTION_SHA_512,
	NR_FUNCTIONS
};

static int cipher(struct cpu *cpu, const struct insn *in, bool has_first)
{
	if (!names_pair(in->r2) || (has_first ? !names_pair(in->r1) : is_modified(cpu)))
		return PGM_SPECIFICATION;
	return query(cpu, 0, 0);
}

VARIANT(km, cipher, true)
VARIANT(kmc, cipher, true)
VARIANT(kmac, cipher, false)

/* Takes a block, or with @bits the message's end. */
static void take_block(struct cpu *cpu, const struct sha *sha, u8 *chain, const u8 *bits,
		       struct cursor *message, struct progress *progress)
{
	unsigned int len = min(message->len, (u64)sha->block_size);
	u8 block[SHA_MAX_BLOCK];

	progress->rc = len ? access_read(cpu, message->addr, message->r, block, len) : 0;
	if (progress->rc)
		return;
	if (len == sha->block_size)
		sha->compress(chain, block);
	else
		sha_finish(sha, chain, block, len, bits);
	cursor_advance(cpu, message, len);
	progress->done += len;
	if (bits ? len < sha->block_size : !message->len)
		progress->cc = 0;
}

static int digest(struct cpu *cpu, const struct insn *in, bool is_last)
{
	static const struct sha *const algorithms[NR_FUNCTIONS] = { NULL, &sha_1, &sha_256,
								    &sha_512 };
	const struct sha *sha =
		function_code(cpu) < NR_FUNCTIONS ? algorithms[function_code(cpu)] : NULL;
	struct progress progress = PROGRESS_START;
	u8 parameters[SHA512_SIZE + SHA_MAX_BLOCK / 8];
	struct cursor message;
	struct span chain;
	int rc;

	if (!names_pair(in->r2) || is_modified(cpu))
		return PGM_SPECIFICATION;
	if (!sha)
		return query(cpu,
			     ZA_BIT(FUNCTION_SHA_1) | ZA_BIT(FUNCTION_SHA_256) |
				     ZA_BIT(FUNCTION_SHA_512),
			     0);
	message = cursor_open(cpu, in->r2);
	if (!is_last && message.len % sha->block_size)
		return PGM_SPECIFICATION;
	if (!is_last && !message.len)
		return set_cc(cpu, 0);
	rc = access_read(cpu, get_address(cpu, 1), 1, parameters, sha->size + (is_last ? sha->block_size / 8 : 0)) ?:
		     open_parameters(cpu, sha->size, &chain);
	if (rc)
		return rc;
	while (progress_continues(&progress))
		take_block(cpu, sha, parameters, is_last ? parameters + sha->size : NULL, &message,
			   &progress);
	if (!progress_failed(&progress))
		span_write(&chain, parameters, sha->size);
	return progress_end(cpu, &progress, &message, NULL);
}

VARIANT(kimd, digest, false)
VARIANT(klmd, digest, true)
