/* The controller's memory between steps, as bytes that any build on any processor can restore.
 *
 * It is a row of little-endian 8-byte words: the magic, the version, the size in bytes, the plant's
 * fingerprint, the horizon, the states a loop and (from version 2) the estimator's rows a loop, as
 * integers, and (from version 3) the doubles that the watch, the diagnosis and the modes keep; then
 * doubles, in the order of `visit`; then the FNV-1a hash of all that came before. */
#include <string.h>

#include "control/controller.h"
#include "control/estimator.h"

#define MAGIC 0x4554415453435423u /* "#TCSTATE" */
#define VERSION 3
#define WORD 8
#define FIRST_HASH 0xcbf29ce484222325u
enum {
    AT_MAGIC,
    AT_VERSION,
    AT_SIZE,
    AT_PLANT,
    AT_HORIZON,
    AT_STATES,
    AT_ROWS,
    AT_WATCH,
    AT_HEALTH,
    AT_SEQUENCER,
    HEADER_WORDS
};

static void put(unsigned char *bytes, size_t index, uint64_t word) {
    for (size_t i = 0; i < WORD; i++)
        bytes[index * WORD + i] = (unsigned char)(word >> 8 * i);
}

static uint64_t get(const unsigned char *bytes, size_t index) {
    uint64_t word = 0;
    for (size_t i = 0; i < WORD; i++)
        word |= (uint64_t)bytes[index * WORD + i] << 8 * i;
    return word;
}

static uint64_t hash(uint64_t sum, const unsigned char *bytes, size_t count) {
    for (size_t i = 0; i < count; i++)
        sum = (sum ^ bytes[i]) * 0x100000001b3u;
    return sum;
}

/* In single precision, so that a plant computed with other rounding is still the same plant. */
static uint64_t hash_numbers(uint64_t sum, const double *values, int count) {
    for (int i = 0; i < count; i++) {
        const float rounded = (float)values[i] + 0.0f;
        unsigned char bytes[WORD];
        uint32_t bits;
        memcpy(&bits, &rounded, sizeof bits);
        put(bytes, 0, bits);
        sum = hash(sum, bytes, WORD);
    }
    return sum;
}

static uint64_t fingerprint(const tc_plant *p) {
    const double sizes[] = {
        p->loops,        p->flow_limit, p->mirror_area, p->length, p->flow_area,
        p->flow_min,     p->flow_max,   p->t_min,       p->t_max,  p->tube.metal_capacity,
        p->tube.diameter};
    uint64_t sum = hash_numbers(FIRST_HASH, sizes, sizeof sizes / sizeof *sizes);
    sum = hash_numbers(sum, p->efficiency, p->loops);
    sum = hash_numbers(sum, p->density, 3);
    sum = hash_numbers(sum, p->heat_capacity, 3);
    sum = hash_numbers(sum, p->loss_above_ambient, TC_TERMS);
    sum = hash_numbers(sum, p->loss_absolute, TC_TERMS);
    sum = hash_numbers(sum, p->tube.film, TC_TERMS);
    /* What version 1 did not know of counts only where it is not the default. */
    if (p->collectors > 1 || p->valve_stroke > 0)
        sum = hash_numbers(sum, (double[]){tc_collectors(p), p->valve_stroke}, 2);
    for (int i = 0; p->subfields && i < p->loops; i++)
        sum = hash_numbers(sum, &(double){p->subfields[i]}, 1);
    return sum;
}

/* Counts words, and writes or reads them if it has somewhere to. */
typedef struct cursor {
    unsigned char *out;
    const unsigned char *in;
    size_t word;
} cursor;

/* A NULL `values` skips what the controller has no place for. */
static void pass(cursor *at, double *values, int count, int stride) {
    for (int i = 0; i < count; i++, at->word++) {
        uint64_t bits;
        if (at->out) {
            memcpy(&bits, values + i * stride, WORD);
            put(at->out, at->word, bits);
        } else if (at->in && values) {
            bits = get(at->in, at->word);
            memcpy(values + i * stride, &bits, WORD);
        }
    }
}

