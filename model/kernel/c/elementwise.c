/* Runs the iterations of rows.c over batches of frames, with early stop, and counts errors. */

static void count_errors(const Job *job, const Batch *batch, const Vector *llrs, Vector lanes,
                         int32_t *errors) {
    if (!job->counted || !any(lanes)) return;
    for (int64_t slot = 0; slot < job->n;) {
        Vector count = ALL(0);
        for (const int64_t end = slot + 127 < job->n ? slot + 127 : job->n; slot < end; slot++)
            if (job->counted[slot]) count -= (llrs[slot] ^ WIDENED(batch->received[slot])) < 0;
        if (!any(count &= lanes)) continue;
        for (int lane = 0; lane < FRAMES; lane++)
            if (count[lane]) errors[batch->frame[lane]] += count[lane];
    }
}

/* Store the decisions of these lanes, for so few columns at a time that they stay in the cache. */
static void decide(const Job *job, const Batch *batch, const Vector *llrs, Vector lanes) {
    const int32_t *slots = job->slots;
    for (int64_t first = 0, n = job->n; first < n; first += 128)
        for (int lane = 0; lane < FRAMES; lane++) {
            if (!lanes[lane]) continue;
            uint8_t *restrict bits = job->bits + batch->frame[lane] * n;
            for (int64_t column = first; column < n && column < first + 128; column++)
                bits[column] = llrs[slots[column]][lane] < 0;
        }
}

/* Whether the slow frames of a batch are left unfinished: never, when few are left of frames that
 * end at much the same time, or sooner for frames that were picked for being hard. */
typedef enum { WAIT, USUAL_FRAMES, HARD_FRAMES } Patience;

/* Decode a batch, and return the lanes that are left unfinished. */
static Vector run(const Job *job, const Batch *batch, Patience patience) {
    const int64_t n = job->n;
    Vector *llrs = job->work, active;
    int left = 0;
    for (int lane = 0; lane < FRAMES; lane++) left -= active[lane] = -(batch->frame[lane] >= 0);
    for (int try = 0, stage = 0, used = 0; left; stage++, used++) {
        if (stage > job->tries[try]) channel_values(job, batch, ++try, 0, llrs), stage = 1;
        if (stage) iterate(job, stage, llrs, llrs + n);
        if (!LAYERED || !stage) channel_values(job, batch, try, stage, llrs);
        if (!LAYERED && stage) add_answers(job, llrs);
        Vector wrong;
        const Vector bad = failing(job, batch, llrs, active, &wrong);
        const int to_come = job->tries[try + 1] < 0 ? job->tries[try] - stage : 2;
        const Vector ending = to_come ? active & ~bad : active;
        count_errors(job, batch, llrs, ending & wrong, job->bit_errors);
        if (job->history)
            count_errors(job, batch, llrs, wrong & ~ending, job->history + used * job->frames);
        for (int lane = 0; lane < FRAMES; lane++) {
            if (!ending[lane]) continue;
            const int64_t frame = batch->frame[lane];
            job->used[frame] = used, job->success[frame] = !bad[lane], left--;
        }
        if (job->bits && any(ending)) decide(job, batch, llrs, ending);
        active &= ~ending;
        /* Starting again costs a lane its iterations so far and about three more. Staying costs
         * all lanes one or two, and only one just before the limit. */
        const int saved = to_come > 1 ? 5 * FRAMES / 4 : 3 * FRAMES / 4;
        /* A hard frame is likely to take as long again. */
        const int idle = patience == HARD_FRAMES && to_come > 1 ? (FRAMES - left) * used : 0;
        if (patience == WAIT || left * (used + 4) > (saved > idle ? saved : idle)) continue;
        for (int lane = 0; job->history && lane < FRAMES; lane++)
            for (int row = 0; active[lane] && row <= used; row++)
                job->history[row * job->frames + batch->frame[lane]] = 0;
        break;
    }
    return active;
}

