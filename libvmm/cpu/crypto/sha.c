// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "sha.h"

/* The fractions of the first primes' cube roots and square roots. SHA-256 takes the left halves. */
static const u64 cube_roots[80] = {
	0x428a2f98d728ae22, 0x7137449123ef65cd, 0xb5c0fbcfec4d3b2f, 0xe9b5dba58189dbbc,
	0x3956c25bf348b538, 0x59f111f1b605d019, 0x923f82a4af194f9b, 0xab1c5ed5da6d8118,
	0xd807aa98a3030242, 0x12835b0145706fbe, 0x243185be4ee4b28c, 0x550c7dc3d5ffb4e2,
	0x72be5d74f27b896f, 0x80deb1fe3b1696b1, 0x9bdc06a725c71235, 0xc19bf174cf692694,
	0xe49b69c19ef14ad2, 0xefbe4786384f25e3, 0x0fc19dc68b8cd5b5, 0x240ca1cc77ac9c65,
	0x2de92c6f592b0275, 0x4a7484aa6ea6e483, 0x5cb0a9dcbd41fbd4, 0x76f988da831153b5,
	0x983e5152ee66dfab, 0xa831c66d2db43210, 0xb00327c898fb213f, 0xbf597fc7beef0ee4,
	0xc6e00bf33da88fc2, 0xd5a79147930aa725, 0x06ca6351e003826f, 0x142929670a0e6e70,
	0x27b70a8546d22ffc, 0x2e1b21385c26c926, 0x4d2c6dfc5ac42aed, 0x53380d139d95b3df,
	0x650a73548baf63de, 0x766a0abb3c77b2a8, 0x81c2c92e47edaee6, 0x92722c851482353b,
	0xa2bfe8a14cf10364, 0xa81a664bbc423001, 0xc24b8b70d0f89791, 0xc76c51a30654be30,
	0xd192e819d6ef5218, 0xd69906245565a910, 0xf40e35855771202a, 0x106aa07032bbd1b8,
	0x19a4c116b8d2d0c8, 0x1e376c085141ab53, 0x2748774cdf8eeb99, 0x34b0bcb5e19b48a8,
	0x391c0cb3c5c95a63, 0x4ed8aa4ae3418acb, 0x5b9cca4f7763e373, 0x682e6ff3d6b2b8a3,
	0x748f82ee5defb2fc, 0x78a5636f43172f60, 0x84c87814a1f0ab72, 0x8cc702081a6439ec,
	0x90befffa23631e28, 0xa4506cebde82bde9, 0xbef9a3f7b2c67915, 0xc67178f2e372532b,
	0xca273eceea26619c, 0xd186b8c721c0c207, 0xeada7dd6cde0eb1e, 0xf57d4f7fee6ed178,
	0x06f067aa72176fba, 0x0a637dc5a2c898a6, 0x113f9804bef90dae, 0x1b710b35131c471b,
	0x28db77f523047d84, 0x32caab7b40c72493, 0x3c9ebe0a15c9bebc, 0x431d67c49c100d4c,
	0x4cc5d4becb3e42b6, 0x597f299cfc657e2a, 0x5fcb6fab3ad6faec, 0x6c44198c4a475817,
};
static const u64 square_roots[8] = {
	0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
	0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
};

static inline u64 load_word(const u8 *at, unsigned int bits)
{
	u64 raw = 0;

	memcpy(&raw, at, bits / 8);
	return be64_to_cpu(raw) >> (64 - bits);
}

static inline void add_word(u8 *at, unsigned int bits, u64 value)
{
	u64 raw = cpu_to_be64((load_word(at, bits) + value) << (64 - bits));

	memcpy(at, &raw, bits / 8);
}

/* To the right. A word of 32 bits may have anything above it, here and in sigma(). */
static inline u64 rotate(u64 word, unsigned int bits, unsigned int count)
{
	if (bits == 32)
		return (u32)word >> count | (u32)word << (32 - count);
	return word >> count | word << (64 - count);
}

