/* The rows of any decoder, with all tables as data.
 *
 * A frame has FOLD lanes of a vector, which are the columns of one of folding.py's groups.
 * `llrs` are the posterior LLRs. Each is held so that it is negative exactly when it decides 1, and
 * so that inverting a negative one gives its magnitude. tables.py scales the tables to that.
 * Shortened columns have no edges here: the strongest positive message changes no other answer. */

#define LEVELS (1 << (MESSAGE_BITS - 1))
#define CHANNEL_LEVELS (1 << (CHANNEL_BITS - 1))

/* The frames of a batch lie side by side, and may leave the last lanes idle. */
#define IN_BATCH (FRAMES / FOLD)
#define FIRST_LANE(place) ((place) % IN_BATCH * FOLD)

/* Where all columns have the same thresholds, quantizing after the minimum has the same effect. */
#define LATE (MIN_SUM || DIRECT)

/* What one iteration does on one kind of edge. `levels` holds each threshold less 1 or, in
 * LEVEL_PIECES, the level of each magnitude, with each piece XORed with the one before. With DIRECT
 * it holds that level's value instead. */
typedef struct {
    Vector levels[LEVEL_PIECES ? LEVEL_PIECES : LEVELS - 1];
    Vector values[1 + MEMORY][PIECES(LEVELS)];
} Tables;

/* Rows with the same tables. Those that share columns within a layer are `colliding`: they gather
 * their changes, which reach `settled` LLRs after the layer's last such rows. No section up to this
 * one reads any but the first `slots` LLRs. In a ring, the first `late` edges of each row keep
 * their changes aside, and `settled` of late.py's additions follow the rows. */
typedef struct {
    int32_t rows, degree, colliding, settled, slots, late, variant, safe_variant;
} Section;

typedef struct {
    int64_t frames, n, stages, kinds, sections, edges, widest; /* n counts slots */
    int64_t changes, carried;     /* a ring's late ones, and those that an iteration takes out */
    int64_t marked;               /* whether any frame is another than the all-zero word */
    int64_t limit, safe_stages;   /* the largest unsaturated magnitude; stages without saturation */
    int64_t clip, group;          /* as tables.py has them */
    int64_t shift, offset;        /* min-sum's rule */
    int64_t gap_section, gap_edge; /* of the bundle that lacks an edge */
    const Section *section;
    const uint32_t *columns;               /* for each edge, its posterior's offset in bytes */
    const uint32_t *turns;                 /* and that of its permutation among `indices` */
    const Vector *indices, *gap;           /* as folding.py has them; the lanes without an edge */
    const int32_t *kind, *settled, *members, *late, *heard; /* as plan.py has them */
    const int32_t *tries;                  /* the iterations of each, and then -1 */
    const int8_t *transmitted, *counted;   /* for each slot; if folded, `counted` has its lanes */
    const Vector *channel_tables;          /* for each try and stage */
    const Tables *tables;                  /* for each iteration and kind */
    Vector *work;            /* n each of LLRs, other LLRs and queue; then the edges' */
    uint8_t *used, *success; /* for each frame */
    int32_t *bit_errors;     /* for each frame */
    int32_t *history;        /* the same for each stage before its last, or null */
    uint8_t *bits;           /* frames x columns, or null */
} Job;

/* One vector of frames. A byte is a channel message, with the bit that was sent as its top bit.
 * A place without a frame has the number -1. */
typedef struct {
    Bytes *received;
    int32_t frame[IN_BATCH];
} Batch;

/* What an edge keeps from one iteration to the next, and from reading its row to answering. */
typedef struct {
    Vector value, trusted_sign[MEMORY];
} Kept;

typedef struct {
    Vector rest, level, before, sign, *target;
    Mask live;
} Read;

#define AT(base, bytes) ((__typeof__(base))((char *)(base) + (bytes)))
#define FOUR _Pragma("GCC unroll 4")
#define WIDENED(bytes) __builtin_convertvector(bytes, Vector)

/* Bring a vector from the lanes of a bundle's columns to those of its rows, or `back`. */
INLINE Vector turned(Vector x, const Vector *indices, uint32_t turn, int back) {
    return FOLD > 1 ? permute(AT(indices, turn)[back], x) : x;
}

/* Each of these lanes turns negative if any lane of its frame is. */
INLINE Vector of_frames(Vector x, Vector lanes, const Vector *indices) {
    if (IN_BATCH == 1) return ALL(-any(lanes & (x < 0)));
    for (int reach = 1; reach < FOLD; reach *= 2) x |= turned(x, indices++, 0, 0);
    return x;
}

