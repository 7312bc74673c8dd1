/* Runs a generated schedule over bit-sliced frames, with early stop, and counts their errors. */

typedef struct {
    int64_t frames, n, m, iterations;
    int64_t planes; /* of a batch; it has none for the bits that were sent if those are all 0 */
    const int32_t *row_starts, *edge_columns; /* H */
    const uint8_t *counted;                   /* per column: whether its errors count */
    const int32_t *plan, *controls;           /* the schedule's own data */
    V *work, *decisions;
    uint8_t *used;       /* per frame: iterations done */
    int32_t *bit_errors; /* per frame */
} Job;

/* A vector of frames: n channel messages, then the n bits that were sent. */
typedef struct {
    V *planes;
    int32_t frame[LANES];
} Batch;

static void update(const Job *job, int stage, const V *channel);

#define EACH_LANE(lane, mask) \
    for (int word_ = 0, lane; word_ < WORDS; word_++) \
        for (uint64_t rest_ = (mask)[word_]; \
             rest_ && (lane = 64 * word_ + __builtin_ctzll(rest_), 1); rest_ &= rest_ - 1)

/* Which of the active lanes satisfy every check. */
static V satisfied(const Job *job, V active) {
    const int32_t *starts = job->row_starts, *columns = job->edge_columns;
    for (int row = 0; row < job->m && ANY(active); row++) {
        V parity = ZERO;
        for (int edge = starts[row]; edge < starts[row + 1]; edge++)
            parity ^= job->decisions[columns[edge]];
        active &= ~parity;
    }
    return active;
}

static inline V wrong_bits(const Job *job, const Batch *batch, int column) {
    const int64_t sent = job->n * CHANNEL_BITS + column;
    return job->decisions[column] ^ (sent < job->planes ? batch->planes[sent] : ZERO);
}

/* Which of the active lanes decide another word than was sent. */
static V mistaken(const Job *job, const Batch *batch, V active) {
    V wrong = ZERO;
    for (int column = 0; column < job->n && (column % 64 || ANY(active & ~wrong)); column++)
        wrong |= wrong_bits(job, batch, column);
    return wrong & active;
}

static void count_errors(const Job *job, const Batch *batch, V lanes) {
    for (int column = 0; column < job->n; column++) {
        const V wrong = wrong_bits(job, batch, column) & lanes;
        if (ANY(wrong) && job->counted[column])
            EACH_LANE(lane, wrong) job->bit_errors[batch->frame[lane]]++;
    }
}

/* Decode the active lanes until at most `few` are left, and return those. */
static V run(const Job *job, const Batch *batch, V active, int few) {
    for (int stage = 0;; stage++) {
        update(job, stage, batch->planes);
        /* The word that was sent satisfies every check, and is quicker to compare with. */
        const V wrong = mistaken(job, batch, active);
        const int last = stage == job->iterations;
        const V ending = last ? active : active & ~wrong | satisfied(job, wrong);
        EACH_LANE(lane, ending) job->used[batch->frame[lane]] = stage;
        if (ANY(ending & wrong)) count_errors(job, batch, ending & wrong);
        active &= ~ending;
        int left = 0;
        for (int word = 0; word < WORDS; word++) left += __builtin_popcountll(active[word]);
        /* Starting again costs each lane about twice the passes done. Staying costs all lanes
         * two more passes or so, and only one just before the limit. */
        const int saved = stage + 1 < job->iterations ? few : few / 2;
        if (!left || left * (stage + 4) <= saved) return active;
    }
}

static V first_lanes(int count) {
    V mask;
    for (int word = 0; word < WORDS; word++, count -= 64)
        mask[word] = count >= 64 ? ~0ull : count > 0 ? (1ull << count) - 1 : 0;
    return mask;
}

#define ROTATED(x, by) ((x) << (by) | (x) >> (-(by) & 63))

/* Move lanes into free ones of the queue. Rotating whole words moves many lanes in one pass. */
static V enqueue(const Job *job, const Batch *from, V lanes, Batch *queue, V taken) {
    while (ANY(lanes)) {
        V turn = ZERO, moved = ZERO;
        for (int word = 0; word < WORDS; word++)
            for (uint64_t by = 0; by < 64; by++) {
                const uint64_t fit = ROTATED(lanes[word], by) & ~taken[word];
                if (__builtin_popcountll(fit) > __builtin_popcountll(moved[word]))
                    moved[word] = fit, turn[word] = by;
            }
        const V back = -turn & 63;
        const V *source = from->planes;
        V *target = queue->planes;
        for (int plane = job->planes; plane--; source++, target++)
            *target ^= (*target ^ (*source << turn | *source >> back)) & moved;
        EACH_LANE(lane, moved)
            queue->frame[lane] = from->frame[(lane & ~63) | ((lane - turn[lane / 64]) & 63)];
        taken |= moved;
        lanes &= ~ROTATED(moved, back);
    }
    return taken;
}

/* Draw and decode frames. The slowest few of each vector start again later, together, so that
 * the other lanes do not wait for them. `sent` is null for the all-zero codeword. */
void simulate(Sample *sample, const uint8_t *steps, const Job *job, const V *states, const V *sent,
              V *planes, V *queue_planes) {
    const int32_t frames = job->frames;
    Batch batch = {planes}, queue = {queue_planes};
    V taken = ZERO;
    for (int first = 0; first < frames; first += LANES, states += 4) {
        sample(steps, states, job->n, planes);
        for (int column = 0; sent && column < job->n; column++, sent++) {
            planes[(column + 1) * CHANNEL_BITS - 1] ^= *sent;
            planes[job->n * CHANNEL_BITS + column] = *sent;
        }
        for (int lane = 0; lane < LANES; lane++) batch.frame[lane] = first + lane;
        const int few = frames > 4 * LANES ? LANES : 0;
        const V slow = run(job, &batch, first_lanes(frames - first), few);
        int crowded = 0;
        for (int word = 0; word < WORDS; word++)
            crowded |= __builtin_popcountll(slow[word]) + __builtin_popcountll(taken[word]) > 60;
        if (crowded && ANY(taken)) taken = run(job, &queue, taken, 0);
        taken = enqueue(job, &batch, slow, &queue, taken);
    }
    if (ANY(taken)) run(job, &queue, taken, 0);
}
