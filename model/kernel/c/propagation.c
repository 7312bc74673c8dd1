/* Belief propagation on likelihood ratios exp(L), so that no logarithm or tanh is needed.
 *
 * Each element of a vector holds one frame. Every iteration is the same, so the next frame takes
 * over an element as soon as its frame has ended. */

typedef float Real __attribute__((vector_size(VECTOR_BYTES)));

#define ONE ((Real){0} + 1)
/* A total is clipped to these ratios. On the layered schedule one that has reached them stays
 * there, since the messages that it held could no longer be taken out of it. */
#define FLOOR 1e-30f
#define CEILING 1e30f
#define UNROLLED _Pragma("GCC unroll 32")
#define AT(base, bytes) ((Real *)((char *)(base) + (bytes)))

typedef struct {
    int64_t n, m, iterations, frames;
    const int32_t *starts;   /* for each row, in the order of their updates */
    const uint32_t *columns; /* for each edge, its total's offset in bytes */
    const int32_t *layers;   /* for each, its last row + 1 and whether its rows share a column */
    const float *ratios;     /* frames x n */
    Real *work;              /* 3 n + 5 edges */
    uint8_t *bits;           /* frames x n */
    int64_t *used;
    uint8_t *success;
} Job;

#ifdef REGISTER
INSTRUCTION(least_real, "vminps")
INSTRUCTION(most_real, "vmaxps")
#else
INLINE Vector least_real(Vector a, Vector b) { return choose((Real)a < (Real)b, a, b); }
INLINE Vector most_real(Vector a, Vector b) { return choose((Real)a < (Real)b, b, a); }
#endif

INLINE Real clip(Real x, float low, float high) {
    return (Real)least_real(most_real((Vector)x, (Vector)(ONE * low)), (Vector)(ONE * high));
}

INLINE Real changed(Real total, Real change) {
    const Real result = clip(total * change, FLOOR, CEILING);
    return (Real)choose((total > FLOOR) & (total < CEILING), (Vector)result, (Vector)total);
}

/* Where the rows of an iteration are. Flooding multiplies its answers into `next`. A layered row
 * multiplies its changes into `total`, unless it must keep them in `changes`. An answer is kept as
 * tanh(L / 2), and the `fresh` frames have had none yet. */
typedef struct {
    Vector fresh;
    Real *total, *next, *changes;
} Place;

INLINE void answer(const uint32_t *columns, int degree, const Place *at, Real *restrict answers,
                   Real *restrict changes, Real *restrict inputs) {
    Real product = ONE, *restrict before = inputs + degree, *restrict old = before + degree;
    Real *const total = at->total, *const next = at->next;
    UNROLLED for (int i = 0; i < degree; i++) {
        if (AHEAD) __builtin_prefetch(answers + i + AHEAD);
        old[i] = (Real)((Vector)answers[i] & ~at->fresh);
        const Real high = *AT(total, columns[i]) * (1 - old[i]), low = 1 + old[i];
        before[i] = product;
        product *= inputs[i] = (high - low) / (high + low);
    }
    product = ONE;
    UNROLLED for (int i = degree - 1; i >= 0; i--) {
        const Real new = answers[i] = clip(before[i] * product, -SUREST, SUREST);
        const Real change = LAYERED ? (1 + new) * (1 - old[i]) / ((1 - new) * (1 + old[i]))
                                    : (1 + new) / (1 - new);
        Real *const target = AT(LAYERED ? total : next, columns[i]);
        if (changes) changes[i] = change;
        else *target = LAYERED ? changed(*target, change) : clip(*target * change, FLOOR, CEILING);
        product *= inputs[i];
    }
}

/* Update some rows. Those of the usual DEGREES have code of their own. */
APART void answer_rows(const Job *job, const int32_t *row, const int32_t *end, const Place *at) {
    Real *const answers = job->work + 3 * job->n, *const inputs = answers + 2 * job->starts[job->m];
    const Place place = *at;
    for (const int32_t first = *row; row < end; row++) {
        const uint32_t *const columns = job->columns + *row;
        Real *const changes = place.changes ? place.changes + *row - first : 0;
#define DEGREE(degree) \
    case degree: { \
        Real own[3 * degree]; \
        answer(columns, degree, &place, answers + *row, 0, own); \
        break; \
    }
        switch (changes ? 0 : row[1] - *row) {
            DEGREES
        default:
            answer(columns, row[1] - *row, &place, answers + *row, changes, inputs);
        }
    }
}

