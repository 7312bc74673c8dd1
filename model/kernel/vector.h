/* One bit of 256 frames. The compiler maps it to AVX2, SSE or NEON registers. */
#include <stdint.h>
#include <string.h>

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