/* A block of another size starts afresh. */
static void pass_block(cursor *at, double *values, int own, int saved) {
    pass(at, own == saved ? values : NULL, saved, 1);
    if (at->in && own && own != saved)
        memset(values, 0, (size_t)own * sizeof *values);
}

/* How the bytes are laid out. A loop's `rows` begin with its states and their derivatives. */
typedef struct shape {
    int version, horizon, states, rows, watch, health, sequencer;
} shape;

static shape own_shape(const tc_controller *c) {
    return (shape){VERSION,
                   c->problem.horizon,
                   c->tracked.states,
                   c->rows.end - c->rows.states,
                   (int)c->watch.kept_count,
                   (int)c->health.count,
                   c->settings.modes * (int)(sizeof c->sequencer / WORD)};
}

/* Plans or states of another size are left out. */
static size_t visit(tc_controller *c, cursor at, shape saved) {
    static const tc_field singles[] = {TC_LAST_FLOW,
                                       TC_FOCUS,
                                       TC_DNI,
                                       TC_SUN,
                                       TC_READING,
                                       TC_CLEANLINESS,
                                       TC_CLEANLINESS_VARIANCE,
                                       TC_STATE_VARIANCE,
                                       TC_TRACKED,
                                       TC_SUN_TREND,
                                       TC_SUN_TOLD,
                                       TC_OUTLET_UNMOVED,
                                       TC_DNI_UNMOVED,
                                       /* From version 2. */ TC_FLOW_BEFORE,
                                       TC_SHARE,
                                       TC_SUN_COUPLING,
                                       TC_SHADE};
    tc_memory *m = &c->last;
    tc_outlook *o = &c->outlook;
    double *const field[] = {&m->steps,         &m->warm,
                             &m->time,          &m->stamp,
                             &m->t_in,          &m->t_ambient,
                             &m->optics,        &m->flow_limit,
                             &m->outlets_moved, &m->suns_moved,
                             &o->trend_trend,   &o->trend_told,
                             &o->told_told,     &o->trend_change,
                             &o->told_change,   /* From version 2. */ &m->sections,
                             &m->unrest,        &c->problem.model.t_in};
    const shape own = own_shape(c);
    const int horizon = saved.horizon, width = c->loops.width, old = saved.version == 1;
    const int plans_fit = horizon == own.horizon, states_fit = saved.states == own.states;
    const int rows = !states_fit ? 0 : saved.rows == own.rows ? own.rows : 2 * own.states;
    at.word = old ? AT_ROWS : saved.version == 2 ? AT_WATCH : HEADER_WORDS;
    for (size_t k = 0; k < sizeof field / sizeof *field - (old ? 3 : 0); k++)
        pass(&at, field[k], 1, 1);
    pass(&at, plans_fit ? c->aladin.price : NULL, horizon, 1);
    pass(&at, plans_fit ? c->problem.reference : NULL, horizon, 1);
    for (int i = 0; i < c->plant.loops; i++) {
        if (at.in)
            tc_forget_cleanliness(c, i);
        for (size_t k = 0; k < sizeof singles / sizeof *singles - (old ? 4 : 0); k++)
            pass(&at, tc_value(&c->loops, i, singles[k], 0), 1, 1);
        pass(&at, plans_fit ? tc_value(&c->loops, i, TC_AGREED, 0) : NULL, 2 * horizon, width);
        pass(&at, plans_fit ? tc_value(&c->loops, i, TC_FORCE, 0) : NULL, horizon, width);
        pass(&at, tc_believed(c, i, c->rows.states), rows, width);
        pass(&at, NULL, saved.rows - rows, width);
        if (at.in && !states_fit)
            *tc_value(&c->loops, i, TC_TRACKED, 0) = 0;
    }
    pass_block(&at, c->watch.kept, own.watch, saved.watch);
    pass_block(&at, (double *)c->health.sky, own.health, saved.health);
    pass_block(&at, (double *)&c->sequencer, own.sequencer, saved.sequencer);
    if (at.in && (rows != own.rows || !c->settings.estimate))
        m->sections = m->unrest = 0;
    if (at.in && !plans_fit)
        m->warm = 0;
    return (at.word + 1) * WORD;
}

