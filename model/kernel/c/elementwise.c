/* Runs the iterations of rows.c over batches of frames, with early stop, and counts errors. */

static void count_errors(const Job *job, const Batch *batch, const Vector *llrs, Vector lanes,
                         int32_t *errors) {
    if (!job->counted || !any(lanes)) return;
    for (int64_t slot = 0; slot < job->n;) {
        Vector count = ALL(0);
        for (const int64_t end = slot + 127 < job->n ? slot + 127 : job->n; slot < end; slot++) {
            const Vector wrong = (llrs[slot] ^ WIDENED(batch->received[slot])) < 0;
            if (FOLD > 1) count -= wrong & WIDENED(((const Bytes *)job->counted)[slot]);
            else if (job->counted[slot]) count -= wrong;
        }
        if (!any(count &= lanes)) continue;
        for (int place = 0; place < IN_BATCH; place++) {
            int sum = 0;
            for (int member = 0; member < FOLD; member++) sum += count[FIRST_LANE(place) + member];
            if (sum) errors[batch->frame[place]] += sum;
        }
    }
}

/* Store the decisions of these lanes, for so few columns at a time that they stay in the cache. */
static void decide(const Job *job, const Batch *batch, const Vector *llrs, Vector lanes) {
    const int32_t *const columns = job->members;
    for (int64_t first = 0, n = job->n; first < n; first += 128)
        for (int place = 0; place < IN_BATCH; place++) {
            const int lane = FIRST_LANE(place);
            if (!lanes[lane]) continue;
            uint8_t *restrict bits = job->bits + batch->frame[place] * n * FOLD;
            for (int64_t slot = first; slot < n && slot < first + 128; slot++)
                for (int member = 0; member < FOLD; member++)
                    bits[columns[slot * FOLD + member]] = llrs[slot][lane + member] < 0;
        }
}

/* Whether the slow frames of a batch are left unfinished: never, when few are left of frames that
 * end at much the same time, or sooner for frames that were picked for being hard. */
typedef enum { WAIT, USUAL_FRAMES, HARD_FRAMES } Patience;

/* Decode a batch, and return the lanes that are left unfinished. */
static Vector run(const Job *job, const Batch *batch, Patience patience) {
    const int64_t n = job->n;
    Vector *llrs = job->work;
    Element lanes[FRAMES] = {0};
    int left = 0;
    for (int place = 0; place < IN_BATCH; place++) {
        const int filled = batch->frame[place] >= 0;
        memset(lanes + FIRST_LANE(place), -filled, FOLD * sizeof *lanes);
        left += filled;
    }
    Vector active;
    memcpy(&active, lanes, sizeof active);
    for (int try = 0, stage = 0, used = 0; left; stage++, used++) {
        if (stage > job->tries[try]) channel_values(job, batch, ++try, 0, llrs), stage = 1;
        if (stage) iterate(job, stage, llrs, llrs + n);
        if (!LAYERED || !stage) channel_values(job, batch, try, stage, llrs);
        if (!LAYERED && stage) add_answers(job, llrs);
        Vector wrong, *const signs = WRAPS && stage ? llrs + n : llrs;
        if (WRAPS && stage) unwrap(job, llrs, signs);
        const Vector bad = failing(job, batch, signs, active, &wrong);
        const int to_come = job->tries[try + 1] < 0 ? job->tries[try] - stage : 2;
        const Vector ending = to_come ? active & ~bad : active;
        count_errors(job, batch, signs, ending & wrong, job->bit_errors);
        if (job->history)
            count_errors(job, batch, signs, wrong & ~ending, job->history + used * job->frames);
        if (any(ending)) {
            for (int place = 0; place < IN_BATCH; place++) {
                if (!ending[FIRST_LANE(place)]) continue;
                const int64_t frame = batch->frame[place];
                job->used[frame] = used, job->success[frame] = !bad[FIRST_LANE(place)], left--;
            }
            if (job->bits) decide(job, batch, signs, ending);
        }
        active &= ~ending;
        /* Starting again costs a lane its iterations so far and about three more. Staying costs
         * all lanes one or two, and only one just before the limit. */
        const int saved = to_come > 1 ? 5 * FRAMES / 4 : 3 * FRAMES / 4;
        /* A hard frame is likely to take as long again. */
        const int idle = patience == HARD_FRAMES && to_come > 1 ? (FRAMES - left) * used : 0;
        if (FOLD > 1 || patience == WAIT || left * (used + 4) > (saved > idle ? saved : idle)) continue;
        for (int lane = 0; job->history && lane < FRAMES; lane++)
            for (int row = 0; active[lane] && row <= used; row++)
                job->history[row * job->frames + batch->frame[lane]] = 0;
        break;
    }
    return active;
}

