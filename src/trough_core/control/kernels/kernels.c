/* Compiled once for each vector path. */
#include "control/kernels/kernels.h"

#include "control/kernels/brief.h"
#include "control/kernels/intake.h"
#include "control/kernels/learn.h"
#include "control/kernels/observe.h"
#include "control/kernels/protect.h"
#include "control/kernels/publish.h"

static void read_all(tc_controller *c, const tc_measurement *m, tc_findings *found) {
    const int loops = c->plant.loops, misled = (found->all & (TC_BAD_T_IN | TC_BAD_OPTICS)) != 0;
    movement moved = {ZERO, ZERO};
    for (int first = 0; first < loops; first += TC_WIDTH) {
        const intake in = intake_at(c, m, first);
        vec faults = take_readings(block_at(&c->loops, first), in, misled, &moved);
        if (c->observing)
            faults += take_thermometers(in);
        for (int i = 0; (any(faults > 0) || m->in_service) && i < in.lanes; i++)
            tc_note_faults(c, m, first + i, (unsigned)lane(faults, i), found);
    }
    c->last.outlets_moved = lane_sum(moved.outlets);
    c->last.suns_moved = lane_sum(moved.suns);
}

static void observe_all(tc_controller *c, const tc_interval *since) {
    vec unrest = ZERO;
    for (int first = 0; first < c->plant.loops; first += TC_WIDTH) {
        const view v = view_at(c, first);
        filter f = filter_for(v, since);
        if (v.inferring) {
            learn(v, &since->model, f.elapsed, observe_light(&f));
            unrest += only(lane_numbers() < c->plant.loops - first, v.single[TC_UNREST]);
        } else {
            observe_cleanliness(&f);
        }
    }
    c->last.unrest = lane_sum(unrest) / c->plant.loops;
}

static void brief_all(tc_controller *c) {
    for (int first = 0; first < c->plant.loops; first += TC_WIDTH)
        brief(view_at(c, first));
}

static void protect_all(tc_controller *c) {
    for (int first = 0; first < c->plant.loops; first += TC_WIDTH)
        protect(view_at(c, first), gather(intake_at(c, NULL, first), c->watch.flow));
}

TC_INLINE void publish_blocks(tc_controller *c, const tc_outbox *out, int horizon, int sections) {
    for (int first = 0; first < c->plant.loops; first += TC_WIDTH) {
        view v = view_of(c, first, sections);
        v.b.n = horizon;
        if (first + TC_WIDTH <= c->plant.loops)
            publish(v, first, TC_WIDTH, out);
        else
            publish(v, first, c->plant.loops - first, out);
    }
}

static void publish_all(tc_controller *c, tc_outbox out) {
    if (c->problem.horizon == TC_USUAL_HORIZON && c->last.sections == 0)
        publish_blocks(c, &out, TC_USUAL_HORIZON, 0);
    else
        publish_blocks(c, &out, c->problem.horizon, (int)c->last.sections);
}

const tc_control_kernels TC_ON_THIS_PATH(tc_control_kernels) = {read_all, observe_all, brief_all,
                                                                protect_all, publish_all};
