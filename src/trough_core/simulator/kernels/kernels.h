/* The simulator's vector kernels. */
#ifndef TC_SIMULATOR_KERNELS_H
#define TC_SIMULATOR_KERNELS_H

#include "model/paths.h"
#include "simulator/field.h"

typedef struct tc_simulator_kernels {
    void (*simulate)(tc_field_state *field, tc_field_step *step);
} tc_simulator_kernels;

TC_DECLARE_ON_EACH_PATH(tc_simulator_kernels)

#endif
