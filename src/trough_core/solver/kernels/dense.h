/* Small symmetric systems in packed lower triangles, one system to a lane. */
#ifndef TC_DENSE_H
#define TC_DENSE_H

#include "model/simd.h"
#include "solver/agents.h"

#define AT(i, j) (TC_TRIANGLE(i) + (j))

/* L D L' in place, with 1/D on the diagonal. A variable that is not free drops out, as 1/D = 0.
 * Pivots below `least` are raised to it, and their lanes are returned. */
TC_INLINE mask factor(int n, vec *a, const mask *free, vec least) {
    mask weak = NONE;
    for (int i = 0; i < n; i++) {
        vec scaled[TC_MAX_HORIZON], pivot = a[AT(i, i)];
        for (int j = 0; j < i; j++) {
            vec entry = a[AT(i, j)];
            for (int k = 0; k < j; k++)
                entry -= scaled[k] * a[AT(j, k)];
            scaled[j] = entry;
            a[AT(i, j)] = entry * a[AT(j, j)];
            pivot -= entry * a[AT(i, j)];
        }
        weak |= pivot < least;
        const vec inverse = 1 / vmax(pivot, least);
        a[AT(i, i)] = free ? only(free[i], inverse) : inverse;
    }
    return weak;
}

TC_INLINE void solve(int n, const vec *factors, vec *x) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++)
            x[i] -= factors[AT(i, j)] * x[j];
    for (int i = n - 1; i >= 0; i--) {
        x[i] *= factors[AT(i, i)];
        for (int j = n - 1; j > i; j--)
            x[i] -= factors[AT(j, i)] * x[j];
    }
}

/* sum += weight × the inverse of the factored matrix. */
TC_INLINE void add_inverse(int n, const vec *factors, vec weight, vec *sum) {
    for (int k = 0; k < n; k++) {
        vec row[TC_MAX_HORIZON]; /* of the inverse of L */
        row[k] = splat(1);
        for (int j = k - 1; j >= 0; j--) {
            row[j] = -factors[AT(k, j)];
            for (int i = k - 1; i > j; i--)
                row[j] -= row[i] * factors[AT(i, j)];
        }
        for (int i = 0; i <= k; i++) {
            const vec scaled = weight * factors[AT(k, k)] * row[i];
            for (int j = 0; j <= i; j++)
                sum[AT(i, j)] += scaled * row[j];
        }
    }
}

/* y += A x, for symmetric A. */
TC_INLINE void add_product(int n, const vec *a, const vec *x, vec *y) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            y[i] += a[i > j ? AT(i, j) : AT(j, i)] * x[j];
}

TC_INLINE vec dot(int n, const vec *x, const vec *y) {
    vec sum = -ZERO; /* adding to minus zero is free */
    for (int i = 0; i < n; i++)
        sum += x[i] * y[i];
    return sum;
}

/* Row m of a lower triangle, times x. */
TC_INLINE vec row_dot(int m, const vec *lower, const vec *x) {
    return dot(m + 1, &lower[AT(m, 0)], x);
}

/* y += L' x. */
TC_INLINE void add_transposed(int n, const vec *lower, const vec *x, vec *y) {
    for (int m = 0; m < n; m++)
        for (int i = 0; i <= m; i++)
            y[i] += lower[AT(m, i)] * x[m];
}

/* A += weight × x x'. */
TC_INLINE void add_outer(int n, const vec *x, vec weight, vec *a) {
    for (int i = 0; i < n; i++) {
        const vec scaled = weight * x[i];
        for (int j = 0; j <= i; j++)
            a[AT(i, j)] += scaled * x[j];
    }
}

TC_INLINE void copy(int count, const vec *from, vec *to) {
    for (int i = 0; i < count; i++)
        to[i] = from[i];
}

#endif
