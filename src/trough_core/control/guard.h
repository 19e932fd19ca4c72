/* The last guard, which has the final say on defocus. It knows no model, and trusts no plan. */
#ifndef TC_GUARD_H
#define TC_GUARD_H

typedef struct tc_guard_limits {
    double t_max;
    double flow_min; /* all flows are in units of the plant's flow_max */
    double elapsed;  /* s since the last readings, or 0 if they are too old to compare with */
    int collectors;
} tc_guard_limits;

/* One loop at this step. A reading that is missing, or known to be wrong, is NaN. */
typedef struct tc_guard_input {
    const double *t; /* at each collector's middle, and then at the outlet */
    double measured_flow;
    double planned_flow;
} tc_guard_input;

/* What the guard keeps of a loop. It starts as zeros. */
typedef struct tc_guard_memory {
    double measured_flow, planned_flow;
    struct tc_guarded_thermometer {
        double reading, is_known, forced;
    } at[]; /* in the order of `t` */
} tc_guard_memory;

/* Raises each collector's `defocus` as far as it must. Returns the most that it added. */
double tc_guard(tc_guard_limits limits, tc_guard_input now, tc_guard_memory *last, double *defocus);

#endif
