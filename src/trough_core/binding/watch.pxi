# The core's checks on readings, its modes and its guard, for controllers that follow rules.

cdef class Watch(Stepper):
    def check(self, measurement, double t_ref):
        """The readings, with stand-ins for those of the field, and NaN for bad thermometers."""
        cdef c.tc_measurement readings
        cdef c.tc_controller *core = self.controller
        cdef c.tc_decision out
        cdef int i
        _alive = self.read(measurement, t_ref, &readings)
        memset(&out, 0, sizeof(out))
        out.loop_faults = self.loop_faults
        c.tc_check_for_rules(core, &readings, &out)
        t = empty((self.loops, self.collectors + 1))
        memcpy(address(t), core.watch.t, t.nbytes)
        dni, sunless = empty(self.loops), (self.fault_bits & c.TC_SUN_UNKNOWN) != 0
        cdef double *each = <double *>address(dni)
        for i in range(self.loops):
            each[i] = c.tc_value(&core.loops, i, c.TC_DNI, 0)[0]
        dni[sunless] = c.TC_BRIGHTEST_SUN
        faults = self.name_all(&out, measurement) if out.faults else ()
        return Checked(
            core.watch.elapsed, core.problem.model.t_in, core.problem.reference[0],
            core.last.t_ambient, core.last.optics, core.last.flow_limit,
            t, dni, sunless, self.in_service, faults + self.service_faults,
            MODES[out.mode], core.sequencer.planned_focus,
            c.tc_idle_flow(core) * core.plant.flow_max if core.sequencer.is_idling else None,
        )

    def guard(self, const double[::1] flow, double[:, ::1] defocus):
        """Raises `defocus`, which is (loops, collectors), and gives a status."""
        return STATUSES[c.tc_guard_rules(self.controller, &flow[0], &defocus[0, 0])]


def median_dni(const double[::1] pyrheliometers):
    """Of those that are in range, or NaN."""
    cdef int in_range
    return c.tc_median_dni(&pyrheliometers[0], <int>pyrheliometers.shape[0], NULL, &in_range)