/* Counting and writing change nothing, so the casts are safe. */
size_t tc_state_size(const tc_controller *c) {
    return c ? visit((tc_controller *)c, (cursor){0}, own_shape(c)) : 0;
}

tc_error tc_save(const tc_controller *c, void *buffer, size_t size) {
    if (!c)
        return TC_BAD_ARGUMENT;
    const size_t needed = tc_state_size(c);
    if (!buffer || size < needed)
        return TC_BAD_MEMORY;
    put(buffer, AT_MAGIC, MAGIC);
    put(buffer, AT_VERSION, VERSION);
    put(buffer, AT_SIZE, needed);
    put(buffer, AT_PLANT, fingerprint(&c->plant));
    const shape own = own_shape(c);
    put(buffer, AT_HORIZON, (uint64_t)own.horizon);
    put(buffer, AT_STATES, (uint64_t)own.states);
    put(buffer, AT_ROWS, (uint64_t)own.rows);
    put(buffer, AT_WATCH, (uint64_t)own.watch);
    put(buffer, AT_HEALTH, (uint64_t)own.health);
    put(buffer, AT_SEQUENCER, (uint64_t)own.sequencer);
    visit((tc_controller *)c, (cursor){.out = buffer}, own);
    put(buffer, needed / WORD - 1, hash(FIRST_HASH, buffer, needed - WORD));
    return TC_OK;
}

tc_error tc_restore(tc_controller *c, const void *buffer, size_t size) {
    if (!c || !buffer)
        return TC_BAD_ARGUMENT;
    if (size < (HEADER_WORDS + 1) * WORD || size % WORD || get(buffer, AT_MAGIC) != MAGIC ||
        get(buffer, AT_SIZE) != size ||
        get(buffer, size / WORD - 1) != hash(FIRST_HASH, buffer, size - WORD))
        return TC_STATE_DAMAGED;
    if (get(buffer, AT_VERSION) > VERSION)
        return TC_STATE_TOO_NEW;
    if (get(buffer, AT_PLANT) != fingerprint(&c->plant))
        return TC_STATE_OF_OTHER_PLANT;
    const uint64_t version = get(buffer, AT_VERSION), horizon = get(buffer, AT_HORIZON);
    const uint64_t states = get(buffer, AT_STATES),
                   rows = version == 1 ? 2 * states : get(buffer, AT_ROWS);
    const uint64_t watch = version < 3 ? 0 : get(buffer, AT_WATCH),
                   health = version < 3 ? 0 : get(buffer, AT_HEALTH),
                   sequencer = version < 3 ? 0 : get(buffer, AT_SEQUENCER);
    if (watch > size / WORD || health > size / WORD || sequencer > size / WORD ||
        horizon > TC_MAX_HORIZON || states > 1000 || rows > 10000 || rows < 2 * states)
        return TC_STATE_DAMAGED;
    const shape saved = {(int)version, (int)horizon, (int)states,   (int)rows,
                         (int)watch,   (int)health,  (int)sequencer};
    if (visit(c, (cursor){0}, saved) != size)
        return TC_STATE_DAMAGED;
    visit(c, (cursor){.in = buffer}, saved);
    if (version == 1)
        c->problem.model.t_in = c->last.t_in;
    /* An estimate is kept only if both the old settings and the new make one. */
    for (int i = 0; i < c->plant.loops; i++)
        if (!c->settings.estimate || *tc_value(&c->loops, i, TC_CLEANLINESS_VARIANCE, 0) == 0)
            tc_forget_cleanliness(c, i);
    return TC_OK;
}
