/* Compiled once for each vector path. */
#include "solver/kernels/kernels.h"

#include "solver/kernels/answer.h"

/* The same source, with every loop unrolled for the commonest horizon. */
TC_APART void answer_unrolled(chunk c, const tc_request *request, tc_sums *sums) {
    c.n = TC_USUAL_HORIZON;
    answer_request(c, request, sums);
}

TC_APART void answer_any(chunk c, const tc_request *request, tc_sums *sums) {
    answer_request(c, request, sums);
}

static void answer(const tc_agents *agents, const tc_request *request, double *first_block,
                   int blocks, tc_sums *sums) {
    const chunk c = {agents, (vec *)first_block, blocks, agents->problem->horizon};
    (c.n == TC_USUAL_HORIZON ? answer_unrolled : answer_any)(c, request, sums);
}

static void pad(tc_agents *agents) {
    const int used = agents->count % TC_WIDTH;
    if (!used)
        return;
    const block b = block_at(agents, agents->count - used);
    const mask real = lane_numbers() < used;
    for (vec *row = b.rows; row < rows(b, TC_MODEL_FORCE); row++)
        *row = pick(real, *row, splat(lane(*row, 0)));
    for (vec *row = rows(b, TC_STATE); row < b.rows + agents->anchor; row++)
        *row = pick(real, *row, splat(lane(*row, 0)));
    *rows(b, TC_WEIGHT) = only(real, *rows(b, TC_WEIGHT));
}

const tc_solver_kernels TC_ON_THIS_PATH(tc_solver_kernels) = {answer, pad};
