// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* PERFORM RANDOM NUMBER OPERATION, whose generator is compared with OpenSSL's, and the queries. */
#include <openssl/core_names.h>
#include <openssl/evp.h>

#include "guest.h"
#include "values.h"

#define PARAMETERS AREA_DATA
#define FIRST (AREA_DATA + 0x100)
#define SECOND (AREA_DATA + 0x3000)
#define MOST_BYTES (SECOND - FIRST)

#define DRNG 3
#define SEED (0x80 | DRNG)
#define TRNG 114
#define STRENGTH 256
#define NONCE_SIZE 16
#define LEAST_ENTROPY 32
#define MOST_MATERIAL 512

static struct guest guest;
static struct program program;
static struct outcome outcome;

/* Repeats the instruction on code 3, and keeps the storage that it leaves. Returns how it ended. */
static u64 perform(unsigned int id, unsigned int function, u64 first_len, u64 second_len)
{
	u8 *code = program.area + AREA_CODE;

	program.start =
		(struct snapshot){ .psw_mask = PSW_64_BIT | PSW_DAT,
				   .psw_addr = LOW_AREA + AREA_CODE,
				   .gprs = { function, LOW_AREA + PARAMETERS, LOW_AREA + FIRST,
					     first_len, LOW_AREA + SECOND, second_len } };
	code += encode(&(struct insn){ .id = id, .r1 = 2, .r2 = 4 }, code);
	encode(&(struct insn){ .id = OP_brc, .m1 = 1, .i2 = -2 }, code);
	guest_run(&guest, &program, &outcome, 5000);
	memcpy(program.area, outcome.area, AREA_SIZE);
	return outcome.events[0].code;
}

static u64 parameter(unsigned int offset)
{
	u64 raw;

	memcpy(&raw, program.area + PARAMETERS + offset, sizeof(raw));
	return be64_to_cpu(raw);
}

static bool lists(unsigned int id, u64 low, u64 high)
{
	return perform(id, 0, 0, 0) == CODE_END && parameter(0) == low && parameter(8) == high &&
	       perform(id, 18, 0, 0) == PGM_SPECIFICATION;
}

static EVP_RAND_CTX *make_generator(const char *name, EVP_RAND_CTX *parent)
{
	EVP_RAND *kind = EVP_RAND_fetch(NULL, name, NULL);
	EVP_RAND_CTX *generator = kind ? EVP_RAND_CTX_new(kind, parent) : NULL;

	if (!generator)
		bail_out("OpenSSL lacks a generator");
	EVP_RAND_free(kind);
	return generator;
}

/* Gives both the same material. For OpenSSL, a first seed is entropy and then a nonce. */
static bool seed_both(EVP_RAND_CTX *source, EVP_RAND_CTX *theirs, bool first)
{
	unsigned int len =
		LEAST_ENTROPY + NONCE_SIZE + below(MOST_MATERIAL - LEAST_ENTROPY - NONCE_SIZE + 1);
	unsigned int entropy = first ? len - NONCE_SIZE : len, strength = STRENGTH;
	u8 *material = program.area + SECOND;
	OSSL_PARAM given[] = {
		OSSL_PARAM_uint(OSSL_RAND_PARAM_STRENGTH, &strength),
		OSSL_PARAM_octet_string(OSSL_RAND_PARAM_TEST_ENTROPY, material, entropy),
		OSSL_PARAM_octet_string(OSSL_RAND_PARAM_TEST_NONCE, material + entropy, NONCE_SIZE),
		OSSL_PARAM_END
	};
	OSSL_PARAM digest[] = { OSSL_PARAM_utf8_string(OSSL_DRBG_PARAM_DIGEST, "SHA512", 6),
				OSSL_PARAM_END };

	for (unsigned int i = 0; i < len; i++)
		material[i] = random_bits();
	if (!EVP_RAND_CTX_set_params(source, given) ||
	    !(first ? EVP_RAND_instantiate(source, STRENGTH, 0, NULL, 0, NULL) &&
			      EVP_RAND_instantiate(theirs, STRENGTH, 0, material, 0, digest) :
		      EVP_RAND_reseed(theirs, 0, NULL, 0, NULL, 0)))
		bail_out("OpenSSL refuses a seed");
	return perform(OP_prno, SEED, 0, len) == CODE_END;
}

static bool generates_alike(void)
{
	EVP_RAND_CTX *source = make_generator("TEST-RAND", NULL);
	EVP_RAND_CTX *theirs = make_generator("HASH-DRBG", source);
	u64 total = 0;
	bool ok;

	memset(program.area + PARAMETERS, 0, FIRST - PARAMETERS);
	ok = seed_both(source, theirs, true);
	for (unsigned int round = 0; ok && round < 8; round++) {
		unsigned int len = 1 + below(one_in(3) ? MOST_BYTES : 200);
		u8 expected[MOST_BYTES];

		total += len;
		ok = (!one_in(3) || seed_both(source, theirs, false)) &&
		     EVP_RAND_generate(theirs, expected, len, STRENGTH, 0, NULL, 0) &&
		     perform(OP_prno, DRNG, len, 0) == CODE_END &&
		     !memcmp(program.area + FIRST, expected, len) && parameter(8) == total &&
		     outcome.events[0].gprs[2] == LOW_AREA + FIRST && !outcome.events[0].gprs[3];
	}
	EVP_RAND_CTX_free(theirs);
	EVP_RAND_CTX_free(source);
	return ok;
}

/* Sixteen random bytes are never all zeros. */
static bool is_filled(unsigned int offset, unsigned int len, const uint64_t *pair)
{
	static const u8 zeros[16];

	for (unsigned int at = 0; at < len; at += sizeof(zeros))
		if (!memcmp(program.area + offset + at, zeros, sizeof(zeros)))
			return false;
	return !memcmp(program.area + offset + len, zeros, sizeof(zeros)) &&
	       pair[0] == LOW_AREA + offset + len && !pair[1];
}

int main(void)
{
	const u64 digests = ZA_BIT(0) | ZA_BIT(1) | ZA_BIT(2) | ZA_BIT(3);
	bool alike = true;

	guest_create(&guest, (struct vmm_config){ .engine = VMM_ENGINE_INTERPRET });
	tap_result(perform(OP_prno, TRNG, 0x2800, 0x40) == CODE_END &&
			   is_filled(FIRST, 0x2800, &outcome.events[0].gprs[2]) &&
			   is_filled(SECOND, 0x40, &outcome.events[0].gprs[4]),
		   "true numbers fill both operands, and no more");
	tap_result(perform(OP_prno, DRNG, 8, 0) == PGM_DATA, "a generator must have a seed");
	tap_result(perform(OP_prno, SEED, 0, MOST_MATERIAL + 1) == PGM_SPECIFICATION,
		   "a seed has at most %d bytes", MOST_MATERIAL);
	tap_result(lists(OP_km, ZA_BIT(0), 0) && lists(OP_kmc, ZA_BIT(0), 0) &&
			   lists(OP_kmac, ZA_BIT(0), 0) && lists(OP_kimd, digests, 0) &&
			   lists(OP_klmd, digests, 0) &&
			   lists(OP_prno, ZA_BIT(0) | ZA_BIT(DRNG),
				 ZA_BIT(112 - 64) | ZA_BIT(TRNG - 64)),
		   "the queries list what is installed");
	random_seed(1);
	for (unsigned int i = 0; i < 40; i++)
		alike &= generates_alike();
	tap_result(alike, "the generator agrees with OpenSSL's");
	return tap_finish();
}
