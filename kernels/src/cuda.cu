// What the CUDA library exports: each kernel as one launch, with a thread per lane.

#include "ffi.h"
#include "kernels.h"

#include <cuda_runtime.h>

namespace dsched
{
namespace
{

// A block is one warp, so that a few thousand lanes still reach every multiprocessor.
template <class Kernel>
__global__ void __launch_bounds__(WARP) run_threads(Kernel kernel, Threads threads, char *memory)
{
    threads.run(kernel, memory, static_cast<int>(blockIdx.x * WARP + threadIdx.x));
}

struct Launch
{
    cudaStream_t stream;
    ffi::ScratchAllocator &allocator;

    template <class Kernel> void operator()(Kernel const &kernel) const
    {
        Threads const threads(kernel);
        auto const memory = allocator.Allocate(threads.bytes());
        if (!memory)
            throw std::bad_alloc();
        run_threads<<<threads.count / WARP, WARP, 0, stream>>>(kernel, threads, static_cast<char *>(*memory));
        if (cudaError_t const error = cudaGetLastError(); error != cudaSuccess)
            throw std::runtime_error(cudaGetErrorString(error));
    }
};

ffi::Error on_gpu(cudaStream_t stream, ffi::ScratchAllocator allocator, std::string_view kernel, std::string_view names,
                  std::int32_t option, ffi::RemainingArgs arguments, ffi::RemainingRets results)
{
    return handle(kernel, names, option, arguments, results,
                  [&](Call &call) { dispatch(call, Launch{stream, allocator}); });
}

XLA_FFI_DEFINE_HANDLER(handler, on_gpu,
                       ffi::Ffi::Bind()
                           .Ctx<ffi::PlatformStream<cudaStream_t>>()
                           .Ctx<ffi::ScratchAllocator>()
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

DSCHED_EXPORT int dsched_interface_version()
{
    return dsched::INTERFACE_VERSION;
}
