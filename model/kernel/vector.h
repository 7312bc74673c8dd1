/* One bit of 256 frames. The compiler maps it to AVX2, SSE or NEON registers. */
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
const int32_t vector_bytes = VECTOR_BYTES;

/* One bit of the 256 frames that share a random generator. */
typedef uint64_t Plane __attribute__((vector_size(32)));
typedef void Sample(const Plane *state, int32_t n, Plane *planes);

#define WORDS 4
#define LANES (64 * WORDS)
typedef uint64_t V __attribute__((vector_size(8 * WORDS)));
typedef int32_t Masks __attribute__((vector_size(8 * WORDS)));

#define ZERO ((V){0})
#define SPREAD(mask) ((V)((Masks){0} + (mask)))
#ifdef __AVX__
#define ANY(v) (!__builtin_ia32_ptestz256((Signed)(v), (Signed)(v)))
typedef long long Signed __attribute__((vector_size(8 * WORDS)));
#else
#define ANY(v) ((v)[0] | (v)[1] | (v)[2] | (v)[3])
#endif
