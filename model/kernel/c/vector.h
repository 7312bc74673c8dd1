/* What every kernel starts with. The compiler maps its vectors to AVX-512, AVX2, SSE or NEON. */
#include <stdint.h>
#include <string.h>

/* The widest vectors of this processor. Define it as 16, 32 or 64 to try another width. */
#ifndef VECTOR_BYTES
#if defined __AVX512BW__
#define VECTOR_BYTES 64
#elif defined __AVX2__
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif
#endif
/* The bytes that one instruction can choose among. With 64-byte vectors, try 16 or 64. */
#ifndef TABLE_BYTES
#if VECTOR_BYTES == 64 && defined __AVX512VBMI__
#define TABLE_BYTES 64
#else
#define TABLE_BYTES 16
#endif
#endif
const int32_t widths[] = {VECTOR_BYTES, TABLE_BYTES};

/* A `Plane` holds one bit of 256 frames that are drawn together, and a `V` one or two planes. */
#define PLANES (VECTOR_BYTES == 64 ? 2 : 1)
#define WORDS (4 * PLANES)
#define LANES (64 * WORDS)
typedef uint64_t Plane __attribute__((vector_size(32)));
typedef uint64_t V __attribute__((vector_size(8 * WORDS)));
typedef int32_t Masks __attribute__((vector_size(8 * WORDS)));
typedef void Sample(const uint8_t *steps, const V *state, int32_t n, V *planes);

#define INLINE static inline __attribute__((always_inline))
#define APART static __attribute__((noinline))
#define ZERO ((V){0})
#define SPREAD(mask) ((V)((Masks){0} + (mask)))

/* Whether any bit is set, in one plane of a vector or in all. */
#define PLANE_OF(v, p) \
    ((Plane){(v)[4 * (p)], (v)[4 * (p) + 1], (v)[4 * (p) + 2], (v)[4 * (p) + 3]})
#define ANY(v) ANY_IN(PLANE_OF(v, 0) | PLANE_OF(v, PLANES - 1))
#ifdef __AVX__
typedef long long Signed __attribute__((vector_size(32)));
#define ANY_IN(plane) (!__builtin_ia32_ptestz256((Signed)(plane), (Signed)(plane)))
#else
#define ANY_IN(plane) (((plane)[0] | (plane)[1] | (plane)[2] | (plane)[3]) != 0)
#endif

/* Any function of three bits: bit 4 a + 2 b + c of `truth`. */
#if VECTOR_BYTES == 64 && defined __AVX512F__
typedef long long Octet __attribute__((vector_size(64)));
#define TERNARY(a, b, c, truth) \
    ((V)__builtin_ia32_pternlogq512_mask((Octet)(a), (Octet)(b), (Octet)(c), truth, -1))
#else
#define UNARY(c, truth) ((c) & -(uint64_t)((truth) >> 1 & 1) | ~(c) & -(uint64_t)((truth) & 1))
#define BINARY(b, c, truth) ((b) & UNARY(c, (truth) >> 2) | ~(b) & UNARY(c, truth))
#define TERNARY(a, b, c, truth) ((a) & BINARY(b, c, (truth) >> 4) | ~(a) & BINARY(b, c, truth))
#endif
