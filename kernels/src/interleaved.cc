// The launch of cuda.cu, played out on the host thread by thread, so that the tests cover a GPU's memory layout.

#include "kernels.h"

namespace dsched
{

void run_on_host(Call &call)
{
    dispatch(call, [](auto const &kernel) {
        Threads const threads(kernel);
        // A GPU's scratch memory is not cleared either.
        std::vector<char> memory(threads.bytes(), '\x5A');
        for (int thread = 0; thread < threads.count; ++thread)
            threads.run(kernel, memory.data(), thread);
    });
}

} // namespace dsched
