/* Vectors with a signed integer of ELEMENT_BITS for each frame.
 *
 * Compilers do not find the few special instructions by themselves, and take longer to read their
 * intrinsics' header than to build a kernel. So those are assembly, the same at every width. */

#define PASTE(a, b, c) a##b##c
#define INTEGER(bits) PASTE(int, bits, _t)
typedef INTEGER(ELEMENT_BITS) Element;
typedef Element Vector __attribute__((vector_size(VECTOR_BYTES)));

#define FRAMES (VECTOR_BYTES * 8 / ELEMENT_BITS)
#define LARGEST ((Element)((1u << (ELEMENT_BITS - 1)) - 1))
#define ALL(x) ((Vector){0} + (Element)(x))
#define INLINE static inline __attribute__((always_inline))

typedef int8_t Bytes __attribute__((vector_size(FRAMES)));

#define SUFFIX_8(bytes, words, doubles) bytes
#define SUFFIX_16(bytes, words, doubles) words
#define SUFFIX_32(bytes, words, doubles) doubles
#define SUFFIX_OF(bits) PASTE(SUFFIX, _, bits)
#define SUFFIX SUFFIX_OF(ELEMENT_BITS)

INLINE Vector choose(Vector mask, Vector set, Vector clear) { return clear ^ (mask & (set ^ clear)); }

#if VECTOR_BYTES == 64 && defined __AVX512BW__ || VECTOR_BYTES == 32 && defined __AVX2__
#ifdef __clang__ /* Given the choice, Clang always goes through memory. */
#define OPERAND "v"
#else
#define OPERAND "vm"
#endif
#define INSTRUCTION(name, mnemonic) \
    INLINE Vector name(Vector a, Vector b) { \
        Vector result; \
        __asm__(mnemonic " %2, %1, %0" : "=v"(result) : "v"(a), OPERAND(b)); \
        return result; \
    }
INSTRUCTION(least, "vpmins" SUFFIX("b", "w", "d"))
INSTRUCTION(most, "vpmaxs" SUFFIX("b", "w", "d"))
INSTRUCTION(saturating_bytes, "vpaddsb")
INSTRUCTION(shuffle, "vpshufb")

#elif VECTOR_BYTES == 16 && defined __aarch64__
#define INSTRUCTION(name, text) \
    INLINE Vector name(Vector a, Vector b) { \
        Vector result; \
        __asm__(text : "=w"(result) : "w"(a), "w"(b)); \
        return result; \
    }
#define SHAPE SUFFIX(".16b", ".8h", ".4s")
INSTRUCTION(least, "smin %0" SHAPE ", %1" SHAPE ", %2" SHAPE)
INSTRUCTION(most, "smax %0" SHAPE ", %1" SHAPE ", %2" SHAPE)
INSTRUCTION(saturating_bytes, "sqadd %0.16b, %1.16b, %2.16b")
INSTRUCTION(shuffle, "tbl %0.16b, {%1.16b}, %2.16b")

#else
INLINE Vector least(Vector a, Vector b) { return choose(a < b, a, b); }
INLINE Vector most(Vector a, Vector b) { return choose(a < b, b, a); }

INLINE Vector saturating_bytes(Vector a, Vector b) {
    const Vector sum = a + b;
    return choose(((sum ^ a) & (sum ^ b)) < 0, (a < 0) ^ LARGEST, sum);
}

/* Each byte of `index` picks one of 16, which `table` repeats along its length. */
static Vector shuffle(Vector table, Vector index) {
    typedef uint8_t Raw __attribute__((vector_size(VECTOR_BYTES)));
#ifdef __clang__
    Raw result;
    for (int i = 0; i < VECTOR_BYTES; i++) result[i] = ((Raw)table)[((Raw)index)[i] & 15];
    return (Vector)result;
#else
    return (Vector)__builtin_shuffle((Raw)table, (Raw)index);
#endif
}
#endif

/* Wider elements have room for every sum. */
INLINE Vector saturating_add(Vector a, Vector b) {
    return ELEMENT_BITS == 8 ? saturating_bytes(a, b) : a + b;
}

/* A table is cut into pieces of 16 bytes, and each piece is repeated to fill a vector. */
#define PIECE (128 / ELEMENT_BITS)
#define PIECES(entries) (((entries) + PIECE - 1) / PIECE)

INLINE Vector lookup(const Vector *table, int entries, Vector index) {
    Vector bytes = entries > PIECE ? index & (PIECE - 1) : index;
    bytes = bytes * SUFFIX(1, 0x0202, 0x04040404) + SUFFIX(0, 0x0100, 0x03020100);
    Vector result = shuffle(table[0], bytes);
    for (int piece = 1; piece < PIECES(entries); piece++)
        result = choose(index > ALL(piece * PIECE - 1), shuffle(table[piece], bytes), result);
    return result;
}

INLINE int any(Vector mask) {
    typedef uint64_t Words __attribute__((vector_size(VECTOR_BYTES)));
    uint64_t found = 0;
    for (int word = 0; word < VECTOR_BYTES / 8; word++) found |= ((Words)mask)[word];
    return found != 0;
}
