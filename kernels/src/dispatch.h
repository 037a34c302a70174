// The kernels by name.
#pragma once

#include "kernels.h"

#include <stdexcept>

namespace dsched
{

// Hands the kernel to `launch` if the call names it, and returns whether it does.
template <class Kernel, class Launch> bool offer(std::string_view name, Call &call, Launch launch)
{
    if (call.kernel != name)
        return false;
    Kernel const kernel(call);
    call.require_all_taken();
    launch(kernel);
    return true;
}

template <class Launch> bool offer_flow_shop_kernels(Call &call, Launch launch)
{
    using namespace flowshop;
    return offer<Decode>("permutation", call, launch) || offer<Deal>("deal", call, launch) ||
           offer<Anneal>("anneal", call, launch) || offer<IteratedGreedy>("ig", call, launch) ||
           offer<Reinsert>("reinsert", call, launch) || offer<React>("react", call, launch) ||
           offer<Neh2En>("neh2-en", call, launch) || offer<SwapSearch>("swap-search", call, launch) ||
           offer<AdaptiveAnneal<LineMoves>>("flowshop-anneal", call, launch) ||
           offer<FullDecode>("full-permutation", call, launch) ||
           offer<AdaptiveAnneal<OrderMoves>>("full-flowshop-anneal", call, launch);
}

template <class Launch> bool offer_job_shop_kernels(Call &call, Launch launch)
{
    using namespace jobshop;
    return offer<Decode<Earliest>>("earliest", call, launch) || offer<Decode<Workload>>("workload", call, launch) ||
           offer<Decode<Active>>("active", call, launch) || offer<Decode<SemiActive>>("semi-active", call, launch) ||
           offer<Operations>("operations", call, launch) || offer<Tails>("tails", call, launch) ||
           offer<Build>("build", call, launch) || offer<Breed>("breed", call, launch) ||
           offer<Describe>("describe", call, launch) || offer<ByRules>("rules", call, launch) ||
           (Timing::has_lags(call) ? offer<Tabu<true>>("tabu", call, launch)
                                   : offer<Tabu<false>>("tabu", call, launch)) ||
           offer<AdaptiveAnneal<ListMoves>>("jobshop-anneal", call, launch);
}

template <class Launch> bool offer_gene_kernels(Call &call, Launch launch)
{
    using namespace genes;
    return offer<RowsAt<std::uint8_t>>("rows-at-8", call, launch) || offer<RowsAt<Short>>("rows-at-16", call, launch) ||
           offer<Rearrange>("rearrange", call, launch) || offer<Shuffle>("shuffle", call, launch) ||
           offer<OrderCrossover>("order-crossover", call, launch) || offer<Pox>("pox", call, launch) ||
           offer<Refill>("refill", call, launch) || offer<Pick>("pick", call, launch);
}

template <class Launch> void dispatch(Call &call, Launch launch)
{
    if (!offer_gene_kernels(call, launch) && !offer_flow_shop_kernels(call, launch) &&
        !offer_job_shop_kernels(call, launch))
        throw std::invalid_argument("this build has no such kernel");
}

} // namespace dsched
