// The kernels as a card's teams run them, played out on the host for the tests.

#include "dispatch.h"

namespace dsched
{

void run_on_host(Call &call)
{
    dispatch(call, [](auto const &kernel) {
        Arena arena;
        auto work = kernel.workspace(arena);
        for (int lane = 0; lane < kernel.lanes; ++lane)
            kernel.run(lane, work);
    });
}

} // namespace dsched