/* One iteration. Returns where the totals then are. */
static Real *iterate(const Job *job, Vector fresh, Real *total) {
    const int32_t *const starts = job->starts, *row = starts;
    const int64_t n = job->n;
    Place at = {fresh, total, total == job->work + n ? total + n : total - n};
    if (!LAYERED) {
        memcpy(at.next, job->work, n * sizeof(Real));
        answer_rows(job, starts, starts + job->m, &at);
        return at.next;
    }
    for (const int32_t *layer = job->layers; row < starts + job->m; layer += 2) {
        at.changes = layer[1] ? job->work + 3 * n + starts[job->m] : 0;
        answer_rows(job, row, starts + *layer, &at);
        for (int32_t edge = *row; at.changes && edge < starts[*layer]; edge++) {
            Real *const target = AT(total, job->columns[edge]);
            *target = changed(*target, at.changes[edge - *row]);
        }
        row = starts + *layer;
    }
    return total;
}

/* Which of these frames fail a check. A ratio below 1 has the lower bit pattern too. */
APART Vector failing(const Job *job, const Real *total, Vector active) {
    const int32_t *const starts = job->starts;
    Vector failed = ALL(0);
    for (int row = 0; row < job->m && (row % 8 || any(active & (failed >= 0))); row++) {
        Vector parity = ALL(0);
        for (int edge = starts[row]; edge < starts[row + 1]; edge++)
            parity ^= (Vector)*AT(total, job->columns[edge]) - (Vector)ONE;
        failed |= parity;
    }
    return failed < 0;
}

/* Whether a frame's channel values satisfy every check, in which case it ends at once. */
static int is_clean(const Job *job, int64_t frame) {
    const float *ratios = job->ratios + frame * job->n;
    for (int row = 0; row < job->m; row++) {
        int parity = 0;
        for (int edge = job->starts[row]; edge < job->starts[row + 1]; edge++)
            parity ^= ratios[job->columns[edge] / sizeof(Real)] < 1;
        if (parity) return 0;
    }
    for (int64_t column = 0; column < job->n; column++)
        job->bits[frame * job->n + column] = ratios[column] < 1;
    return job->success[frame] = 1;
}

/* The lanes that have `ended` give up their decisions, and the `started` ones take their frames.
 * That goes by so few columns at a time that they stay in the cache for all lanes. */
static void exchange(const Job *job, Real *total, const int64_t *ended, const int64_t *started) {
    for (int64_t first = 0, n = job->n; first < n; first += 64) {
        const int count = n - first < 64 ? n - first : 64;
        for (int lane = 0; lane < FRAMES; lane++) {
            float *restrict totals = (float *)(total + first) + lane;
            float *restrict channel = (float *)(job->work + first) + lane;
            uint8_t *restrict bits = job->bits + ended[lane] * n + first;
            const float *restrict ratios = job->ratios + started[lane] * n + first;
            if (ended[lane] >= 0)
                for (int i = 0; i < count; i++) bits[i] = totals[i * FRAMES] < 1;
            if (started[lane] < 0) continue;
            for (int i = 0; i < 64; i += 16) __builtin_prefetch(ratios + 128 + i);
            for (int i = 0; i < count; i++) {
                totals[i * FRAMES] = ratios[i];
                if (!LAYERED) channel[i * FRAMES] = totals[i * FRAMES];
            }
        }
    }
}

void propagate(const Job *job) {
    Real *total = job->work + job->n;
    for (int64_t column = 0; column < 2 * job->n; column++) job->work[column] = ONE;
    int64_t frames[FRAMES], ended[FRAMES], started[FRAMES], next = 0;
    for (Vector active = ALL(0), failed = ALL(0);;) {
        Vector fresh = ALL(0);
        for (int lane = 0; lane < FRAMES; lane++) {
            ended[lane] = started[lane] = -1;
            if (active[lane]) {
                if (++job->used[frames[lane]] < job->iterations && failed[lane]) continue;
                job->success[ended[lane] = frames[lane]] = !failed[lane];
            }
            while (next < job->frames && is_clean(job, next)) next++;
            fresh[lane] = -1, active[lane] = -(next < job->frames);
            if (active[lane]) started[lane] = frames[lane] = next++;
        }
        exchange(job, total, ended, started);
        if (!any(active)) return;
        failed = failing(job, total = iterate(job, fresh, total), active);
    }
}