/* The slowest frames of each batch start again later, together, so that the others do not wait.
 * Folded batches have too few frames to need that. */
typedef struct {
    Batch batch;
    int count;
} Queue;

static void drain(const Job *job, Queue *queue) {
    for (int lane = queue->count; lane < IN_BATCH; lane++) queue->batch.frame[lane] = -1;
    run(job, &queue->batch, WAIT);
    queue->count = 0;
}

/* Copy these lanes of a batch to the end of the queue, which has room for them. */
static void enqueue(const Job *job, const Batch *batch, const int8_t *lanes, int count,
                    Queue *queue) {
    const int64_t n = job->n, first = queue->count;
    for (int i = 0; i < count; i++) queue->batch.frame[queue->count++] = batch->frame[lanes[i]];
#if defined HAS_PERMUTE && ELEMENT_BITS == 8
    Vector index = ALL(-1);
    for (int i = 0; i < count; i++) index[first + i] = lanes[i];
    const Vector *from = batch->received, kept = index < 0;
    Vector *to = queue->batch.received;
    for (int64_t slot = 0; slot < n; slot++)
        to[slot] = choose(kept, to[slot], permute(index, from[slot]));
#else
    for (int i = 0; i < count; i++) {
        const int8_t *from = (int8_t *)batch->received + lanes[i];
        int8_t *restrict to = (int8_t *)queue->batch.received + first + i;
        for (int64_t at = 0; at < n * FRAMES; at += FRAMES) to[at] = from[at];
    }
#endif
}

static void submit(const Job *job, const Batch *batch, Patience patience, Queue *queue) {
    const Vector slow = run(job, batch, job->frames >= 4 * FRAMES ? patience : WAIT);
    if (FOLD > 1) return;
    int8_t lanes[FRAMES];
    int count = 0;
    for (int lane = 0; lane < FRAMES; lane++) {
        if (slow[lane]) lanes[count++] = lane;
        if (queue->count + count < FRAMES) continue;
        enqueue(job, batch, lanes, count, queue);
        drain(job, queue);
        count = 0;
    }
    if (count) enqueue(job, batch, lanes, count, queue);
}

static Queue begin(const Job *job) {
    memset(job->work + job->n, 0, COLLIDES * job->n * sizeof(Vector));
    memset(job->work + 3 * job->n, 0, job->widest * sizeof(Kept));
    return (Queue){{(Bytes *)(job->work + 2 * job->n)}};
}

/* In each word of eight rows, transpose the 8 x 8 matrix of bits, or with a `unit` of 8 of bytes. */
INLINE void transpose(Plane *rows, int unit) {
#pragma GCC unroll 3
    for (int span = 4; span; span /= 2)
#pragma GCC unroll 8
        for (int row = 0; row < 8; row++) {
            if (row & span) continue;
            const int shift = span * unit;
            const uint64_t low = ~0ull / ((1ull << shift) + 1);
            const Plane swapped = (rows[row] >> shift ^ rows[row + span]) & low;
            rows[row] ^= swapped << shift, rows[row + span] ^= swapped;
        }
}

/* For each column of a slot, the messages of 256 frames. The rows are filled up to eights. */
#define EIGHTS ((FOLD + 7) / 8)
typedef Plane Members[FOLD > 1 ? 8 * EIGHTS : 1][8];

/* Hand the first so many of those out to their batches. Slots must come in rising order, since a
 * frame's last eight bytes spill into lanes that are written later. */
