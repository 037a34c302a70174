// What each CPU library exports. This file is compiled for the plainest instruction set.

#include "core/ticket.h"
#include "ffi.h"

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

DSCHED_EXPORT int dsched_has_avx2()
{
#ifdef __x86_64__
    return __builtin_cpu_supports("avx2") ? 1 : 0;
#else
    return 0;
#endif
}
