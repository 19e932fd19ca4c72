#include "model/paths.h"

#ifdef TC_HAVE_AVX2
#include <cpuid.h>

/* Asked directly, since the compiler's own check needs its run-time library. */
static int processor_has(unsigned features, unsigned wide_registers_saved) {
    unsigned a, b, c, d;
    const unsigned needed = bit_FMA | bit_AVX | bit_OSXSAVE;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & needed) != needed)
        return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & wide_registers_saved) == wide_registers_saved &&
           __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & features) == features;
}
#endif

tc_vector_path tc_choose_path(tc_vector_path wanted) {
    (void)wanted;
#ifdef TC_HAVE_AVX512
    /* Only on request, as it needs twice the stack. */
    if (wanted == TC_AVX512 &&
        processor_has(bit_AVX2 | bit_AVX512F | bit_AVX512DQ | bit_AVX512VL, 0xe6))
        return TC_AVX512;
#endif
#ifdef TC_HAVE_AVX2
    if ((wanted == TC_FASTEST || wanted >= TC_AVX2) && processor_has(bit_AVX2, 0x06))
        return TC_AVX2;
#endif
#ifdef TC_HAVE_PORTABLE
    if (wanted != TC_SCALAR)
        return TC_PORTABLE;
#endif
    return TC_SCALAR;
}
