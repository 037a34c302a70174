// What NVRTC compiles: the one kernel that DSCHED_KERNEL names, for DSCHED_CONSTANTS. card/plan.h chooses both.

#include "kernels.h"

namespace dsched
{

// The registers must leave room for so many warps on a multiprocessor; card/plan.h counts on that.
constexpr int BLOCKS = max(1, RESIDENT_WARPS *WARP / max(WARP, CONSTANTS.threads));

// Each block has `global_bytes` of `memory`. With fewer blocks than lanes, each takes several in turn.
extern "C" __global__ void __launch_bounds__(CONSTANTS.threads, BLOCKS)
    dsched_kernel(DSCHED_KERNEL const kernel, char *memory, Index global_bytes, int shared_bytes)
{
    extern __shared__ __align__(16) char shared[];
    Arena arena(CONSTANTS, shared_bytes, shared, memory + blockIdx.x * global_bytes);
    auto work = kernel.workspace(arena);
    constexpr unsigned LANES = CONSTANTS.team == 0 ? CONSTANTS.threads : 1;
#pragma unroll 1
    for (unsigned lane = blockIdx.x * LANES + threadIdx.x % LANES; lane < kernel.lanes; lane += gridDim.x * LANES)
        kernel.run(static_cast<int>(lane), work);
}

} // namespace dsched
