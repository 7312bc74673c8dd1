/* MIM-QBP, with one frame in each element of a vector. */

typedef int16_t Whole __attribute__((vector_size(32)));

typedef struct {
    int64_t n, m, iterations, frames;
    const int64_t *row_starts, *edge_columns;
    uint8_t *bits; /* frames x n */
    int64_t *used;
    uint8_t *success;
    uint16_t *decisions; /* n masks of lanes */
} Job;

/* Record the lanes that stop at this iteration, and return the others. */
static unsigned finish(const Job *job, int64_t first, unsigned active, int iteration) {
    unsigned good = active;
    for (int row = 0; row < job->m && good; row++) {
        unsigned parity = 0;
        for (int64_t edge = job->row_starts[row]; edge < job->row_starts[row + 1]; edge++)
            parity ^= job->decisions[job->edge_columns[edge]];
        good &= ~parity;
    }
    const unsigned ending = iteration == job->iterations ? active : good;
    for (int lane = 0; ending >> lane; lane++) {
        if (!(ending >> lane & 1)) continue;
        job->used[first + lane] = iteration;
        job->success[first + lane] = good >> lane & 1;
        uint8_t *bits = job->bits + (first + lane) * job->n;
        for (int column = 0; column < job->n; column++)
            bits[column] = job->decisions[column] >> lane & 1;
    }
    return active & ~ending;
}

/* For each stage, `tables` holds 16 channel values, then 8 each of thresholds, check values,
 * and the next update's doubts and limits. `work` has room for 4 n + 3 edges vectors. */
void mim_qbp(const Job *job, const uint8_t *messages, int channel_levels, int levels,
             const int16_t *tables, const uint8_t *known, Whole *work) {
    const int64_t n = job->n, edges = job->row_starts[job->m], *columns = job->edge_columns;
    Whole *level = work, *tie = work + n, *total = tie + n, *next = total + n, *answers = next + n;
    Whole *doubt = answers + edges, *sign = doubt + edges;
    for (int64_t first = 0; first < job->frames; first += 16) {
        const int lanes = job->frames - first < 16 ? job->frames - first : 16;
        for (int column = 0; column < n; column++) {
            for (int lane = 0; lane < 16; lane++)
                level[column][lane] = messages[(first + lane % lanes) * n + column];
            tie[column] = level[column] >= (int16_t)channel_levels;
            level[column] &= (int16_t)(channel_levels - 1);
        }
        for (int64_t edge = 0; edge < edges; edge++) answers[edge] = (Whole){0};
        unsigned active = (1u << lanes) - 1;
        for (int iteration = 0; active; iteration++) {
            const int16_t *channel = tables + 48 * iteration, *values = channel + 24;
            for (int column = 0; column < n; column++) {
                Whole value = {0};
                for (int16_t k = 0; k < channel_levels; k++)
                    value |= (level[column] == k) & channel[k];
                next[column] = (value ^ tie[column]) - tie[column];
            }
            for (int row = 0; iteration && row < job->m; row++) {
                const int16_t *thresholds = channel - 32, *doubts = channel - 16;
                const int16_t *limits = channel - 8;
                const int64_t start = job->row_starts[row];
                const int degree = job->row_starts[row + 1] - start;
                Whole sum = {0}, parity = {0};
                for (int i = 0; i < degree; i++) {
                    const Whole y = total[columns[start + i]] - answers[start + i];
                    parity ^= sign[i] = y + tie[columns[start + i]] < 0;
                    const Whole value = (y ^ sign[i]) - sign[i];
                    Whole own = (Whole){0} + doubts[0];
                    for (int k = 1; k < levels; k++)
                        own += (value >= thresholds[k - 1]) & (int16_t)(doubts[k] - doubts[k - 1]);
                    sum += doubt[i] = own;
                }
                for (int i = 0; i < degree; i++) {
                    const Whole others = sum - doubt[i], negative = parity ^ sign[i];
                    Whole value = (Whole){0} + values[0];
                    for (int k = 1; k < levels; k++)
                        value += (others < limits[k - 1]) & (int16_t)(values[k] - values[k - 1]);
                    next[columns[start + i]] += answers[start + i] = (value ^ negative) - negative;
                }
            }
            Whole *swap = total;
            total = next, next = swap;
            for (int column = 0; column < n; column++) {
                if (known[column]) total[column] = (Whole){0} + (int16_t)(INT16_MAX / 2);
                const Whole negative = total[column] + tie[column] < 0;
                unsigned mask = 0;
                for (int lane = 0; lane < 16; lane++) mask |= negative[lane] & 1u << lane;
                job->decisions[column] = mask;
            }
            active = finish(job, first, active, iteration);
        }
    }
}
