# The arrays that OSQP is given, whichever QP they state.

# OSQP's infinity.
cdef double UNBOUNDED = 1e30


cdef inline int packed(int row, int column) noexcept:
    return row * (row + 1) // 2 + column


cdef double total(const double[::1] values) noexcept:
    cdef double added = 0
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        added += values[i]
    return added


cdef class ScaledRows:
    """The Hessian has a unit diagonal, and each row has a length of about its `row_scale`.

    `matrix_rows` is the row of each entry of `matrix`.
    """

    cdef readonly object q, hessian, matrix, low, high, x, y
    cdef double[::1] q_, hessian_, matrix_, low_, high_, x_, y_
    cdef double[::1] row_scale, change
    cdef const int32_t[::1] matrix_rows
    cdef uint8_t[::1] active

    def __init__(self, int width, int height, int hessian_entries, matrix_rows):
        self.matrix_rows = matrix_rows
        self.q_, self.x_ = self.q, self.x = tuple(empty((2, width)))
        self.low_, self.high_, self.y_ = self.low, self.high, self.y = tuple(empty((3, height)))
        self.hessian_ = self.hessian = empty(hessian_entries)
        self.matrix_ = self.matrix = empty(len(matrix_rows))
        self.row_scale, self.change = empty((2, height))
        self.active = empty(height, np.uint8)

    cdef bint finish_posing(self) noexcept:
        """Whether the numbers are fit for OSQP."""
        self.row_scale[:] = 1
        return isfinite(total(self.hessian_) + total(self.matrix_) + total(self.q_))

    cdef bint is_wild(self) noexcept:
        return not isfinite(total(self.x_) + total(self.y_))

    def scale_rows(self, double contrast):
        """Lengthens the rows that look active by `contrast`, and shortens the others by it."""
        cdef double scale
        cdef Py_ssize_t row, place
        for row in range(self.active.shape[0]):
            scale = contrast if self.active[row] else 1 / contrast
            self.change[row], self.row_scale[row] = scale / self.row_scale[row], scale
            if self.low_[row] > -UNBOUNDED:
                self.low_[row] *= self.change[row]
            if self.high_[row] < UNBOUNDED:
                self.high_[row] *= self.change[row]
            self.y_[row] /= self.change[row]
        for place in range(self.matrix_.shape[0]):
            self.matrix_[place] *= self.change[self.matrix_rows[place]]

    def take(self, x, y):
        """OSQP's iterate, which tells anew what is active."""
        cdef Py_ssize_t row
        read_row("x", x, &self.x_[0], self.x_.shape[0], "column", False)
        read_row("y", y, &self.y_[0], self.y_.shape[0], "row", False)
        for row in range(self.active.shape[0]):
            self.active[row] = fabs(self.multiplier(row)) > 1e-13

    cdef inline double multiplier(self, Py_ssize_t row) noexcept:
        return self.y_[row] * self.row_scale[row]
