/* One acados solver, with a whole step in one call. `acados_peer.py` describes the problem, and
 * puts CasADi's code for its functions and the sizes in capitals ahead of this file. */
#include <stdlib.h>

#include "acados/utils/external_function_generic.h"
#include "acados_c/external_function_interface.h"
#include "acados_c/ocp_nlp_interface.h"

enum { MOVE, COST, LIMITED, FUNCTIONS };

static struct {
    ocp_nlp_plan_t *plan;
    ocp_nlp_config *config;
    ocp_nlp_dims *dims;
    ocp_nlp_in *in;
    ocp_nlp_out *out;
    ocp_nlp_solver *solver;
    void *options;
    external_function_param_casadi (*functions)[FUNCTIONS];
    int stages;
    const double *t_out, *dni, *area;
    double *flows;
} s;

#define LOAD(stage, which, name)                                                                   \
    load(&s.functions[stage][which],                                                               \
         (external_function_param_casadi){.casadi_fun = (void *)name,                              \
                                          .casadi_work = name##_work,                              \
                                          .casadi_sparsity_in = name##_sparsity_in,                \
                                          .casadi_sparsity_out = name##_sparsity_out,              \
                                          .casadi_n_in = name##_n_in,                              \
                                          .casadi_n_out = name##_n_out})

static void *load(external_function_param_casadi *into, external_function_param_casadi function) {
    *into = function;
    external_function_param_casadi_create(into, NP);
    return into;
}

static void size_stages(void) {
    int nx[s.stages + 1], nu[s.stages + 1], none[s.stages + 1];
    for (int k = 0; k <= s.stages; k++)
        nx[k] = NX, nu[k] = k < s.stages ? NU : 0, none[k] = 0;
    ocp_nlp_dims_set_opt_vars(s.config, s.dims, "nx", nx);
    ocp_nlp_dims_set_opt_vars(s.config, s.dims, "nu", nu);
    ocp_nlp_dims_set_opt_vars(s.config, s.dims, "nz", none);
    ocp_nlp_dims_set_opt_vars(s.config, s.dims, "ns", none);
    for (int k = 0; k <= s.stages; k++) {
        const int inner = k < s.stages;
        const char *names[] = {"nbx", "nbu", "ng", "nh", "nbxe"};
        int sizes[] = {IN_TIME || !k || !inner ? NX : 0, nu[k], IN_TIME && inner,
                       IN_TIME ? 0 : nu[k], k ? 0 : NX};
        for (int i = 0; i < 5; i++)
            ocp_nlp_dims_set_constraints(s.config, s.dims, k, names[i], &sizes[i]);
    }
}

void constrain(int stage, const char *name, void *value) {
    ocp_nlp_constraints_model_set(s.config, s.dims, s.in, stage, name, value);
}

static void load_functions(int k) {
    const int last = k == s.stages;
    ocp_nlp_cost_model_set(s.config, s.dims, s.in, k, "ext_cost_fun_jac_hess",
                           last ? LOAD(k, COST, end_cost) : LOAD(k, COST, cost));
    if (last)
        return;
    ocp_nlp_dynamics_model_set(s.config, s.dims, s.in, k, "disc_dyn_fun_jac", LOAD(k, MOVE, move));
    constrain(k, "nl_constr_h_fun_jac", LOAD(k, LIMITED, limited));
}

void describe(int stages, double *weight) {
    s.stages = stages;
    s.plan = ocp_nlp_plan_create(stages);
    s.plan->nlp_solver = SQP_RTI;
    s.plan->ocp_qp_solver_plan.qp_solver = PARTIAL_CONDENSING_HPIPM;
    for (int k = 0; k <= stages; k++) {
        s.plan->nlp_cost[k] = EXTERNAL;
        s.plan->nlp_constraints[k] = BGH;
        if (k < stages)
            s.plan->nlp_dynamics[k] = DISCRETE_MODEL;
    }
    s.config = ocp_nlp_config_create(*s.plan);
    s.dims = ocp_nlp_dims_create(s.config);
    size_stages();
    s.in = ocp_nlp_in_create(s.config, s.dims);
    s.out = ocp_nlp_out_create(s.config, s.dims);
    s.options = ocp_nlp_solver_opts_create(s.config, s.dims);
    s.functions = calloc(stages + 1, sizeof *s.functions);
    for (int k = 0; k <= stages; k++) {
        load_functions(k);
        ocp_nlp_cost_model_set(s.config, s.dims, s.in, k, "scaling", weight);
    }
}

void option(const char *name, void *value) {
    ocp_nlp_solver_opts_set(s.config, s.options, name, value);
}

void guess(int stage, const char *name, void *value) {
    ocp_nlp_out_set(s.config, s.dims, s.out, stage, name, value);
}

/* Each step reads `t_out` and `dni`, and writes `flows`. */
int start(const double *t_out, const double *dni, const double *area, double *flows) {
    s.t_out = t_out, s.dni = dni, s.area = area, s.flows = flows;
    s.solver = ocp_nlp_solver_create(s.config, s.dims, s.options);
    return ocp_nlp_precompute(s.solver, s.in, s.out);
}

void step(double t_in, double t_ambient, int calls) {
    double parameters[s.stages][NP], x[NX];
    for (int k = 0; k < s.stages; k++) {
        const int first = IN_TIME ? 0 : k * GROUP;
        double *p = parameters[k];
        p[0] = t_in, p[1] = t_ambient;
        for (int j = 0; j < GROUP; j++) {
            p[2 + j] = s.t_out[first + j];
            p[2 + GROUP + j] = s.area[first + j] * s.dni[first + j];
        }
        for (int i = 0; i < FUNCTIONS; i++)
            s.functions[k][i].set_param(&s.functions[k][i], p);
    }
    if (IN_TIME) {
        for (int j = 0; j < NX; j++)
            x[j] = (s.t_out[j] - T_REF) / OUTLET_UNIT;
        constrain(0, "lbx", x);
        constrain(0, "ubx", x);
        guess(0, "x", x);
    }
    for (int i = 0; i < calls; i++)
        ocp_nlp_solve(s.solver, s.in, s.out);
    for (int k = 0; k < s.stages; k++)
        plan((const double *[]){s.out->ux[k].pa, parameters[k]}, (double *[]){s.flows + k * NU},
             NULL, NULL, 0);
}

void finish(void) {
    if (!s.solver)
        return;
    for (int k = 0; k <= s.stages; k++)
        for (int i = 0; i < FUNCTIONS; i++)
            if (s.functions[k][i].casadi_fun)
                external_function_param_casadi_free(&s.functions[k][i]);
    free(s.functions);
    ocp_nlp_solver_opts_destroy(s.options);
    ocp_nlp_in_destroy(s.in);
    ocp_nlp_out_destroy(s.out);
    ocp_nlp_solver_destroy(s.solver);
    ocp_nlp_dims_destroy(s.dims);
    ocp_nlp_config_destroy(s.config);
    ocp_nlp_plan_destroy(s.plan);
    s.solver = NULL;
}
