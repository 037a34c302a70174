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

ffi::Error on_cpu(std::string_view kernel, std::string_view names, std::int32_t option, ffi::RemainingArgs arguments,
                  ffi::RemainingRets results)
{
    return handle(kernel, names, option, arguments, results, 0, run_on_host);
}

XLA_FFI_DEFINE_HANDLER(handler, on_cpu,
                       ffi::Ffi::Bind()
                           .Attr<std::string_view>("kernel")
                           .Attr<std::string_view>("names")
                           .Attr<std::int32_t>("option")
                           .RemainingArgs()
                           .RemainingRets());

} // namespace
} // namespace dsched

DSCHED_EXPORT XLA_FFI_Error *dsched_handler(XLA_FFI_CallFrame *frame)
{
    return dsched::handler(frame);
}

// The same call without XLA. Returns nothing if it went well, and else the cause, which lasts until the next call.
DSCHED_EXPORT char const *dsched_run(char const *kernel, char const *names, int option, dsched::Array const *arrays,
                                     int count, int arguments)
{
    try
    {
        dsched::Call call(kernel, option, names, {arrays, count}, arguments);
        dsched::run_on_host(call);
        return nullptr;
    }
    catch (std::exception const &error)
    {
        thread_local std::string cause;
        return (cause = error.what()).c_str();
    }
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