static void compress_1(u8 *chain, const u8 *block)
{
	static const u32 constants[] = { 0x5a827999, 0x6ed9eba1, 0x8f1bbcdc, 0xca62c1d6 };
	u32 w[16], v[5];

	for (unsigned int i = 0; i < 5; i++)
		v[i] = load_word(chain + 4 * i, 32);
#pragma GCC unroll 80
	for (unsigned int i = 0; i < 80; i++) {
		u32 b = v[1], c = v[2], d = v[3], mixed = b ^ c ^ d;

		if (i < 20)
			mixed = (b & c) | (~b & d);
		else if (i / 20 == 2)
			mixed = (b & c) | (d & (b | c));
		w[i % 16] = i < 16 ? load_word(block + 4 * i, 32) :
				     rotate(w[(i - 3) % 16] ^ w[(i - 8) % 16] ^ w[(i - 14) % 16] ^
						    w[i % 16],
					    32, 31);
		mixed += rotate(v[0], 32, 27) + v[4] + constants[i / 20] + w[i % 16];
		v[4] = d;
		v[3] = c;
		v[2] = rotate(b, 32, 2);
		v[1] = v[0];
		v[0] = mixed;
	}
	for (unsigned int i = 0; i < 5; i++)
		add_word(chain + 4 * i, 32, v[i]);
}

/* The standard's two large sigmas and its two small ones, whose last term is a shift. */
static inline u64 sigma(u64 word, unsigned int bits, unsigned int which)
{
	static const u8 counts[2][4][3] = {
		{ { 2, 13, 22 }, { 6, 11, 25 }, { 7, 18, 3 }, { 17, 19, 10 } },
		{ { 28, 34, 39 }, { 14, 18, 41 }, { 1, 8, 7 }, { 19, 61, 6 } },
	};
	const u8 *by = counts[bits == 64][which];

	return rotate(word, bits, by[0]) ^ rotate(word, bits, by[1]) ^
	       (which < 2 ? rotate(word, bits, by[2]) : (bits == 32 ? (u32)word : word) >> by[2]);
}

static inline __attribute__((always_inline)) void compress_2(u8 *chain, const u8 *block,
							     unsigned int bits, unsigned int rounds)
{
	u64 w[80], v[8];

	for (unsigned int i = 0; i < 8; i++)
		v[i] = load_word(chain + bits / 8 * i, bits);
	for (unsigned int i = 0; i < 16; i++)
		w[i] = load_word(block + bits / 8 * i, bits);
	for (unsigned int i = 16; i < rounds; i++)
		w[i] = w[i - 16] + sigma(w[i - 15], bits, 2) + w[i - 7] + sigma(w[i - 2], bits, 3);
	for (unsigned int first = 0; first < rounds; first += 8) {
		/* The names move round the words, and are back after eight rounds. */
#pragma GCC unroll 8
		for (unsigned int i = 0; i < 8; i++) {
			u64 a = v[-i % 8], b = v[(1 - i) % 8], c = v[(2 - i) % 8],
			    e = v[(4 - i) % 8];
			u64 sum = v[7 - i] + (cube_roots[first + i] >> (64 - bits)) + w[first + i] +
				  ((e & v[(5 - i) % 8]) | (~e & v[(6 - i) % 8])) +
				  sigma(e, bits, 1);

			v[(3 - i) % 8] += sum;
			v[7 - i] = sum + sigma(a, bits, 0) + ((a & b) | (c & (a | b)));
		}
	}
	for (unsigned int i = 0; i < 8; i++)
		add_word(chain + bits / 8 * i, bits, v[i]);
}

static void compress_256(u8 *chain, const u8 *block)
{
	compress_2(chain, block, 32, 64);
}

static void compress_512(u8 *chain, const u8 *block)
{
	compress_2(chain, block, 64, 80);
}

const struct sha sha_1 = { 20, 64, compress_1 };
const struct sha sha_256 = { 32, 64, compress_256 };
const struct sha sha_512 = { SHA512_SIZE, SHA_MAX_BLOCK, compress_512 };

void sha_finish(const struct sha *sha, u8 *chain, const u8 *rest, unsigned int len, const u8 *bits)
{
	unsigned int bits_size = sha->block_size / 8;
	unsigned int end =
		len < sha->block_size - bits_size ? sha->block_size : 2 * sha->block_size;
	u8 padded[2 * SHA_MAX_BLOCK] = { 0 };

	memcpy(padded, rest, len);
	padded[len] = 0x80;
	memcpy(padded + end - bits_size, bits, bits_size);
	for (unsigned int at = 0; at < end; at += sha->block_size)
		sha->compress(chain, padded + at);
}

void sha_512_of(const u8 *message, unsigned int len, u8 digest[SHA512_SIZE])
{
	u64 bits[2] = { 0, cpu_to_be64(8ULL * len) };

	memset(digest, 0, SHA512_SIZE);
	for (unsigned int i = 0; i < 8; i++)
		add_word(digest + 8 * i, 64, square_roots[i]);
	for (; len >= SHA_MAX_BLOCK; message += SHA_MAX_BLOCK, len -= SHA_MAX_BLOCK)
		compress_512(digest, message);
	sha_finish(&sha_512, digest, message, len, (const u8 *)bits);
}