/* The slowest frames of each batch start again later, together, so that the others do not wait. */
typedef struct {
    Batch batch;
    int count;
} Queue;

static void drain(const Job *job, Queue *queue) {
    for (int lane = queue->count; lane < FRAMES; lane++) queue->batch.frame[lane] = -1;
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
    memset(job->work + 4 * job->n, 0, job->widest * sizeof(Kept));
    return (Queue){{(Bytes *)(job->work + 2 * job->n)}};
}

/* Decode the given bytes, n x frames. Only the searches for failures count their errors. */
void decode(const Job *job, const uint8_t *received) {
    const int64_t n = job->n, frames = job->frames;
    Queue queue = begin(job);
    for (int64_t first = 0; first < frames; first += FRAMES) {
        Batch batch = {(Bytes *)(job->work + 3 * n)};
        for (int64_t column = 0; column < n; column++) {
            const int64_t at = column * frames + first;
            Bytes *to = batch.received + job->slots[column];
            if (at + FRAMES <= n * frames) memcpy(to, received + at, FRAMES);
            else memcpy(to, received + at, frames - first);
        }
        for (int lane = 0; lane < FRAMES; lane++)
            batch.frame[lane] = first + lane < frames ? first + lane : -1;
        submit(job, &batch, job->counted ? HARD_FRAMES : USUAL_FRAMES, &queue);
    }
    drain(job, &queue);
}

/* From the bit planes of 256 frames to their batches. Place 32 b + j gets frame 8 j + b. */
static void unslice(const Job *job, const Plane *planes, const Plane *sent, Bytes *received) {
    const int64_t n = job->n;
    enum { PART = FRAMES < 32 ? FRAMES : 32 };
    for (int64_t column = 0; column < n; column++, planes += CHANNEL_BITS * PLANES) {
        const int64_t slot = job->slots[column];
        Plane rows[8] = {0};
#pragma GCC unroll 8
        for (int bit = 0; bit < CHANNEL_BITS; bit++) rows[bit] = planes[bit * PLANES];
        if (sent) rows[CHANNEL_BITS - 1] ^= rows[7] = sent[column * PLANES];
#pragma GCC unroll 3
        for (int span = 4; span; span /= 2)
#pragma GCC unroll 8
            for (int row = 0; row < 8; row++) {
                if (row & span) continue;
                const uint64_t low = ~0ull / ((1 << span) + 1);
                const Plane swapped = (rows[row] >> span ^ rows[row + span]) & low;
                rows[row] ^= swapped << span, rows[row + span] ^= swapped;
            }
#pragma GCC unroll 64
        for (int place = 0; place < 256; place += PART)
            memcpy((char *)(received + place / FRAMES * n + slot) + place % FRAMES,
                   (char *)(rows + place / 32) + place % 32, PART);
    }
}

/* Draw and decode frames. `sent` is null for the all-zero codeword. `planes` has room for what
 * `sample` draws at once, and `received` for 256 frames. */
void simulate(const Job *job, Sample *sample, const uint8_t *steps, const V *states, const V *sent,
              V *planes, Bytes *received) {
    const int64_t n = job->n, frames = job->frames;
    Queue queue = begin(job);
    for (int first = 0; first < frames; first += 256) {
        const int draw = first / LANES, plane = first / 256 % PLANES;
        if (!plane) sample(steps, states + 4 * draw, n, planes);
        const Plane *bits = sent ? (Plane *)(sent + draw * n) + plane : 0;
        unslice(job, (Plane *)planes + plane, bits, received);
        for (int place = 0; place < 256; place += FRAMES) {
            Batch batch = {received + place / FRAMES * n};
            for (int lane = 0; lane < FRAMES; lane++) {
                const int frame = first + (place + lane) % 32 * 8 + (place + lane) / 32;
                batch.frame[lane] = frame < frames ? frame : -1;
            }
            submit(job, &batch, USUAL_FRAMES, &queue);
        }
    }
    drain(job, &queue);
}
