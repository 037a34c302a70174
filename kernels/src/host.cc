// Runs a kernel's lanes in turn on the calling thread, on its vector path where it has one.
// This file is compiled once for each instruction set.

#include "flowshop/decode_vector.h"
#include "flowshop/paths_vector.h"
#include "flowshop/resequence.h"
#include "jobshop/decode_vector.h"
#include "jobshop/split_beam.h"
#include "kernels.h"
#include "objectives/ranking.h"

namespace dsched
{
namespace
{

template <class Kernel> void run_lanes(Kernel const &kernel, int first = 0)
{
    Arena arena;
    auto work = kernel.workspace(arena);
    for (int lane = first; lane < kernel.lanes; ++lane)
        kernel.run(lane, work);
}

template <class Kernel> void launch(Kernel const &kernel)
{
    run_lanes(kernel);
}

void launch(flowshop::Decode const &kernel)
{
    if (!flowshop::try_vectors(kernel))
        run_lanes(kernel);
}

template <class Rule> void launch(jobshop::Decode<Rule> const &kernel)
{
    run_lanes(kernel, jobshop::decode_in_vectors(kernel));
}

// Takes the paths with as many vectors to a row as the tables have.
template <int Count, int... Others, template <class> class Kernel, class Tables>
void launch_on_paths(OnPaths<Kernel> kernel, Tables const &tables, Call &call)
{
    if (tables.sums.rows > 0 && tables.sums.width == Index{4} * 8 * Count)
    {
        if (tables.shop.has_setups())
            run_lanes(Kernel<flowshop::VectorPaths<Count, true>>(tables, call));
        else
            run_lanes(Kernel<flowshop::VectorPaths<Count, false>>(tables, call));
    }
    else if constexpr (sizeof...(Others) > 0)
        launch_on_paths<Others...>(kernel, tables, call);
    else
        run_lanes(in_32_bits(kernel, tables, call));
}

} // namespace

void run_on_host(Call &call)
{
    if (dispatch_on_paths(
            call, [&](auto kernel, auto const &tables) { launch_on_paths<1, 2, 3, 5, 8>(kernel, tables, call); }))
        return;
    if (call.kernel == "flow-beam")
        run_lanes(flowshop::FlowBeam(call));
    else if (call.kernel == "resequence")
        run_lanes(flowshop::Resequence(call));
    else if (call.kernel == "split-beam")
        run_lanes(jobshop::SplitBeam(call));
    else if (call.kernel == "lexsort")
        run_lanes(Lexsort(call));
    else if (call.kernel == "ranks")
        run_lanes(Ranks(call));
    else if (call.kernel == "standing")
        run_lanes(Standing(call));
    else
        dispatch(call, [](auto const &kernel) { launch(kernel); });
}

} // namespace dsched
