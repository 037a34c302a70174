// What each CPU library exports. This file is compiled for the plainest instruction set.

#include "core/ticket.h"
#include "ffi.h"

#ifdef __x86_64__
#include <cpuid.h>
#include <immintrin.h>
#endif

namespace dsched
{
namespace
{

ffi::Error on_cpu(std::string_view kernel, std::int32_t option, ffi::RemainingArgs arguments,
                  ffi::RemainingRets results)
{
    return handle(kernel, option, arguments, results, run_on_host);
}

XLA_FFI_DEFINE_HANDLER(
    handler, on_cpu,
    ffi::Ffi::Bind().Attr<std::string_view>("kernel").Attr<std::int32_t>("option").RemainingArgs().RemainingRets());

} // namespace
} // namespace dsched

DSCHED_EXPORT XLA_FFI_Error *dsched_handler(XLA_FFI_CallFrame *frame)
{
    return dsched::handler(frame);
}

DSCHED_EXPORT int dsched_interface_version()
{
    return dsched::INTERFACE_VERSION;
}

DSCHED_EXPORT void dsched_call_off(int ticket)
{
    dsched::call_off(ticket);
}

#ifdef __x86_64__

// The CPU must have the instructions, and the system must save their registers. `__builtin_cpu_supports` would say the
// same, but zig cannot link it into a shared library.
DSCHED_EXPORT __attribute__((target("xsave"))) int dsched_has_avx2()
{
    unsigned a = 0, b = 0, c = 0, d = 0;
    bool const saved = __get_cpuid(1, &a, &b, &c, &d) != 0 && (c & bit_OSXSAVE) != 0 && (_xgetbv(0) & 6) == 6;
    return saved && __get_cpuid_count(7, 0, &a, &b, &c, &d) != 0 && (b & bit_AVX2) != 0 ? 1 : 0;
}

#else

DSCHED_EXPORT int dsched_has_avx2()
{
    return 0;
}

#endif
