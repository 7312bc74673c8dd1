/* The walk's generators, and the steps that it reads as data. sampler.py appends the others. */

typedef struct {
    V a, b, c, d;
} State;

#define ROTATE(x, k) ((x) << (k) | (x) >> (64 - (k)))

/* xoshiro256++ by Blackman and Vigna, one generator in each word. */
#define DRAW(r, s) \
    const V r = ROTATE(s.a + s.d, 23) + s.a, r##_shifted = s.b << 17; \
    s.c ^= s.a, s.d ^= s.b, s.b ^= s.c, s.a ^= s.d, s.c ^= r##_shifted, s.d = ROTATE(s.d, 45)

/* A plane's generators must rest once all its frames have ended, while another plane walks on. */
typedef struct {
    State state;
    V running;
} Rest;

/* Whether any frame still walks. If none does, `state` is ready for the next column. */
INLINE int goes_on(const V *walking, State *state, Rest *rest) {
#if PLANES > 1
#define RESTORE(x) \
    rest->state.x = state->x = rest->state.x ^ (rest->state.x ^ state->x) & rest->running
    RESTORE(a), RESTORE(b), RESTORE(c), RESTORE(d);
    const uint64_t low = -(uint64_t)ANY_IN(PLANE_OF(*walking, 0));
    const uint64_t high = -(uint64_t)ANY_IN(PLANE_OF(*walking, 1));
    rest->running = (V){low, low, low, low, high, high, high, high};
    return (low | high) != 0;
#else
    return ANY(*walking);
#endif
}

/* `steps` holds, for each depth, whether to look for the end, the number of leaves, and those. */
APART void walk_on(const uint8_t *steps, int count, V *forks, State *state, Rest *rest, V *planes) {
    V found[BITS] = {0};
    for (V children[2 << BITS]; count; steps += 2 + steps[1]) {
        DRAW(r, (*state));
        for (int fork = 0; fork < count; fork++)
            children[2 * fork] = forks[fork] & ~r, children[2 * fork + 1] = forks[fork] & r;
        for (int leaf = 0; leaf < steps[1]; leaf++)
#pragma GCC unroll 8
            for (int bit = 0; bit < BITS; bit++)
                found[bit] |= children[leaf] & SPREAD(-(steps[2 + leaf] >> bit & 1));
        count = 2 * count - steps[1];
        V walking = ZERO;
        for (int fork = 0; fork < count; fork++) walking |= forks[fork] = children[steps[1] + fork];
        if (steps[0] && !goes_on(&walking, state, rest)) break;
    }
#pragma GCC unroll 8
    for (int bit = 0; bit < BITS; bit++) planes[bit] |= found[bit];
}
