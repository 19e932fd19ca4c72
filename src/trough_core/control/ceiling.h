/* Where defocus is to hold each outlet, when flow cannot hold it at the reference. */
#ifndef TC_CEILING_H
#define TC_CEILING_H

#include "trough_core.h"

void tc_set_ceilings(tc_controller *controller);

#endif
