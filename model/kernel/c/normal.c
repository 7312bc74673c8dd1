/* Marsaglia and Tsang's ziggurat on O'Neill's PCG64, with the bits used as NumPy uses them. */

typedef struct {
    uint64_t state[2], increment[2]; /* the low half first */
    uint64_t has_half, half;         /* what is left of the last 64 bits */
} Generator;

typedef struct {
    float width[256], height[256];
    uint32_t inside[256];
} Layers;

INLINE uint32_t next_word(Generator *g) {
    if (g->has_half) return g->has_half = 0, g->half;
    const __uint128_t factor = (__uint128_t)0x2360ed051fc65da4 << 64 | 0x4385df649fccf645;
    const __uint128_t state = ((__uint128_t)g->state[1] << 64 | g->state[0]) * factor +
                              ((__uint128_t)g->increment[1] << 64 | g->increment[0]);
    g->state[0] = state, g->state[1] = state >> 64;
    const uint64_t folded = g->state[0] ^ g->state[1], turn = g->state[1] >> 58;
    const uint64_t bits = folded >> turn | folded << (-turn & 63);
    g->has_half = 1, g->half = bits >> 32;
    return bits;
}

INLINE float uniform(Generator *g) { return (next_word(g) >> 8) * 0x1p-24f; }

INLINE float draw(Generator *g, const Layers *layers) {
    for (;;) {
        const uint32_t word = next_word(g), layer = word & 255, place = word >> 9;
        /* A branch on the sign would be guessed wrongly every other time. */
        union { float real; uint32_t bits; } x = {place * layers->width[layer]};
        x.bits |= word >> 8 << 31;
        if (__builtin_expect(place < layers->inside[layer], 1)) return x.real;
        while (!layer) {
            const float beyond = -(float)(1 / TAIL) * __builtin_log1pf(-uniform(g));
            if (-2 * __builtin_log1pf(-uniform(g)) > beyond * beyond)
                return ((float)TAIL + beyond) * (place >> 8 & 1 ? -1 : 1);
        }
        const float low = layers->height[layer], high = layers->height[layer - 1];
        if ((high - low) * uniform(g) + low < __builtin_exp(-0.5 * x.real * x.real)) return x.real;
    }
}

void normal(Generator *generator, const Layers *layers, int64_t count, float *restrict out) {
    Generator g = *generator;
    while (count--) *out++ = draw(&g, layers);
    *generator = g;
}
