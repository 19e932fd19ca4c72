# Numbers as text. A large field's time series is millions of them, and Python's own way is slow.

from libc.math cimport signbit

cdef enum:
    MOST_DIGITS = 10
    WIDEST_NUMBER = 24
    SMALLEST_PLAIN = -4  # exponent that %g writes without an "e"

cdef double TENS[MOST_DIGITS - SMALLEST_PLAIN]
TENS[:] = [float(10**power) for power in range(MOST_DIGITS - SMALLEST_PLAIN)]


cdef int write_plain(char *text, double value, int digits) noexcept nogil:
    """As "%.*g", and gives the length. It gives 0 for an exponent, or a near tie in rounding."""
    cdef double size = fabs(value), scaled, rest
    cdef int decimals = 0, length = 0, count = 0
    cdef unsigned long long whole = 0
    cdef char backward[WIDEST_NUMBER]
    if size != 0:
        while size * TENS[decimals] < TENS[digits - 1]:
            decimals += 1
            if decimals == digits - SMALLEST_PLAIN:
                return 0
        scaled = size * TENS[decimals]
        if not scaled < TENS[digits] - 1:
            return 0
        whole = <long long>scaled
        rest = scaled - <long long>whole
        if fabs(rest - 0.5) < 1e-5:
            return 0
        whole += rest > 0.5
        while decimals and whole % 10 == 0:
            whole //= 10
            decimals -= 1
    while whole or count <= decimals:
        backward[count] = <char>(c"0" + whole % 10)
        whole //= 10
        count += 1
    if signbit(value):
        text[0] = c"-"
        length = 1
    while count:
        if count == decimals:
            text[length] = c"."
            length += 1
        count -= 1
        text[length] = backward[count]
        length += 1
    return length


def after_commas(const double[::1] values, const uint8_t[::1] digits):
    """Each value after a comma, exactly as "%.*g" writes it with its count of digits."""
    if digits.shape[0] != values.shape[0]:
        raise ValueError("each value needs its count of digits")
    room = PyByteArray_FromStringAndSize(NULL, WIDEST_NUMBER * values.shape[0] + 1)
    cdef char *text = PyByteArray_AsString(room)
    cdef Py_ssize_t i, end = 0, length
    cdef bytes slow
    for i in range(values.shape[0]):
        if not 1 <= digits[i] <= MOST_DIGITS:
            raise ValueError(f"digits must be from 1 to {MOST_DIGITS}, not {digits[i]}")
        text[end] = c","
        end += 1
        length = write_plain(text + end, values[i], digits[i])
        if not length:
            slow = format(values[i], f".{digits[i]}g").encode()
            length = len(slow)
            memcpy(text + end, <char *>slow, length)
        end += length
    return text[:end].decode("ascii")