APART void channel_values(const Job *job, const Batch *batch, int try, int stage,
                          Vector *restrict llrs) {
    const Vector *table =
        job->channel_tables + (try * job->stages + stage) * PIECES(CHANNEL_LEVELS);
    const Bytes *received = batch->received;
    const int8_t *transmitted = job->transmitted;
    for (int64_t slot = 0, n = job->n; slot < n; slot++) {
        const Vector message = WIDENED(received[slot]) & (2 * CHANNEL_LEVELS - 1);
        const Vector magnitude = lookup(table, CHANNEL_LEVELS, message & (CHANNEL_LEVELS - 1));
        llrs[slot] = transmitted[slot] ? magnitude ^ (message > CHANNEL_LEVELS - 1) : ALL(0);
    }
}

/* For a magnitude within the table. */
INLINE Vector by_magnitude(Vector magnitude, const Vector *table) {
    if (TABLE_BYTES > 16) return permute(magnitude, table[0]);
    Vector entry = ALL(0);
#pragma GCC unroll 8
    for (int piece = 0; piece < LEVEL_PIECES; piece++)
        entry ^= shuffle(table[piece], (Vector)((Raw)magnitude - (int8_t)(16 * piece)));
    return entry;
}

INLINE Vector level_of(Vector magnitude, const Vector *table) {
    if (LATE) return magnitude;
    if (LEVEL_PIECES)
        return by_magnitude(least(magnitude, ALL(LEVEL_PIECES * TABLE_BYTES - 1)), table);
    Vector level = ALL(0);
#pragma GCC unroll 8
    for (int bound = 0; bound < LEVELS - 1; bound++) level -= magnitude > table[bound];
    return level;
}

/* With VARIANTS, each shape of row has code of its own, without loops over its edges. */
#ifdef VARIANTS
#define UNROLLED _Pragma("GCC unroll 64")
#define KNOWN(condition) (condition)
#else
#define UNROLLED
#define KNOWN(condition) 0
#endif

/* Where the rows of a section are. The first iteration has one row of zeros as `old`. */
typedef struct {
    const uint32_t *columns, *turns;
    const int32_t *kind;
    const Tables *tables;
    Vector *llrs, *other;
    const Kept *old;
    Kept *new;
    Vector *changes;
} Place;

/* Update rows whose first `risky` columns can saturate. With `gather` the results are added to
 * `other`, else they replace the posteriors. Flooding only keeps its answers. */
INLINE void update_rows(const Job *job, const Place *at, int rows, int degree, int risky,
                        int gather, int late, Tables *restrict tables, Read *restrict read) {
    const Vector bias = ALL(LARGEST - job->limit), floor = ALL(LARGEST - 2 * job->limit - 2);
    const Vector top = ALL(DIRECT ? LEVEL_PIECES * TABLE_BYTES - 1 : (LEVELS - 1) << job->shift);
    const Vector coarse = ALL(-1 << job->shift), offset = ALL(job->offset);
    const uint32_t *columns = at->columns, *turns = at->turns;
    const Vector *const indices = job->indices;
    Vector *const llrs = at->llrs, *const out = gather ? at->other : llrs;
    const Kept *old = at->old;
    Kept *new = at->new;
    Vector *change = at->changes;
    const int step = old == new ? degree : 0;
    /* Copying the tables saves a load for each edge, which short sections do not repay. */
#define SHORT (RING || FOLD > 1)
    const Tables *const shared = at->tables;
    const int32_t *const kind = at->kind;
    for (int i = 0; i < degree && !MIN_SUM && !SHORT; i++) tables[i] = shared[kind[i]];
#define RISKY(i) (SATURATES && !KNOWN(i >= risky))
#define LATE_EDGE(i) (CONFLICTS && i < late)
#define TABLES(i) (*(SHORT ? shared + kind[i] : tables + i))
    for (; rows--; columns += degree, turns += degree, old += step, new += degree, change += late) {
        Vector before = top, after = top, parity = ALL(0);
        UNROLLED for (int i = 0; i < degree; i++) {
            const uint32_t column = columns[i];
            const Vector llr = *AT(llrs, column);
            if (PREFETCH && i * sizeof(Kept) % 64 == 0) __builtin_prefetch(new + i + 48);
            if (RISKY(i)) read[i].live = greater(llr + bias, floor);
            const Vector rest =
                RISKY(i) ? subtract_in(read[i].live, llr, old[i].value) : llr - old[i].value;
            const Vector input = turned(rest, indices, turns[i], 0);
            const Vector level = level_of(magnitude_of(input), TABLES(i).levels);
            read[i].target = LATE_EDGE(i) ? change + i : AT(out, column);
            if (LAYERED) read[i].rest = gather || LATE_EDGE(i) ? rest - llr : rest;
            read[i].level = level, read[i].before = before;
            before = KNOWN(!i && !LATE) ? level : least(before, level);
            parity ^= read[i].sign = sign_of(input);
        }
        UNROLLED for (int i = degree - 1; i >= 0; i--) {
            const Vector sign = parity ^ read[i].sign;
            const Vector level = KNOWN(i == degree - 1) ? read[i].before
                                 : KNOWN(!i && !LATE)   ? after
                                                        : least(read[i].before, after);
            after = KNOWN(i == degree - 1) ? read[i].level : least(after, read[i].level);
            Vector magnitude = MIN_SUM  ? excess(SHIFTS ? level & coarse : level, offset)
                               : DIRECT ? by_magnitude(level, TABLES(i).levels) & ALL(0xff)
                                        : lookup(TABLES(i).values[0], LEVELS, level);
#if MEMORY
            const Vector mark = with_sign(ALL(1), sign);
            const Vector trusted = lookup(TABLES(i).values[1], LEVELS, level);
            magnitude = choose(old[i].trusted_sign[0] == mark, trusted, magnitude);
            new[i].trusted_sign[0] = mark & (level > LEVELS / 2 - 1);
#endif
            Vector value = turned(with_sign(magnitude, sign), indices, turns[i], 1);
            Vector *const target = read[i].target;
            new[i].value = value;
            if (!LAYERED) continue;
            if (RISKY(i)) value = add_in(read[i].live, read[i].rest, value);
            else value = RING ? read[i].rest + value : saturating_add(read[i].rest, value);
            *target = gather ? *target + value : value;
        }
    }
}

