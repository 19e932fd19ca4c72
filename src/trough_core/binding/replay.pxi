# A log replayed through one loop.

def replay(plant, const double[:, ::1] steps, const double[::1] power, headers, bint by_mass,
           bint fine):
    """The outlet before and after each step.

    The rows of `steps` are duration, inlet, flow, ambient and restart.
    """
    cdef c.tc_plant c_plant
    cdef c.tc_replay_drive drive
    if steps.shape[0] != 5 or steps.shape[1] != power.shape[0] or not power.shape[0]:
        raise ValueError("a replay needs five rows of steps, and a power for each step")
    _alive = describe_plant(plant, &c_plant)
    memset(&drive, 0, sizeof(drive))
    drive.steps, drive.by_mass, drive.fine = <size_t>power.shape[0], by_mass, fine
    drive.duration, drive.t_in, drive.flow = &steps[0, 0], &steps[1, 0], &steps[2, 0]
    drive.t_ambient, drive.restart, drive.power = &steps[3, 0], &steps[4, 0], &power[0]
    if headers is not None:
        drive.header_volume, drive.header_metal = headers.volume, headers.metal_capacity
        drive.header_loss = headers.heat_loss
    outlets = empty((2, power.shape[0]))
    cdef double *before = <double *>address(outlets)
    with nogil:
        c.tc_replay(&c_plant, &drive, before, before + drive.steps)
    return outlets
