/* Compiled once for each vector path. */
#include "control/kernels/kernels.h"

#include "control/kernels/intake.h"
#include "control/kernels/observe.h"
#include "control/kernels/protect.h"
#include "control/kernels/publish.h"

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

const tc_control_kernels TC_ON_THIS_PATH(tc_control_kernels) = {read_all, observe_all, protect_all,
                                                                publish_all};