/* The parities of rows, ORed into `failed`, until all these lanes have failed. */
INLINE Vector check_rows(const Job *job, int64_t edge, int rows, int degree, const Vector *llrs,
                         Vector lanes, Vector failed) {
    const uint32_t *columns = job->columns + edge, *turns = job->turns + edge;
    enum { AT_ONCE = IN_BATCH < 8 ? IN_BATCH : 8 };
    for (; rows > 0 && any(lanes & (failed >= 0)); rows -= AT_ONCE) {
        for (int row = 0; row < AT_ONCE && row < rows; row++, columns += degree, turns += degree) {
            Vector parity = ALL(0);
            UNROLLED for (int i = 0; i < degree; i++)
                parity ^= turned(*AT(llrs, columns[i]), job->indices, turns[i], 0);
            failed |= parity;
        }
        failed = of_frames(failed, lanes, job->indices);
    }
    return failed;
}

/* The lanes without an edge read the strongest positive value. This puts another in their place,
 * in the posterior LLRs or an array like them, and returns what was there. */
INLINE Vector swap_gap(const Job *job, Vector *llrs, Vector value) {
    Vector *const place = AT(llrs, job->columns[job->gap_edge]);
    const Vector held = *place;
    *place = choose(*job->gap, value, held);
    return held;
}
#define HAS_GAP(s) (GAP && (s) == job->section + job->gap_section)

#ifdef VARIANTS
#define VARIANT(number, degree, risky, colliding, late) \
    APART void update_##number(const Job *job, const Place *at, int rows) { \
        Tables tables[degree]; \
        Read read[degree]; \
        update_rows(job, at, rows, degree, risky, colliding, late, tables, read); \
    }
VARIANTS
#undef VARIANT
#endif

/* Add flooding's answers to the channel values in `llrs`. If a sum can outgrow its bytes, the
 * overflows are counted after each group of terms, so that it is clipped only once it is whole. */
APART void add_answers(const Job *job, Vector *restrict llrs) {
    const Kept *const answers = (Kept *)(job->work + 3 * job->n) + job->widest;
    const int32_t *heard = job->heard, group = job->group;
    const Vector clip = ALL(job->clip);
    for (const Vector *const last = llrs + job->n; llrs < last; llrs++) {
        int left = *heard++, count = CLIPS && left >= group ? group - 1 : left;
        Vector sum = *llrs, overflows = ALL(0);
        for (left -= count; count--;) sum += answers[*heard++].value;
        while (CLIPS && left) {
            Vector part = ALL(0);
            for (left -= count = left < group ? left : group; count--;)
                part += answers[*heard++].value;
            const Vector held = saturating_add(sum, part);
            sum += part;
            overflows += (held < sum) - (held > sum);
        }
        const Vector clipped = most(least(sum, clip), ~clip), beyond = (overflows < 0) ^ clip;
        *llrs = CLIPS ? choose(overflows == 0, clipped, beyond) : sum;
    }
}

