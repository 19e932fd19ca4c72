# Requests and sums as rows of doubles, no longer than the horizon needs.

cdef object pack_request(const c.tc_request *r, int n):
    head = [r.task, r.rounds, r.first, r.retreat, r.wants_slope, r.keep, r.penalty]
    shrink = [r.shrink[m] for m in range(n)] if r.task == c.TC_LOCAL else []
    return np.array(head + [r.price[m] for m in range(n)] + shrink, dtype=np.float64)


cdef int unpack_request(const double[::1] row, int n, c.tc_request *r) except -1:
    memset(r, 0, sizeof(c.tc_request))
    r.task, r.rounds, r.first = <c.tc_task><int>row[0], <int>row[1], <int>row[2]
    r.retreat, r.wants_slope, r.keep, r.penalty = <int>row[3], <int>row[4], row[5], row[6]
    memcpy(r.price, &row[7], n * sizeof(double))
    if r.task == c.TC_LOCAL:
        memcpy(r.shrink, &row[7 + n], n * sizeof(double))
    return 0


cdef object pack_sums(const c.tc_sums *s, int n, bint with_slope):
    head = [s.cost, s.rise, s.gap, s.residual, s.violation, s.sensitivity_time]
    slope = [s.slope[i] for i in range(n * (n + 1) // 2 if with_slope else 0)]
    return np.array(head + [s.flow[m] for m in range(n)] + slope)


cdef int unpack_sums(const double[::1] row, int n, c.tc_sums *s) except -1:
    s.cost, s.rise, s.gap = row[0], row[1], row[2]
    s.residual, s.violation, s.sensitivity_time = row[3], row[4], row[5]
    memcpy(s.flow, &row[6], n * sizeof(double))
    memcpy(s.slope, &row[6] + n, (row.shape[0] - 6 - n) * sizeof(double))
    return 0
