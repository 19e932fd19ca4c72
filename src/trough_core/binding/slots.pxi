# Direct access to the fields of a dataclass with slots. On a small field, Python's own way of
# reading a measurement and making a decision costs as much as the solver.

cdef extern from "structmember.h":
    ctypedef struct PyMemberDef:
        const char *name
        Py_ssize_t offset

    int Py_tp_members
    void *PyType_GetSlot(PyTypeObject *, int)
    object PyType_GenericAlloc(PyTypeObject *, Py_ssize_t)


@cython.final
cdef class Slots:
    """Some fields of the class `kind`, in the order of `names`."""

    cdef object kind
    cdef Py_ssize_t offsets[32]
    cdef int count

    def __init__(self, kind, list names):
        cdef PyMemberDef *member = <PyMemberDef *>PyType_GetSlot(
            <PyTypeObject *>kind, Py_tp_members
        )
        offsets = {}
        while member != NULL and member.name != NULL:
            offsets[member.name.decode()] = member.offset
            member += 1
        assert len(names) <= 32
        self.kind, self.count = kind, len(names)
        for i, name in enumerate(names):
            self.offsets[i] = offsets[name]

    cdef inline PyObject **slot(self, object instance, int i) noexcept:
        return <PyObject **>(<char *><PyObject *>instance + self.offsets[i])

    cdef bint are_none(self, object instance) noexcept:
        """False for any other class, whose fields may be computed."""
        cdef int i
        if type(instance) is not self.kind:
            return False
        for i in range(self.count):
            if self.slot(instance, i)[0] != <PyObject *>None:
                return False
        return True

    cdef object make(self, tuple values):
        """As the constructor would, if these are all its fields."""
        cdef int i
        instance = PyType_GenericAlloc(<PyTypeObject *>self.kind, 0)
        for i in range(self.count):
            self.slot(instance, i)[0] = PyTuple_GetItem(values, i)
            Py_XINCREF(self.slot(instance, i)[0])
        return instance


cdef Slots DECISION = Slots(Decision, [field.name for field in fields(Decision)])
cdef Slots OPTIONAL_READINGS = Slots(
    Measurement, [field.name for field in fields(Measurement) if field.default is None]
)
