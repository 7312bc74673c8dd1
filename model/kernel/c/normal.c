/* Marsaglia and Tsang's ziggurat on O'Neill's PCG64, with the bits used as NumPy uses them. */

typedef struct {
    uint64_t state[2], increment[2]; /* the low half first */
    uint64_t has_half, half;         /* what is left of the last 64 bits */
} Generator;

typedef struct {
    float width[256], height[256];
    uint32_t inside[256];
} Layers;

/* Words are made in bulk, since two short loops keep their variables in registers. */
enum { BULK = 512 };
typedef struct {
    Generator *generator;
    int next, end;
    uint32_t words[BULK];
} Stock;

INLINE uint64_t next_pair(Generator *g) {
    const uint64_t low = 0x4385df649fccf645, high = 0x2360ed051fc65da4, old = g->state[0];
    g->state[0] = old * low + g->increment[0];
    const uint64_t carry = ((__uint128_t)old * low >> 64) + (g->state[0] < g->increment[0]);
    g->state[1] = g->state[1] * low + (old * high + carry + g->increment[1]);
    const uint64_t folded = g->state[0] ^ g->state[1], turn = g->state[1] >> 58;
    return folded >> turn | folded << (-turn & 63);
}

APART void refill(Stock *stock, int count) {
    Generator g = *stock->generator;
    uint32_t *word = stock->words, *const last = word + count - 1;
    uint64_t pair = g.half << 32;
    if (g.has_half) *word++ = g.half;
    for (; word < last; word += 2) word[0] = pair = next_pair(&g), word[1] = pair >> 32;
    if ((g.has_half = word == last)) *word = pair = next_pair(&g);
    g.half = pair >> 32, *stock->generator = g, stock->next = 0, stock->end = count;
}

INLINE float uniform(Stock *stock) {
    if (stock->next == stock->end) refill(stock, 1);
    return (stock->words[stock->next++] >> 8) * 0x1p-24f;
}

/* A branch on the sign would be guessed wrongly every other time. */
INLINE float point_of(uint32_t word, const Layers *layers) {
    static const float signs[] = {1, -1};
    return (int32_t)(word >> 9) * layers->width[word & 255] * signs[word >> 8 & 1];
}

/* For a word whose point is not surely under the curve. Returns whether it gives a sample. */
APART int settle(Stock *stock, const Layers *layers, float *out) {
    const uint32_t word = stock->words[stock->next++], layer = word & 255;
    while (!layer) {
        const float beyond = -(float)(1 / TAIL) * __builtin_log1pf(-uniform(stock));
        *out = ((float)TAIL + beyond) * (word >> 17 & 1 ? -1 : 1);
        if (-2 * __builtin_log1pf(-uniform(stock)) > beyond * beyond) return 1;
    }
    const float x = *out = point_of(word, layers);
    const float low = layers->height[layer], high = layers->height[layer - 1];
    return (high - low) * uniform(stock) + low < __builtin_exp(-0.5 * x * x);
}

/* A sample takes at least one word, so the stock is empty at the end. */
void normal(Generator *generator, const Layers *layers, int64_t count, float *restrict out) {
    Stock stock = {generator};
    for (const float *const last = out + count; out < last;) {
        if (stock.next == stock.end) refill(&stock, last - out < BULK ? last - out : BULK);
        const uint32_t *word = stock.words + stock.next, *const end = stock.words + stock.end;
        for (; word < end && *word >> 9 < layers->inside[*word & 255]; word++)
            *out++ = point_of(*word, layers);
        stock.next = word - stock.words;
        if (word < end) out += settle(&stock, layers, out);
    }
}
