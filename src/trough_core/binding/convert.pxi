# From Python's values to the core's structs and arrays.

cdef c.tc_vector_path wanted_path() except *:
    name = os.environ.get("TROUGHCTL_KERNELS") or "fastest"
    if name not in PATHS:
        raise ValueError(f"TROUGHCTL_KERNELS must be one of {', '.join(PATHS)}, not {name!r}")
    # Python's threads have stack enough for the widest.
    return <c.tc_vector_path><int>PATHS.index("avx512" if name == "fastest" else name)


cdef void *address(object array) except NULL:
    """Of a contiguous array that the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start


cdef bint copy_if_plain(object array, double *into, Py_ssize_t count) except -1:
    """The quick way in, for a row of doubles."""
    cdef Py_buffer view
    cdef Py_ssize_t i
    try:
        PyObject_GetBuffer(array, &view, PyBUF_STRIDES | PyBUF_FORMAT)
    except ValueError:
        return False
    cdef bint plain = view.ndim == 1 and view.shape[0] == count and strcmp(view.format, "d") == 0
    if plain and view.strides[0] == sizeof(double):
        memcpy(into, view.buf, count * sizeof(double))
    elif plain:
        for i in range(count):
            memcpy(into + i, <char *>view.buf + i * view.strides[0], sizeof(double))
    PyBuffer_Release(&view)
    return plain


cdef int read_row(
    str name, object value, double *into, Py_ssize_t count, str each, bint one_will_do
) except -1:
    cdef Py_ssize_t i
    cdef double single
    if not (one_will_do and isinstance(value, float)):
        if type(value) is ndarray and copy_if_plain(value, into, count):
            return 0
        value = floats(name, value)
        if copy_if_plain(value, into, count):
            return 0
        if value.ndim or not (one_will_do or count == 1):
            wanted = "one value or one" if one_will_do else "one value"
            raise ValueError(
                f"{name} must be {wanted} per {each} ({count}), not shape {value.shape}"
            )
    single = value
    for i in range(count):
        into[i] = single
    return 0


cdef inline double read_one(str name, object value) except? -1:
    return value if isinstance(value, float) else number_or_nan(name, value)


cdef inline double *read_if_given(str name, object value, double *into) except? NULL:
    if value is None:
        return NULL
    into[0] = read_one(name, value)
    return into


cdef int copy_terms(object coefficients, double *into) except -1:
    for i, coefficient in enumerate(coefficients):
        into[i] = coefficient
    return 0


cdef object describe_plant(object plant, c.tc_plant *into):
    """Returns the arrays that `into` points at."""
    efficiency = np.array(plant.efficiency, dtype=np.float64)
    memset(into, 0, sizeof(c.tc_plant))
    into.loops = plant.loops
    into.efficiency = <double *>address(efficiency)
    into.flow_limit = plant.flow_limit
    into.mirror_area = plant.mirror_area
    into.length = plant.length
    into.flow_area = plant.flow_area
    into.flow_min = plant.flow_min
    into.flow_max = plant.flow_max
    into.t_min = plant.t_min
    into.t_max = plant.t_max
    copy_terms(plant.fluid.density, into.density)
    copy_terms(plant.fluid.heat_capacity, into.heat_capacity)
    copy_terms(plant.heat_loss.above_ambient, into.loss_above_ambient)
    copy_terms(plant.heat_loss.absolute, into.loss_absolute)
    if plant.tube is not None:
        into.tube.metal_capacity = plant.tube.metal_capacity
        into.tube.diameter = plant.tube.diameter
        copy_terms(plant.tube.film, into.tube.film)
        copy_terms(plant.tube.film_range, into.tube.film_range)
    into.collectors = plant.collectors
    into.valve_stroke = plant.valve_stroke
    if (valves := plant._valves()) is not None:
        into.subfields = <int32_t *>address(valves)
    return efficiency, valves


cdef c.tc_operation describe_operation(object plant) except *:
    operation = plant.operation
    return c.tc_operation(
        t_delivery=delivery_temperature(plant),
        t_freeze=freeze_temperature(plant),
        warming_rate=warming_rate(plant),
        stow_elevation=operation.stow_elevation,
        stow_wind=operation.stow_wind,
    )


cdef int describe_settings(
    object settings, object plant, int clusters, c.tc_settings *into
) except -1:
    memset(into, 0, sizeof(c.tc_settings))
    into.period = settings.period
    into.horizon = settings.horizon
    into.error_weight = settings.error_weight
    into.flow_weight = settings.flow_weight
    into.limit_weight = settings.limit_weight
    into.move_weight = settings.move_weight
    into.sensor_noise = settings.sensor_noise
    into.euler = settings.prediction == "euler"
    into.estimate = settings.estimate
    into.share = settings.share
    into.protect = settings.protect
    into.diagnose = settings.diagnose
    into.modes = settings.modes
    into.max_clusters = clusters
    # The core takes any plant that counts its collectors to have some.
    usual = -1 if plant.collector or plant.collectors > 1 else INFINITY
    into.overshoot = usual if settings.overshoot is None else settings.overshoot
    into.tolerance = settings.tolerance or 0
    into.deadline = settings.deadline or 0
    into.method = c.TC_ADMM if settings.method == "admm" else c.TC_ALADIN
    into.max_iterations = settings.max_iterations
    into.vector_path = wanted_path()
    into.clock = c.tc_monotonic
    return 0
