# The numbers of the coordination QP, as OSQP takes them. `coordination/osqp_problem.py` states the
# problem and its pattern.

cdef double ON_BOUND = 1e-10


@cython.final
cdef class ScaledQp(ScaledRows):
    """`places` is where `matrix` keeps each entry, listed block by block as in `SparseQp`."""

    cdef double[::1] unit, kelvin
    cdef const int32_t[::1] places
    cdef double pump_unit[32]
    cdef c.tc_agents *agents
    cdef int count, n, size
    cdef bint with_limits

    def __init__(self, int agents, int horizon, bint with_limits, places, matrix_rows):
        self.count, self.n, self.size = agents, horizon, agents * horizon
        self.with_limits, self.places = with_limits, places
        width, height = self.size * (1 + with_limits), horizon + self.size * (1 + 2 * with_limits)
        super().__init__(width, height, agents * packed(horizon, 0), matrix_rows)
        self.unit, self.kelvin = empty((2, self.size))

    cdef inline const double *rows(self, int agent, c.tc_field field) noexcept:
        """Agents beyond those in use are weightless copies of the first, to keep the pattern."""
        return c.tc_value(self.agents, agent if agent < self.agents.count else 0, field, 0)

    cdef inline double value(self, int agent, c.tc_field field, int k) noexcept:
        if field == c.TC_WEIGHT and agent >= self.agents.count:
            return 0
        return self.rows(agent, field)[k * self.agents.width]

    cdef inline double lowest(self, int agent, int m) noexcept:
        return self.agents.problem.u_min if m else self.value(agent, c.TC_LOWEST, 0)

    cdef inline double highest(self, int agent, int m) noexcept:
        return 1 if m else self.value(agent, c.TC_HIGHEST, 0)

    cdef inline double from_middle(self, int agent, int m) noexcept:
        cdef const c.tc_problem *p = self.agents.problem
        return self.value(agent, c.TC_HERE, self.n + m) - (p.t_min + p.t_max) / 2

    cdef inline double side(self, int agent, int m) noexcept:
        """1 where the upper limit is the nearer, else -1."""
        return copysign(1, self.from_middle(agent, m))

    cdef inline double room(self, int agent, int m) noexcept:
        cdef const c.tc_problem *p = self.agents.problem
        return (p.t_max - p.t_min) / 2 - fabs(self.from_middle(agent, m))

    cdef inline double toward_limit(self, int agent, int m, int k) noexcept:
        """Of outlet m, by flow k."""
        return self.side(agent, m) * self.value(agent, c.TC_JACOBIAN, packed(m, k))

    cdef double excess(self, int agent, int m) noexcept:
        """Kelvins beyond the limit after the step in `x`."""
        cdef double rise = 0
        cdef int k, first = agent * self.n
        cdef const double *jacobian = self.rows(agent, c.TC_JACOBIAN)
        for k in range(m + 1):
            rise += (
                jacobian[packed(m, k) * self.agents.width]
                * self.x_[first + k] * self.unit[first + k]
            )
        return self.side(agent, m) * rise - self.room(agent, m)

    def pose(self, Agents agents not None):
        """Starts from the agents' own answers. False if this form cannot state the QP."""
        cdef int j, m
        self.agents = agents.agents
        for j in range(self.count):
            if not self.pose_agent(j, agents.aladin.price):
                return False
        for m in range(self.n):
            self.pose_pump(m, agents.aladin.pump.budget, agents.aladin.price[m])
        for j in range(self.count if self.with_limits else 0):
            for m in range(self.n):
                self.pose_limit(j, m)
        return self.finish_posing()

    cdef bint pose_agent(self, int j, const double *price) noexcept:
        cdef const c.tc_problem *p = self.agents.problem
        cdef double weight = max(self.value(j, c.TC_WEIGHT, 0), 1.0)
        cdef double *unit = &self.unit[j * self.n]
        cdef double *hessian = &self.hessian_[j * packed(self.n, 0)]
        cdef double plan, answer, force, gradient, pull, lowest, highest
        cdef const double *curvature = self.rows(j, c.TC_HESSIAN)
        cdef const double *forces = self.rows(j, c.TC_FORCE)
        cdef int m, k, i, row, width = self.agents.width
        for m in range(self.n):
            unit[m] = 1 / sqrt(weight * curvature[packed(m, m) * width])
            for k in range(m + 1):
                hessian[packed(m, k)] = weight * curvature[packed(m, k) * width] * unit[m] * unit[k]
            pull = 0
            for k in range(m, self.n):
                force = fabs(forces[k * width])
                if force > 0:
                    if force < p.limit_weight and not self.with_limits:
                        return False
                    pull += force * self.toward_limit(j, k, m)

            i = j * self.n + m
            row = self.n + i
            plan, answer = self.value(j, c.TC_HERE, m), self.value(j, c.TC_ANSWER, m)
            gradient = self.value(j, c.TC_GRADIENT, m)
            self.q_[i] = weight * unit[m] * (gradient if self.with_limits else gradient + pull)
            self.x_[i] = (answer - plan) / unit[m]
            self.matrix_[self.places[self.size + i]] = 1
            lowest, highest = self.lowest(j, m), self.highest(j, m)
            self.low_[row], self.high_[row] = (lowest - plan) / unit[m], (highest - plan) / unit[m]
            self.active[row] = answer <= lowest + ON_BOUND or answer >= highest - ON_BOUND
            self.y_[row] = -self.active[row] * weight * unit[m] * (gradient + pull + price[m])
        return True

    cdef void pose_pump(self, int m, double spare, double price) noexcept:
        cdef double weight, coupling, squares = 0, free_squares = 1e-300, taken = 0
        cdef int j, i
        for j in range(self.count):
            i, weight = j * self.n + m, self.value(j, c.TC_WEIGHT, 0)
            coupling = weight * self.unit[i]
            squares += coupling * coupling
            free_squares += 0 if self.active[self.n + i] else coupling * coupling
            spare -= weight * self.value(j, c.TC_HERE, m)
            taken += coupling * self.x_[i]
        self.pump_unit[m] = sqrt(squares)
        self.active[m] = price > 0 or taken > spare
        self.low_[m], self.high_[m] = -UNBOUNDED, spare / self.pump_unit[m]
        self.y_[m] = price * self.pump_unit[m]
        for j in range(self.count):
            i = j * self.n + m
            coupling = self.value(j, c.TC_WEIGHT, 0) * self.unit[i]
            self.matrix_[self.places[i]] = coupling / self.pump_unit[m]
            # OSQP would only creep toward a row that is scaled as active, so it starts on it.
            if self.active[m] and not (self.with_limits or self.active[self.n + i]):
                self.x_[i] += coupling * (spare - taken) / free_squares

    cdef void pose_limit(self, int j, int m) noexcept:
        cdef double normal[32]
        cdef double squares = 0, penalty = self.agents.problem.limit_weight
        cdef double force = fabs(self.value(j, c.TC_FORCE, m))
        cdef int k, i = j * self.n + m, slack = self.size + i
        cdef int slack_row = self.n + slack, limit_row = slack_row + self.size
        cdef int first_entry = 4 * self.size + j * packed(self.n, 0) + packed(m, 0)
        for k in range(m + 1):
            normal[k] = self.toward_limit(j, m, k) * self.unit[j * self.n + k]
            squares += normal[k] * normal[k]
        self.kelvin[i] = sqrt(squares) + 1e-3
        for k in range(m + 1):
            self.matrix_[self.places[first_entry + k]] = normal[k] / self.kelvin[i]
        self.matrix_[self.places[2 * self.size + i]] = 1
        self.matrix_[self.places[3 * self.size + i]] = -1
        self.q_[slack] = penalty * self.force_unit(j, m)
        self.x_[slack] = max(self.excess(j, m), 0.0) / self.kelvin[i]
        self.low_[slack_row], self.high_[slack_row] = 0, UNBOUNDED
        self.low_[limit_row], self.high_[limit_row] = -UNBOUNDED, self.room(j, m) / self.kelvin[i]
        self.y_[slack_row] = (force - penalty) * self.force_unit(j, m)
        self.y_[limit_row] = force * self.force_unit(j, m)
        self.active[slack_row], self.active[limit_row] = force < penalty, force > 0

    cdef inline double force_unit(self, int j, int m) noexcept:
        return max(self.value(j, c.TC_WEIGHT, 0), 1.0) * self.kelvin[j * self.n + m]

    cdef double limit_force(self, int j, int m) noexcept:
        cdef int slack_row = self.n + self.size + j * self.n + m
        cdef double force = self.agents.problem.limit_weight, unit = self.force_unit(j, m)
        if fabs(self.multiplier(slack_row)) > 1e-9 * unit:
            force = min(fabs(self.multiplier(slack_row + self.size)) / unit, force)
        return force if force > 1e-9 else 0

    cdef bint crosses_a_limit(self) noexcept:
        cdef int j, m
        for j in range(self.agents.count):
            for m in range(self.n if self.value(j, c.TC_WEIGHT, 0) > 0 else 0):
                if (self.excess(j, m) > 0) != (self.value(j, c.TC_FORCE, m) != 0):
                    return True
        return False

    def hand_back(self, Agents agents not None):
        """Gives the agents the solution, unless it is wild or crosses a limit that was left out."""
        cdef const c.tc_problem *p = agents.agents.problem
        cdef int j, m, i
        self.agents = agents.agents
        if self.is_wild():
            return False
        if p.limit_weight > 0 and not self.with_limits and self.crosses_a_limit():
            return False
        for j in range(self.agents.count):
            for m in range(self.n):
                i = j * self.n + m
                c.tc_value(self.agents, j, c.TC_ANSWER, m)[0] = c.tc_clamp(
                    self.value(j, c.TC_HERE, m) + self.x_[i] * self.unit[i],
                    self.lowest(j, m), self.highest(j, m),
                )
                c.tc_value(self.agents, j, c.TC_FORCE, m)[0] = self.side(j, m) * (
                    self.limit_force(j, m) if self.with_limits
                    else fabs(self.value(j, c.TC_FORCE, m))
                )
        for m in range(self.n):
            agents.aladin.price[m] = (
                self.multiplier(m) / self.pump_unit[m] if self.multiplier(m) > 1e-12 else 0
            )
        return True