/* Posterior LLRs with their true signs. Less any one answer, they are back within a byte. */
APART void unwrap(const Job *job, const Vector *llrs, Vector *restrict clipped) {
    const Kept *const answers = (Kept *)(job->work + 3 * job->n) + job->widest;
    const int32_t *const heard = job->heard;
    FOUR for (int64_t slot = 0, n = job->n; slot < n; slot++) {
        const Vector answer = answers[heard[slot]].value;
        clipped[slot] = saturating_add(llrs[slot] - answer, answer);
    }
}

/* The rows of one iteration. Colliding ones gather their changes in `other`. */
APART void iterate(const Job *job, int stage, Vector *llrs, Vector *other) {
    Kept *const zeros = (Kept *)(job->work + 3 * job->n);
    Place at = {job->columns, job->turns, job->kind, job->tables + (stage - 1) * job->kinds};
    at.llrs = llrs, at.other = other;
    at.new = zeros + job->widest;
    Vector *const changes = at.changes = (Vector *)(at.new + job->edges);
    Read *const read = (Read *)(changes + job->changes);
    Tables *const tables = (Tables *)(read + job->widest);
    const int32_t *settled = job->settled, *late = job->late;
    for (int count = job->carried; CONFLICTS && count--; late += 2) {
        if (stage == 1) changes[late[1]] = ALL(0);
        llrs[late[0]] -= changes[late[1]];
    }
    for (const Section *s = job->section; s < job->section + job->sections; s++) {
        at.old = stage > 1 ? at.new : zeros;
        Vector held, gathered;
        if (HAS_GAP(s)) held = swap_gap(job, llrs, ALL(LARGEST));
        if (HAS_GAP(s) && COLLIDES) gathered = swap_gap(job, other, ALL(0));
#ifdef VARIANTS
#define VARIANT(number, ...) case number: update_##number(job, &at, s->rows); break;
        switch (stage > job->safe_stages ? s->variant : s->safe_variant) { VARIANTS }
#undef VARIANT
#else
        if (COLLIDES && s->colliding)
            update_rows(job, &at, s->rows, s->degree, s->degree, 1, 0, tables, read);
        else
            update_rows(job, &at, s->rows, s->degree, s->degree, 0, s->late, tables, read);
#endif
        if (HAS_GAP(s)) {
            swap_gap(job, llrs, held);
            if (COLLIDES) swap_gap(job, other, gathered);
            zeros[job->widest + job->gap_edge].value &= ~*job->gap;
        }
        const int64_t edges = s->rows * s->degree;
        at.columns += edges, at.turns += edges, at.new += edges, at.kind += s->degree;
        at.changes += s->rows * s->late;
        for (int count = s->settled; COLLIDES && count--; settled++) {
            llrs[*settled] = saturating_add(llrs[*settled], other[*settled]);
            other[*settled] = ALL(0);
        }
        for (int count = s->settled; CONFLICTS && count--; late += 2)
            llrs[late[0]] += changes[late[1]];
    }
}

/* Which of these lanes fail a check; and in `wrong`, which decide another word than was sent.
 * That word satisfies every check, so rows need checking only where a lane has differed from it. */
APART Vector failing(const Job *job, const Batch *batch, Vector *llrs, Vector lanes,
                     Vector *wrong) {
    const Bytes *received = batch->received;
    Vector failed = ALL(0), differs = ALL(0);
    int64_t slot = 0, edge = 0;
    for (const Section *s = job->section; s < job->section + job->sections; s++) {
        while (slot < s->slots && any(lanes & (differs >= 0))) {
            const int end = slot + 256 < s->slots ? slot + 256 : s->slots;
            if (job->marked)
                FOUR for (; slot < end; slot++) differs |= llrs[slot] ^ WIDENED(received[slot]);
            else
                FOUR for (; slot < end; slot++) differs |= llrs[slot];
            differs = of_frames(differs, lanes, job->indices);
        }
        const Vector suspects = lanes & (differs < 0);
        const Vector held = HAS_GAP(s) ? swap_gap(job, llrs, ALL(LARGEST)) : ALL(0);
#ifdef VARIANTS
#define VARIANT(number, degree, ...) \
    case number: failed = check_rows(job, edge, s->rows, degree, llrs, suspects, failed); break;
        switch (s->variant) { VARIANTS }
#else
        failed = check_rows(job, edge, s->rows, s->degree, llrs, suspects, failed);
#endif
        if (HAS_GAP(s)) swap_gap(job, llrs, held);
        if (!any(lanes & (failed >= 0))) break;
        edge += s->rows * s->degree;
    }
    *wrong = lanes & (differs < 0);
    return lanes & (failed < 0);
}
