/* Each job compiles its kernels once for each vector path, and one is chosen at run time. */
#ifndef TC_PATHS_H
#define TC_PATHS_H

#include "trough_core.h"

#define TC_MAX_WIDTH 8

static inline int tc_width_of(tc_vector_path path) {
    return path == TC_AVX512 ? 8 : path == TC_AVX2 ? 4 : path == TC_PORTABLE ? 2 : 1;
}

/* The path asked for, or the fastest below it that this build and processor have. */
tc_vector_path tc_choose_path(tc_vector_path wanted);

#ifdef TC_HAVE_AVX512
#define TC_AVX512_OR(table, path, other) ((path) == TC_AVX512 ? &table##_avx512 : (other))
#else
#define TC_AVX512_OR(table, path, other) (other)
#endif
#ifdef TC_HAVE_AVX2
#define TC_AVX2_OR(table, path, other) ((path) == TC_AVX2 ? &table##_avx2 : (other))
#else
#define TC_AVX2_OR(table, path, other) (other)
#endif
#ifdef TC_HAVE_PORTABLE
#define TC_PORTABLE_OR(table, path, other) ((path) == TC_PORTABLE ? &table##_portable : (other))
#else
#define TC_PORTABLE_OR(table, path, other) ((void)(path), (other))
#endif

/* Declares a job's table on each path, and the function `table_on` that picks among them. */
#define TC_DECLARE_ON_EACH_PATH(table)                                                             \
    extern const table table##_scalar, table##_portable, table##_avx2, table##_avx512;             \
    static inline const table *table##_on(tc_vector_path path) {                                   \
        return TC_AVX512_OR(                                                                       \
            table, path, TC_AVX2_OR(table, path, TC_PORTABLE_OR(table, path, &table##_scalar)));   \
    }

/* The name of the table being compiled. The build sets TC_PATH_NAME. */
#define TC_ON_THIS_PATH(table) TC_JOIN(table, TC_PATH_NAME)
#define TC_JOIN(table, name) TC_JOIN_EXPANDED(table, name)
#define TC_JOIN_EXPANDED(table, name) table##_##name

#endif
