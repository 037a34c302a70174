// What the CUDA library exports. It is plain C++ and holds no code for a card: it plans a call, is given what NVRTC
// has made of that plan, and launches it.

#include "card/driver.h"
#include "card/plan.h"
#include "dispatch.h"
#include "ffi.h"

#include <cxxabi.h>
#include <functional>
#include <memory>
#include <typeinfo>

namespace dsched
{
namespace
{

Driver &driver()
{
    // Never destroyed, since a launch may outlive the main thread.
    static auto *const only = new Driver;
    return *only;
}

// The compiler's options that name a kernel and its constants, one to a line.
std::string definitions(std::type_info const &kernel, Constants const &constants)
{
    std::unique_ptr<char, void (*)(void *)> const name(abi::__cxa_demangle(kernel.name(), nullptr, nullptr, nullptr),
                                                       std::free);
    auto const [team, machines, rule, options, setups, releases, trips, calendar, narrow, threads, spills] = constants;
    std::string text = std::string("-DDSCHED_KERNEL=") + name.get() + "\n-DDSCHED_CONSTANTS=";
    for (int const value :
         {team, machines, rule, options, +setups, +releases, +trips, +calendar, +narrow, threads, +spills})
        text += std::to_string(value) + ",";
    return text;
}

// The last result is the scratch memory. `launch` has the plan's numbers and the key of the compiled kernel.
ffi::Error on_card(Handle stream, std::string_view kernel, std::string_view names, std::int32_t option,
                   ffi::Span<std::int64_t const> launch, ffi::RemainingArgs arguments, ffi::RemainingRets results)
{
    return handle(kernel, names, option, arguments, results, 1, [&](Call &call) {
        void *memory = results.get<ffi::AnyBuffer>(results.size() - 1).value()->untyped_data();
        Index global_bytes = launch[1];
        int shared_bytes = static_cast<int>(launch[2]);
        dispatch(call, [&](auto described) {
            void *parameters[] = {&described, static_cast<void *>(&memory), &global_bytes, &shared_bytes};
            driver().launch(launch[0], stream, static_cast<int>(launch[4]), static_cast<int>(launch[3]), shared_bytes,
                            parameters);
        });
    });
}

XLA_FFI_DEFINE_HANDLER(handler, on_card,
                       ffi::Ffi::Bind()
                           .Ctx<ffi::PlatformStream<Handle>>()
                           .Attr<std::string_view>("kernel")
                           .Attr<std::string_view>("names")
                           .Attr<std::int32_t>("option")
                           .Attr<ffi::Span<std::int64_t const>>("launch")
                           .RemainingArgs()
                           .RemainingRets());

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

// Plans a call from the shapes of its arrays. Returns the definitions for NVRTC, or with a plan of no blocks the cause
// of the failure. The text lasts until the next call.
DSCHED_EXPORT char const *dsched_plan(char const *kernel, char const *names, int option, dsched::Array const *arrays,
                                      int count, int arguments, dsched::Card const *card, dsched::Plan *plan)
{
    thread_local std::string text;
    *plan = {};
    try
    {
        dsched::Call call(kernel, option, names, {arrays, count}, arguments);
        dsched::dispatch(call, [&](auto const &described) {
            dsched::Planner planner;
            planner.constants = call.constants;
            std::function<void(dsched::Arena &)> const measure = [&](dsched::Arena &arena) {
                described.workspace(arena);
            };
            *plan = planner.plan(*card, described.lanes, measure);
            text = dsched::definitions(typeid(described), planner.constants);
        });
    }
    catch (std::exception const &error)
    {
        text = error.what();
    }
    return text.c_str();
}

DSCHED_EXPORT void dsched_add_image(std::int64_t key, char const *machine_code, std::size_t size, char const *ptx)
{
    dsched::driver().add(key, {machine_code, size}, ptx);
}
