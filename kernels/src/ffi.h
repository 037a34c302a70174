// From XLA's foreign function interface to a `Call`. Its header is slow to compile, so only the handlers include this.
#pragma once

#include "core/call.h"

#include <new>
#include <string>
#include <xla/ffi/api/ffi.h>

#define DSCHED_EXPORT extern "C" __attribute__((visibility("default")))

namespace dsched
{

namespace ffi = xla::ffi;

// Raise it with the one in dsched_jax/kernels/compiled/library.py whenever the arrays of a kernel change.
constexpr int INTERFACE_VERSION = 8;

inline Array array_of(ffi::AnyBuffer const &buffer)
{
    auto const shape = buffer.dimensions();
    Index width = 1;
    for (std::size_t axis = 1; axis < shape.size(); ++axis)
        width *= shape[axis];
    return {buffer.untyped_data(), shape.size() == 0 ? 1 : shape[0], width,
            static_cast<int>(ffi::ByteWidth(buffer.element_type())), buffer.element_type() == ffi::DataType::F32};
}

// Calls `run(call)`, and turns what it throws into an error for Python. The last `spare` results are not the call's.
template <class Run>
ffi::Error handle(std::string_view kernel, std::string_view names, int option, ffi::RemainingArgs arguments,
                  ffi::RemainingRets results, std::size_t spare, Run run)
{
    try
    {
        std::vector<Array> arrays;
        arrays.reserve(arguments.size() + results.size());
        for (std::size_t at = 0; at < arguments.size(); ++at)
            arrays.push_back(array_of(arguments.get<ffi::AnyBuffer>(at).value()));
        for (std::size_t at = 0; at + spare < results.size(); ++at)
            arrays.push_back(array_of(*results.get<ffi::AnyBuffer>(at).value()));
        Call call(kernel, option, names, {arrays.data(), static_cast<Index>(arrays.size())},
                  static_cast<Index>(arguments.size()));
        run(call);
        return ffi::Error::Success();
    }
    catch (std::bad_alloc const &)
    {
        return {ffi::ErrorCode::kResourceExhausted, "The kernel " + std::string(kernel) + " ran out of memory."};
    }
    catch (std::exception const &error)
    {
        return {ffi::ErrorCode::kInvalidArgument, "The kernel " + std::string(kernel) + " failed: " + error.what()};
    }
}

} // namespace dsched
