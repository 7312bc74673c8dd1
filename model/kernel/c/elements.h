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

typedef int8_t Bytes __attribute__((vector_size(FRAMES)));
typedef int8_t Raw __attribute__((vector_size(VECTOR_BYTES)));

#define SUFFIX_8(bytes, words, doubles) bytes
#define SUFFIX_16(bytes, words, doubles) words
#define SUFFIX_32(bytes, words, doubles) doubles
#define SUFFIX_OF(bits) PASTE(SUFFIX, _, bits)
#define SUFFIX SUFFIX_OF(ELEMENT_BITS)

INLINE Vector choose(Vector mask, Vector set, Vector clear) {
    return clear ^ (mask & (set ^ clear));
}

#if VECTOR_BYTES == 64 && defined __AVX512BW__ || VECTOR_BYTES == 32 && defined __AVX2__
#if VECTOR_BYTES == 64
#define REGISTER "v"
#else
#define REGISTER "x"
#endif
#ifdef __clang__ /* Given the choice, Clang always goes through memory. */
#define OPERAND REGISTER
#else
#define OPERAND REGISTER "m"
#endif
#define INSTRUCTION(name, mnemonic) \
    INLINE Vector name(Vector a, Vector b) { \
        Vector result; \
        __asm__(mnemonic " %2, %1, %0" : "=" REGISTER(result) : REGISTER(a), OPERAND(b)); \
        return result; \
    }
INSTRUCTION(least, "vpmins" SUFFIX("b", "w", "d"))
INSTRUCTION(most, "vpmaxs" SUFFIX("b", "w", "d"))
INSTRUCTION(saturating_bytes, "vpaddsb")
INSTRUCTION(shuffle, "vpshufb")
#if ELEMENT_BITS < 32
#define HAS_EXCESS
INSTRUCTION(excess, "vpsubus" SUFFIX("b", "w", ""))
#endif
#if VECTOR_BYTES == 32
#define HAS_SIGN
INSTRUCTION(times_sign, "vpsign" SUFFIX("b", "w", "d"))
#else
#define HAS_MASKS
#ifdef __AVX512VBMI__
#define HAS_PERMUTE
INSTRUCTION(permute, "vpermb")
#endif
#if defined __GFNI__ && ELEMENT_BITS == 8
#define HAS_AFFINE
INSTRUCTION(times_bit_matrix, "vgf2p8affineqb $0,")
#endif
#endif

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
INSTRUCTION(pick, "tbl %0.16b, {%1.16b}, %2.16b")
INLINE Vector shuffle(Vector table, Vector index) {
    return pick(table, (Vector)((Raw)index & (int8_t)0x8f));
}

#else
INLINE Vector least(Vector a, Vector b) { return choose(a < b, a, b); }
INLINE Vector most(Vector a, Vector b) { return choose(a < b, b, a); }

INLINE Vector saturating_bytes(Vector a, Vector b) {
    const Vector sum = a + b;
    return choose(((sum ^ a) & (sum ^ b)) < 0, (a < 0) ^ LARGEST, sum);
}

/* Each byte of `index` picks one of 16, which `table` repeats, or 0 if it is negative. */
APART Vector shuffle(Vector table, Vector index) {
    Raw result;
    for (int i = 0; i < VECTOR_BYTES; i++) result[i] = ((Raw)table)[((Raw)index)[i] & 15];
    return (Vector)(result & ((Raw)index >= 0));
}
#endif

#ifndef HAS_EXCESS
/* How far one magnitude lies above another, or 0. */
INLINE Vector excess(Vector a, Vector b) { return most(a, b) - b; }
#endif

#ifndef HAS_PERMUTE
/* Each byte of `index` picks one from the whole vector. */
INLINE Vector permute(Vector index, Vector table) {
    Raw result;
    for (int i = 0; i < VECTOR_BYTES; i++) result[i] = ((Raw)table)[((Raw)index)[i]];
    return (Vector)result;
}
#endif

/* AVX-512 would compare into a mask register, and need a second instruction to get a vector. */
INLINE Vector negative_of(Vector x) {
    if (ELEMENT_BITS > 8) return x >> (ELEMENT_BITS - 1);
    return VECTOR_BYTES == 64 ? ~shuffle(ALL(-1), x) : x < 0;
}

/* Negative numbers are inverted. That XORs the top bit into all, which is linear over GF(2). */
INLINE Vector magnitude_of(Vector x) {
#ifdef HAS_AFFINE
    return times_bit_matrix(x, (Vector)(ZERO + 0x8182848890a0c000));
#else
    return x ^ negative_of(x);
#endif
}

/* Wider elements have room for every posterior LLR. */
INLINE Vector saturating_add(Vector a, Vector b) {
    return ELEMENT_BITS == 8 ? saturating_bytes(a, b) : a + b;
}

/* A `Mask` picks frames. In those, `add_in` gives the saturated a + b, and `subtract_in` a - b.
 * In the other frames both give a. */
#ifdef HAS_MASKS
typedef uint64_t Mask;

INLINE Mask greater(Vector a, Vector b) {
    Mask result;
    __asm__("vpcmpgt" SUFFIX("b", "w", "d") " %2, %1, %0" : "=k"(result) : "v"(a), "v"(b));
    return result;
}

#define MASKED(name, mnemonic) \
    INLINE Vector name(Mask mask, Vector others, Vector a, Vector b) { \
        __asm__(mnemonic " %3, %2, %0%{%1%}" : "+v"(others) : "Yk"(mask), "v"(a), OPERAND(b)); \
        return others; \
    }
MASKED(sum_or, "vpadd" SUFFIX("sb", "w", "d"))
MASKED(difference_or, "vpsub" SUFFIX("b", "w", "d"))
INLINE Vector add_in(Mask mask, Vector a, Vector b) { return sum_or(mask, a, a, b); }
INLINE Vector subtract_in(Mask mask, Vector a, Vector b) { return difference_or(mask, a, a, b); }
#else
typedef Vector Mask;
INLINE Mask greater(Vector a, Vector b) { return a > b; }
INLINE Vector add_in(Mask mask, Vector a, Vector b) { return saturating_add(a, b & mask); }
INLINE Vector subtract_in(Mask mask, Vector a, Vector b) { return a - (b & mask); }
#endif

/* `sign_of` gives what `with_sign` needs to know of a number, in a form that XOR multiplies. */
#ifdef HAS_SIGN
INLINE Vector sign_of(Vector x) { return x; }
INLINE Vector with_sign(Vector magnitude, Vector sign) { return times_sign(magnitude, sign | 1); }
#elif defined HAS_MASKS
INLINE Vector sign_of(Vector x) { return x; }
INLINE Vector with_sign(Vector magnitude, Vector sign) {
    return difference_or(greater(ALL(0), sign), magnitude, ALL(0), magnitude);
}
#else
INLINE Vector sign_of(Vector x) { return negative_of(x); }
INLINE Vector with_sign(Vector magnitude, Vector sign) { return (magnitude ^ sign) - sign; }
#endif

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
#if VECTOR_BYTES == 16
    typedef uint64_t Halves __attribute__((vector_size(16)));
    return (((Halves)mask)[0] | ((Halves)mask)[1]) != 0;
#else
    return ANY((V)mask);
#endif
}
