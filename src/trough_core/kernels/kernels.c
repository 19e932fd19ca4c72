/* Compiled once for each vector path, with TC_WIDTH, TC_PATH and TC_KERNELS set by the build. */
#include "../dispatch.h"
#include "answer.h"
#include "observe.h"
#include "protect.h"
#include "publish.h"
#include "readings.h"
#include "simulate.h"

#define PAPER_HORIZON 5

/* The same source, with every loop unrolled for the commonest horizon. */
TC_APART void answer_unrolled(chunk c, const tc_request *request, tc_sums *sums) {
    c.n = PAPER_HORIZON;
    answer_request(c, request, sums);
}

TC_APART void answer_any(chunk c, const tc_request *request, tc_sums *sums) {
    answer_request(c, request, sums);
}

static void answer(const tc_agents *agents, const tc_request *request, double *first_block,
                   int blocks, tc_sums *sums) {
    const chunk c = {agents, (vec *)first_block, blocks, agents->problem->horizon};
    (c.n == PAPER_HORIZON ? answer_unrolled : answer_any)(c, request, sums);
}

static block block_at(const tc_agents *agents, int first) {
    return (block){agents->problem, (vec *)tc_agent(agents, first), agents->problem->horizon};
}

static void read_all(tc_controller *c, const tc_measurement *m, tc_findings *found) {
    const int loops = c->plant.loops, misled = (found->all & (TC_BAD_T_IN | TC_BAD_OPTICS)) != 0;
    movement moved = {ZERO, ZERO};
    for (int first = 0; first < loops; first += TC_WIDTH) {
        const intake in = {c, m, first, loops - first < TC_WIDTH ? loops - first : TC_WIDTH};
        const vec faults = take_readings(block_at(&c->loops, first), in, misled, &moved);
        for (int i = 0; (any(faults > 0) || m->in_service) && i < in.lanes; i++)
            tc_note_faults(c, m, first + i, (unsigned)lane(faults, i), found);
    }
    c->last.outlets_moved = lane_sum(moved.outlets);
    c->last.suns_moved = lane_sum(moved.suns);
}

static void pad(tc_agents *agents) {
    const int used = agents->count % TC_WIDTH;
    if (!used)
        return;
    const block b = block_at(agents, agents->count - used);
    const mask real = lane_numbers() < used;
    for (vec *row = b.rows; row < rows(b, TC_MODEL_FORCE); row++)
        *row = pick(real, *row, splat(lane(*row, 0)));
    for (vec *row = rows(b, TC_STATE); row < b.rows + agents->rows; row++)
        *row = pick(real, *row, splat(lane(*row, 0)));
    *rows(b, TC_WEIGHT) = only(real, *rows(b, TC_WEIGHT));
}

static void observe_all(tc_agents *loops, const tc_interval *since) {
    for (int first = 0; first < loops->count; first += TC_WIDTH)
        observe(block_at(loops, first), since);
}

static void protect_all(tc_agents *loops) {
    for (int first = 0; first < loops->count; first += TC_WIDTH)
        protect(block_at(loops, first));
}

static void publish_all(tc_agents *loops, tc_outbox out) {
    int first = 0;
    for (; first + TC_WIDTH <= loops->count; first += TC_WIDTH)
        publish(block_at(loops, first), first, TC_WIDTH, &out);
    if (first < loops->count)
        publish(block_at(loops, first), first, loops->count - first, &out);
}

const tc_kernels TC_KERNELS = {TC_PATH,     TC_WIDTH,    answer,      read_all, pad,
                               observe_all, protect_all, publish_all, simulate};
