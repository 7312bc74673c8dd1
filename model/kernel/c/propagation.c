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

typedef struct {
    int64_t n, m, iterations, frames;
    const int32_t *starts, *columns; /* the rows in their order, and AHEAD more columns */
    const int32_t *layers; /* for each, its last row + 1 and whether its rows share a column */
    const float *ratios;   /* frames x n */
    Real *work;            /* 3 n + 4 edges */
    uint8_t *bits;         /* frames x n */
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

/* Update a row. Flooding multiplies its answers into `next`, and a layered row its changes into
 * `total`, unless it must keep them in `changes`. The `fresh` frames have had no answers yet. */
INLINE void answer(const int32_t *columns, int degree, Vector fresh, Real *total, Real *next,
                   Real *restrict answers, Real *restrict changes, Real *restrict inputs) {
    Real product = ONE, *restrict before = inputs + degree;
    for (int i = 0; i < degree; i++) {
        __builtin_prefetch(total + columns[i + AHEAD]);
        if (next) __builtin_prefetch(next + columns[i + AHEAD]);
        __builtin_prefetch(answers + i + AHEAD);
        const Real sum = total[columns[i]];
        const Real own = answers[i] = (Real)choose(fresh, (Vector)ONE, (Vector)answers[i]);
        before[i] = product;
        product *= inputs[i] = (sum - own) / (sum + own);
    }
    product = ONE;
    for (int i = degree; i--; product *= inputs[i]) {
        const Real others = clip(before[i] * product, -SUREST, SUREST);
        const Real ratio = (1 + others) / (1 - others);
        if (next) next[columns[i]] = clip(next[columns[i]] * ratio, FLOOR, CEILING);
        else if (changes) changes[i] = ratio / answers[i];
        else total[columns[i]] = changed(total[columns[i]], ratio / answers[i]);
        answers[i] = ratio;
    }
}

/* One iteration. Returns where the totals then are. */
APART Real *iterate(const Job *job, Vector fresh, Real *total) {
    const int32_t *const starts = job->starts, *const columns = job->columns, *row = starts;
    const int64_t n = job->n, edges = starts[job->m];
    Real *answers = job->work + 3 * n, *changes = answers + edges, *inputs = changes + edges;
    if (!job->layers) {
        Real *const next = total == job->work + n ? total + n : total - n;
        memcpy(next, job->work, n * sizeof(Real));
        for (; row < starts + job->m; row++)
            answer(columns + *row, row[1] - *row, fresh, total, next, answers + *row, 0, inputs);
        return next;
    }
    for (const int32_t *layer = job->layers; row < starts + job->m; layer += 2) {
        for (; !layer[1] && row < starts + *layer; row++)
            answer(columns + *row, row[1] - *row, fresh, total, 0, answers + *row, 0, inputs);
        const int32_t start = *row;
        for (; row < starts + *layer; row++)
            answer(columns + *row, row[1] - *row, fresh, total, 0, answers + *row,
                   changes + *row - start, inputs);
        for (int32_t edge = start; edge < *row; edge++)
            total[columns[edge]] = changed(total[columns[edge]], changes[edge - start]);
    }
    return total;
}

/* Which of these frames fail a check. A ratio below 1 has the lower bit pattern too. */
APART Vector failing(const Job *job, const Real *total, Vector active) {
    const int32_t *const starts = job->starts, *const columns = job->columns;
    Vector failed = ALL(0);
    for (int row = 0; row < job->m && (row % 8 || any(active & (failed >= 0))); row++) {
        Vector parity = ALL(0);
        for (int edge = starts[row]; edge < starts[row + 1]; edge++)
            parity ^= (Vector)total[columns[edge]] - (Vector)ONE;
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
            parity ^= ratios[job->columns[edge]] < 1;
        if (parity) return 0;
    }
    for (int64_t column = 0; column < job->n; column++)
        job->bits[frame * job->n + column] = ratios[column] < 1;
    return job->success[frame] = 1;
}

void propagate(const Job *job) {
    const int64_t n = job->n;
    Real *const channel = job->work, *total = channel + n;
    for (int64_t column = 0; column < 2 * n; column++) channel[column] = ONE;
    int64_t frames[FRAMES], next = 0;
    for (Vector active = ALL(0);;) {
        const Vector fresh = ~active;
        for (int lane = 0; lane < FRAMES; lane++) {
            if (active[lane]) continue;
            while (next < job->frames && is_clean(job, next)) next++;
            if (next == job->frames) break;
            const float *ratios = job->ratios + (frames[lane] = next++) * n;
            for (int64_t column = 0; column < n; column++) total[column][lane] = ratios[column];
            for (int64_t column = 0; !job->layers && column < n; column++)
                channel[column][lane] = ratios[column];
            active[lane] = -1;
        }
        if (!any(active)) return;
        const Vector failed = failing(job, total = iterate(job, fresh, total), active);
        for (int lane = 0; lane < FRAMES; lane++) {
            if (!active[lane] || ++job->used[frames[lane]] < job->iterations && failed[lane])
                continue;
            uint8_t *restrict bits = job->bits + frames[lane] * n;
            for (int64_t column = 0; column < n; column++) bits[column] = total[column][lane] < 1;
            job->success[frames[lane]] = !failed[lane], active[lane] = 0;
        }
    }
}
