/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The secure hash algorithms of FIPS 180-4. A guest owns the chaining value and the message's
 * length, which the usual libraries keep to themselves, and libvmm links with nothing but libc.
 */
#ifndef VMM_CPU_CRYPTO_SHA_H
#define VMM_CPU_CRYPTO_SHA_H

#include <host_types.h>

#define SHA512_SIZE 64
#define SHA_MAX_BLOCK 128

/* A chaining value is big-endian. The message's length in bits takes an eighth of a block. */
struct sha {
	unsigned int size, block_size;
	void (*compress)(u8 *chain, const u8 *block);
};

extern const struct sha sha_1, sha_256, sha_512;

/* Pads and takes the message's last @len bytes, which are less than a block. */
void sha_finish(const struct sha *sha, u8 *chain, const u8 *rest, unsigned int len, const u8 *bits);

void sha_512_of(const u8 *message, unsigned int len, u8 digest[SHA512_SIZE]);

#endif
