/* Draws and weighs channel messages. They lie as (columns, frames) in bytes. */

/* Replace the messages of some columns. `tables` holds an alias table for each old message. An
 * entry has its threshold in the high bits and its alias in the low ones. */
void redraw(uint8_t *noise, int32_t frames, const int64_t *columns, int32_t count,
            const uint64_t *tables, int32_t bits, uint64_t random) {
    const uint64_t low = (1 << bits) - 1;
    for (; count--; columns++) {
        uint8_t *restrict message = noise + *columns * frames;
        for (int frame = 0; frame < frames; frame++) {
            const uint64_t drawn = next_random(&random);
            const uint64_t entry = tables[(message[frame] << bits) + (drawn & low)];
            message[frame] = (drawn < entry ? drawn : entry) & low;
        }
    }
}

/* For each frame, add up the table's entries for its messages in some columns. */
void add_up(const uint8_t *noise, int32_t frames, const int64_t *columns, int32_t count,
            const double *table, double *restrict totals) {
    for (; count--; columns++) {
        const uint8_t *message = noise + *columns * frames;
        for (int frame = 0; frame < frames; frame++) totals[frame] += table[message[frame]];
    }
}

typedef double Ratios __attribute__((vector_size(32)));

/* For each frame, add up each set's share times the product of the table's entries for its
 * columns. `sets` has the columns of one set after another, each ended by n. `ratios` has room
 * for n. */
void add_products(const uint8_t *noise, int32_t frames, int32_t n, const int32_t *sets,
                  int32_t count, const double *shares, const double *table,
                  Ratios *restrict ratios, double *restrict totals) {
    for (int first = 0; first < frames; first += 4) {
        const int lanes = frames - first < 4 ? frames - first : 4;
        for (int64_t column = 0; column < n; column++)
            for (int lane = 0; lane < lanes; lane++)
                ratios[column][lane] = table[noise[column * frames + first + lane]];
        Ratios total = {0};
        const int32_t *column = sets;
        for (int64_t set = 0; set < count; set++, column++) {
            Ratios product = (Ratios){0} + shares[set];
            for (; *column < n; column++) product *= ratios[*column];
            total += product;
        }
        for (int lane = 0; lane < lanes; lane++) totals[first + lane] += total[lane];
    }
}
