// Runs a kernel's lanes in turn on the calling thread, on its vector path where it has one.
// This file is compiled once for each instruction set.

#include "dispatch.h"
#include "flowshop/resequence.h"
#include "jobshop/decode_vector.h"
#include "jobshop/split_beam.h"
#include "jobshop/stage_anneal.h"
#include "jobshop/stage_sweeps.h"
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
    if (!flowshop::try_fast_decoder(kernel))
        run_lanes(kernel);
}

void launch(flowshop::FullDecode const &kernel)
{
    if (!flowshop::try_fast_decoder(kernel))
        run_lanes(kernel);
}

template <class Placing> void launch(jobshop::Decode<Placing> const &kernel)
{
    run_lanes(kernel, jobshop::decode_in_vectors(kernel));
}

} // namespace

void run_on_host(Call &call)
{
    auto const here = [](auto const &kernel) { launch(kernel); };
    bool const is_the_cpus_own =
        offer<flowshop::FlowBeam>("flow-beam", call, here) || offer<flowshop::Resequence>("resequence", call, here) ||
        offer<jobshop::SplitBeam>("split-beam", call, here) ||
        offer<jobshop::StageAnneal>("stage-anneal", call, here) ||
        offer<jobshop::StageSweeps>("stage-sweeps", call, here) || offer<Lexsort>("lexsort", call, here) ||
        offer<Ranks>("ranks", call, here) || offer<Standing>("standing", call, here);
    if (!is_the_cpus_own)
        dispatch(call, here);
}

} // namespace dsched
