# The coordination QP condensed to the pump's prices, as OSQP takes it.

cdef extern from "solver/coordinator.h" nogil:
    ctypedef struct tc_price_qp:
        const double *slope
        const double *demand
        const double *price
        double damping

    ctypedef struct tc_price_solver:
        int (*solve)(void *, const tc_price_qp *, double *) noexcept nogil
        void *context
        int rescues

    int tc_coordinate_by(tc_price_solver *, c.tc_agents *, c.tc_pump, double, double *, c.tc_sums *)


cdef int call_price_solver(void *context, const tc_price_qp *qp, double *step) noexcept nogil:
    with gil:
        return not (<PriceQp>context).find_step(qp, step)


cdef class PriceQp(ScaledRows):
    """Columns are the changes of the prices, and rows keep each price from turning negative."""

    cdef double unit[32]
    cdef int n
    cdef object iterate, error

    def __init__(self, int horizon):
        self.n = horizon
        super().__init__(horizon, horizon, packed(horizon, 0), np.arange(horizon, dtype=np.int32))

    def coordinate(self, Agents agents not None, iterate):
        """`iterate()` solves what these arrays hold. Returns whether it found every step."""
        cdef tc_price_solver solver = tc_price_solver(call_price_solver, <void *>self, 0)
        cdef c.tc_aladin *aladin = agents.aladin
        cdef c.tc_sums sums
        memset(&sums, 0, sizeof(sums))
        self.iterate = iterate
        with nogil:
            tc_coordinate_by(&solver, agents.agents, aladin.pump, aladin.until, aladin.price, &sums)
        error, self.error, self.iterate = self.error, None, None
        if error is not None:
            raise error
        return solver.rescues == 0

    cdef bint find_step(self, const tc_price_qp *qp, double *step) noexcept:
        cdef int m
        try:
            if self.error is not None or not (self.pose(qp) and self.iterate()) or self.is_wild():
                return False
        except BaseException as error:
            # It cannot pass through C, so it waits until the search ends.
            self.error = error
            return False
        for m in range(self.n):
            step[m] = -qp.price[m] if self.active[m] else self.x_[m] * self.unit[m]
        return True

    cdef bint pose(self, const tc_price_qp *qp) noexcept:
        """The unit shrinks with the imbalance, so that OSQP's tolerance is a relative one."""
        cdef double size = 1e-300
        cdef int m, k
        for m in range(self.n):
            self.unit[m] = 1 / sqrt(qp.slope[packed(m, m)] + qp.damping)
            for k in range(m):
                self.hessian_[packed(m, k)] = qp.slope[packed(m, k)] * self.unit[m] * self.unit[k]
            self.hessian_[packed(m, m)] = self.matrix_[m] = 1
            self.active[m] = qp.price[m] <= 0 and qp.demand[m] <= 0
            if not self.active[m]:
                size = max(fabs(qp.demand[m]) * self.unit[m], size)
        for m in range(self.n):
            # A move with flow to spare stays free of charge, however much it has.
            self.q_[m] = min(-qp.demand[m] * self.unit[m] / size, 1e6)
            self.unit[m] *= size
            self.low_[m], self.high_[m] = max(-qp.price[m] / self.unit[m], -UNBOUNDED), UNBOUNDED
            self.x_[m], self.y_[m] = 0, -self.q_[m] if self.active[m] else 0
        return self.finish_posing()