INLINE void deal(const Job *job, Members members, int count, Bytes *slot) {
    const int64_t n = job->n + 1;
    if (FOLD == 1) {
        for (int place = 0; place < count; place += FRAMES, slot += n)
            memcpy(slot, (char *)members + place, FRAMES);
        return;
    }
    for (int first = 0; first < count; first += 32) {
        Plane rows[EIGHTS][8];
        for (int eight = 0; eight < EIGHTS; eight++) {
            Plane own[8];
#pragma GCC unroll 8
            for (int row = 0; row < 8; row++) own[row] = members[8 * eight + row][first / 32];
            transpose(own, 8);
            memcpy(rows[eight], own, sizeof own);
        }
#pragma GCC unroll 32
        for (int own = 0; own < 32; own++) {
            const unsigned place = first + own;
            char *const to = (char *)(slot + place / IN_BATCH * n) + FIRST_LANE(place);
#pragma GCC unroll 8
            for (int eight = 0; eight < EIGHTS; eight++)
                memcpy(to + 8 * eight, (uint64_t *)&rows[eight][own % 8] + own / 8, 8);
        }
    }
}

/* Decode the batches that so many places were dealt to. With `sliced`, place 32 b + j holds frame
 * 8 j + b, counted from the `first`. */
static void submit_all(const Job *job, Bytes *received, int64_t first, int count, int sliced,
                       Patience patience, Queue *queue) {
    for (int start = 0; start < count; start += IN_BATCH, received += job->n + 1) {
        Batch batch = {received};
        for (int place = start; place < start + IN_BATCH; place++) {
            const int64_t frame = first + (sliced ? place % 32 * 8 + place / 32 : place);
            batch.frame[place - start] = place < count && frame < job->frames ? frame : -1;
        }
        submit(job, &batch, patience, queue);
    }
}

/* Decode the given bytes, columns x frames. Only the searches for failures count their errors.
 * `received` has room for the batches of 256 frames, each with one slot to spare. */
void decode(const Job *job, const uint8_t *given, Bytes *received) {
    enum { AT_ONCE = FOLD > 1 ? 256 : FRAMES };
    const int64_t frames = job->frames;
    Queue queue = begin(job);
    Members members = {0};
    for (int64_t first = 0; first < frames; first += AT_ONCE) {
        const int count = frames - first < AT_ONCE ? frames - first : AT_ONCE;
        for (int64_t slot = 0; slot < job->n; slot++) {
            for (int member = 0; member < FOLD; member++) {
                const int64_t at = job->members[slot * FOLD + member] * frames + first;
                if (at + AT_ONCE <= job->n * FOLD * frames)
                    memcpy(members[member], given + at, AT_ONCE);
                else memcpy(members[member], given + at, count);
            }
            deal(job, members, count, received + slot);
        }
        const Patience patience = job->counted ? HARD_FRAMES : USUAL_FRAMES;
        submit_all(job, received, first, count, 0, patience, &queue);
    }
    drain(job, &queue);
}

/* From the bit planes of 256 frames to their batches. */
APART void unslice(const Job *job, const Plane *planes, const Plane *sent, Bytes *received) {
    Members members = {0};
    for (int64_t slot = 0; slot < job->n; slot++) {
        for (int member = 0; member < FOLD; member++) {
            const int64_t column = job->members[slot * FOLD + member];
            Plane rows[8] = {0};
#pragma GCC unroll 8
            for (int bit = 0; bit < CHANNEL_BITS; bit++)
                rows[bit] = planes[(column * CHANNEL_BITS + bit) * PLANES];
            if (sent) rows[CHANNEL_BITS - 1] ^= rows[7] = sent[column * PLANES];
            transpose(rows, 1);
#pragma GCC unroll 8
            for (int row = 0; row < 8; row++) members[member][row] = rows[row];
        }
        deal(job, members, 256, received + slot);
    }
}

/* Draw and decode frames. `sent` is null for the all-zero codeword. `planes` has room for what
 * `sample` draws at once. */
void simulate(const Job *job, Sample *sample, const uint8_t *steps, const V *states, const V *sent,
              V *planes, Bytes *received) {
    const int64_t n = job->n * FOLD;
    Queue queue = begin(job);
    for (int first = 0; first < job->frames; first += 256) {
        const int draw = first / LANES, plane = first / 256 % PLANES;
        if (!plane) sample(steps, states + 4 * draw, n, planes);
        const Plane *bits = sent ? (Plane *)(sent + draw * n) + plane : 0;
        unslice(job, (Plane *)planes + plane, bits, received);
        submit_all(job, received, first, 256, 1, USUAL_FRAMES, &queue);
    }
    drain(job, &queue);
}
