/* ADMM, for comparison with ALADIN. */
#ifndef TC_ADMM_H
#define TC_ADMM_H

#include "solver/aladin.h"

/* As tc_aladin_solve. */
void tc_admm_solve(tc_aladin *solver, tc_agents *agents, tc_decision *report);

#endif
