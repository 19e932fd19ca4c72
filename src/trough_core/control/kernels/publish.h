/* From a block's plans to the caller's arrays. */
#ifndef TC_PUBLISH_H
#define TC_PUBLISH_H

#include "control/kernels/kernels.h"
#include "solver/kernels/block.h"

TC_INLINE void scatter(vec values, int lanes, double *to, int stride) {
    for (int i = 0; i < lanes; i++)
        to[i * stride] = lane(values, i);
}

/* Also notes what is being applied, for the next step. A plan of no flow is a shut loop's. */
TC_INLINE void publish(block b, int first, int lanes, const tc_outbox *out) {
    const vec *u = plan(b, TC_AGREED);
    const mask open = u[0] != 0;
    const vec focus = only(open, out->protect ? *rows(b, TC_FOCUS) : splat(1));
    *rows(b, TC_LAST_FLOW) = u[0];
    *rows(b, TC_FOCUS) = focus;
    for (int m = 0; m < b.n; m++) {
        const vec flow = only(open, vclamp(u[m] * out->most, out->least, out->most));
        if (m == 0)
            scatter(flow, lanes, out->flow + first, 1);
        if (out->plan)
            scatter(flow, lanes, out->plan + first * b.n + m, b.n);
    }
    if (out->defocus)
        scatter(1 - focus, lanes, out->defocus + first, 1);
    for (int i = 0; out->efficiency && i < lanes; i++)
        out->efficiency[first + i] = lane(*rows(b, TC_CLEANLINESS), i) * out->clean[first + i];
}

#endif
