# The core's simulated field. Shapes are checked by `troughctl.simulation.field`.

include "numbers.pxi"

cdef class Field:
    cdef c.tc_field_state *field
    cdef object memory
    cdef int loops, collectors

    def __init__(self, plant, const double[::1] t_out, double t_in, c.tc_inlet inlet,
                 double valve_lag, int cells=0):
        cdef c.tc_plant c_plant
        _alive = describe_plant(plant, &c_plant)
        self.loops, self.collectors = plant.loops, plant.collectors
        self.memory = empty(c.tc_field_size(&c_plant, cells), np.uint8)
        self.field = c.tc_field_init(
            address(self.memory), &c_plant, cells, inlet, valve_lag, wanted_path(), &t_out[0], t_in
        )

    def add_headers(self, c.tc_headers headers):
        c.tc_field_add_headers(self.field, &headers)

    @property
    def t_header(self):
        return c.tc_field_header(self.field)

    @property
    def stored(self):
        return c.tc_field_stored(self.field)

    @property
    def t_in(self):
        return self.field.model.t_in

    @t_in.setter
    def t_in(self, double value):
        self.field.model.t_in = value

    @property
    def t_out(self):
        t_out = empty(self.loops)
        c.tc_field_outlets(self.field, <double *>address(t_out))
        return t_out

    @property
    def t_collectors(self):
        t = empty((self.loops, self.collectors))
        c.tc_field_thermometers(self.field, <double *>address(t))
        return t

    def advance(
        self,
        double duration,
        const double[::1] flow,
        const double[:, ::1] power,
        const double[::1] t_ambient,
        const double[::1] t_ref,
        const uint8_t[::1] in_service=None,
        const double[::1] share=None,
        double t_aim=float("nan"),
        bint delivers=True,
        double t_heated=float("-inf"),
        double t_useful=float("-inf"),
    ):
        cdef c.tc_field_drive drive
        cdef c.tc_field_totals totals
        drive.duration, drive.knots = duration, <int>power.shape[0]
        drive.flow, drive.power = &flow[0], &power[0, 0]
        drive.t_ambient, drive.t_ref = &t_ambient[0], &t_ref[0]
        drive.in_service, drive.share = NULL, NULL
        drive.t_aim = t_aim
        drive.route.delivers = delivers
        drive.route.t_heated, drive.route.t_useful = t_heated, t_useful
        if share is not None:
            drive.share = &share[0]
        if in_service is not None:
            drive.in_service = &in_service[0]
        with nogil:
            totals = c.tc_field_advance(self.field, &drive)
        cdef dict flat = totals
        flat.update(flat.pop("energies"))
        return flat
