/* Loops that share an agent. */
#ifndef TC_CLUSTERS_H
#define TC_CLUSTERS_H

#include "trough_core.h"

/* Makes each cluster's agent the mean of its loops. */
void tc_merge_clusters(tc_controller *controller, const int32_t *labels);

/* Gives each loop its cluster's plan. */
void tc_split_clusters(tc_controller *controller, const int32_t *labels);

/* Lets each loop work out its own need at the agreed price, and fits those needs into their
 * cluster's flow and its part of the pump's spare flow. */
void tc_share_by_need(tc_controller *controller, const int32_t *labels);

#endif
