/* The solver's vector kernels. */
#ifndef TC_SOLVER_KERNELS_H
#define TC_SOLVER_KERNELS_H

#include "model/paths.h"
#include "solver/agents.h"

typedef struct tc_solver_kernels {
    void (*answer)(const tc_agents *agents, const tc_request *request, double *first_block,
                   int blocks, tc_sums *sums);
    void (*pad)(tc_agents *agents);
} tc_solver_kernels;

TC_DECLARE_ON_EACH_PATH(tc_solver_kernels)

#endif
