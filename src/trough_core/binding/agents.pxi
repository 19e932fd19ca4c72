# A window on the core's agents, for coordinators written in Python.

cdef class Agents:
    """Flows are in units of the plant's `flow_max`. Triangles are packed by rows."""

    cdef c.tc_agents *agents
    cdef c.tc_aladin *aladin
    cdef const c.tc_request *request
    cdef object memory
    cdef dict fields

    @staticmethod
    cdef Agents over(c.tc_agents *agents, c.tc_aladin *aladin, object memory):
        cdef Agents self = Agents.__new__(Agents)
        cdef int n = agents.problem.horizon, triangle = n * (n + 1) // 2
        self.agents, self.aladin, self.memory = agents, aladin, memory
        self.fields = {
            "weight": (c.tc_row(c.TC_WEIGHT, n), 1),
            "state": (c.tc_row(c.TC_STATE, n), c.tc_state_rows(agents.problem)),
            "reach": (c.tc_row(c.TC_LOWEST, n), 2),
            "subfield": (c.tc_row(c.TC_SUBFIELD, n), 4),
            "last_flow": (c.tc_row(c.TC_LAST_FLOW, n), 1),
            "flow_doubt": (c.tc_row(c.TC_FLOW_DOUBT, n), 1),
            "lost": (c.tc_row(c.TC_LOST, n), 1),
            "power": (c.tc_row(c.TC_POWER, n), n),
            "model_force": (c.tc_row(c.TC_MODEL_FORCE, n), n),
            "agreed": (c.tc_row(c.TC_AGREED, n), 2 * n),
            "factors": (c.tc_row(c.TC_FACTORS, n), triangle),
            "shift": (c.tc_row(c.TC_SHIFT, n), 1),
            "answer": (c.tc_row(c.TC_ANSWER, n), n),
            "force": (c.tc_row(c.TC_FORCE, n), n),
            "gradient": (c.tc_row(c.TC_GRADIENT, n), n),
            "plan": (c.tc_row(c.TC_HERE, n), n),
            "outlets": (c.tc_row(c.TC_HERE, n) + n, n),
            "cost": (c.tc_row(c.TC_HERE, n) + 2 * n, 1),
            "jacobian": (c.tc_row(c.TC_JACOBIAN, n), triangle),
            "hessian": (c.tc_row(c.TC_HESSIAN, n), triangle),
        }
        if agents.rows > agents.anchor:
            self.fields["predictions"] = agents.anchor, 1
        return self

    cdef int transfer(self, str field, double *table, bint writing) except -1:
        cdef int first, size, i, k, width = self.agents.width
        cdef double *agent
        first, size = self.fields[field]
        for i in range(self.agents.count):
            agent = c.tc_agent(self.agents, i) + first * width
            for k in range(size):
                if writing:
                    agent[k * width] = table[i * size + k]
                else:
                    table[i * size + k] = agent[k * width]
        return 0

    def read(self, str field):
        """One row per agent."""
        table = empty((self.agents.count, self.fields[field][1]))
        self.transfer(field, <double *>address(table), False)
        return table

    def write(self, str field, values):
        table = empty((self.agents.count, self.fields[field][1]))
        table[...] = values
        self.transfer(field, <double *>address(table), True)

    @property
    def loops(self):
        """Those that the agents predict, if they are subfields."""
        if self.agents.loops == NULL:
            return None
        return Agents.over(<c.tc_agents *>self.agents.loops, self.aladin, self.memory)

    @property
    def count(self):
        return self.agents.count

    @property
    def time_to_deadline(self):
        return self.aladin.until - c.tc_monotonic()

    @property
    def task(self):
        return TASKS[self.request.task]

    @property
    def time_left(self):
        return self.aladin.until - 3 * self.aladin.pass_time - c.tc_monotonic()

    @property
    def price(self):
        return np.array([self.aladin.price[m] for m in range(self.agents.problem.horizon)])

    @price.setter
    def price(self, values):
        read_row("price", values, self.aladin.price, self.agents.problem.horizon, "move", False)

    @property
    def chunks(self):
        return c.tc_chunks(self.agents.count)

    def work(self, int first_chunk, int end_chunk):
        """Answer the request in hand, for these chunks. Threads may do different ones at once."""
        with nogil:
            c.tc_agents_work(self.agents, self.request, first_chunk, end_chunk)

    def pack_problem(self):
        return (<const char *>self.agents.problem)[:sizeof(c.tc_problem)]

    def pack_request(self):
        return pack_request(self.request, self.agents.problem.horizon)

    def become(self, bytes problem, int count):
        """Stand for `count` agents of another process, with its problem."""
        if len(problem) != sizeof(c.tc_problem):
            raise ValueError("the controller runs another build of troughctl")
        memcpy(<void *>self.agents.problem, <const char *>problem, len(problem))
        self.agents.count = count

    def answer(self, const double[::1] packed):
        """Another process's request. Returns the sums, packed."""
        cdef c.tc_request request
        cdef c.tc_sums sums
        cdef int n = self.agents.problem.horizon
        unpack_request(packed, n, &request)
        with nogil:
            c.tc_agents_pad(self.agents)
            c.tc_agents_ask(self.agents, &request, &sums)
        return pack_sums(&sums, n, request.wants_slope)

    def take_sums(self, parts):
        """Other processes' sums, as the whole answer to the request in hand."""
        cdef c.tc_sums part
        cdef int n = self.agents.problem.horizon
        cdef int slopes = n * (n + 1) // 2 if self.request.wants_slope else 0
        for chunk in range(self.chunks):
            c.tc_sums_clear(&self.agents.chunk_sums[<int>chunk], n, slopes)
        for packed in parts:
            unpack_sums(packed, n, &part)
            c.tc_sums_add(self.agents.chunk_sums, &part, n, slopes)

    def solve_locally(self, int rounds):
        """The local step from the present answers. With no rounds, only their sensitivities."""
        cdef c.tc_request request
        cdef c.tc_sums sums
        memset(&request, 0, sizeof(request))
        request.task, request.rounds, request.first = c.TC_LOCAL, rounds, 1
        for m in range(self.agents.problem.horizon):
            request.price[m], request.shrink[m] = self.aladin.price[m], 1
        with nogil:
            c.tc_agents_ask(self.agents, &request, &sums)

    def coordinate_natively(self):
        cdef c.tc_sums sums
        cdef c.tc_aladin *aladin = self.aladin
        memset(&sums, 0, sizeof(sums))
        with nogil:
            c.tc_coordinate(self.agents, aladin.pump, aladin.until, aladin.price, &sums)
