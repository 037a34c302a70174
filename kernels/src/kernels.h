// The kernels by name. A kernel reads its arrays from a call, takes its scratch memory in `workspace`, and does the
// work of one lane in `run`. These run on the CPU and on a GPU; host.cc adds the CPU's own.
#pragma once

#include "flowshop/anneal.h"
#include "flowshop/decode.h"
#include "flowshop/exchange.h"
#include "flowshop/greedy.h"
#include "flowshop/line_moves.h"
#include "flowshop/reactions.h"
#include "genes.h"
#include "jobshop/children.h"
#include "jobshop/decode.h"
#include "jobshop/list_moves.h"
#include "jobshop/tabu.h"
#include "jobshop/tails.h"
#include "objectives/anneal.h"

namespace dsched
{

// Names a kernel that works on heads and tails, before it is known how they are stored.
template <template <class> class Kernel> struct OnPaths
{
};

// Hands such a kernel and its tables to `run`. Returns whether the call names one.
template <class Run> bool dispatch_on_paths(Call &call, Run run)
{
    if (call.kernel == "anneal")
        run(OnPaths<flowshop::Anneal>{}, flowshop::SearchTables(call));
    else if (call.kernel == "ig")
        run(OnPaths<flowshop::IteratedGreedy>{}, flowshop::SearchTables(call));
    else if (call.kernel == "reinsert")
        run(OnPaths<flowshop::Reinsert>{}, flowshop::PathTables(call));
    else if (call.kernel == "react")
        run(OnPaths<flowshop::React>{}, flowshop::PathTables(call));
    else if (call.kernel == "neh2-en")
        run(OnPaths<flowshop::Neh2En>{}, flowshop::PathTables(call));
    else if (call.kernel == "swap-search")
        run(OnPaths<flowshop::SwapSearch>{}, flowshop::PathTables(call));
    else
        return false;
    return true;
}

template <template <class> class Kernel, class Tables>
Kernel<flowshop::WidePaths> in_32_bits(OnPaths<Kernel> /*kernel*/, Tables const &tables, Call &call)
{
    return {tables, call};
}

// The kernels that take every problem and objective. Returns whether the call names one.
template <class Launch> bool dispatch_general(Call &call, Launch launch)
{
    if (call.kernel == "general-permutation")
        launch(flowshop::GeneralDecode(call));
    else if (call.kernel == "general-earliest")
        launch(jobshop::GeneralDecode(call, jobshop::Placing::Earliest));
    else if (call.kernel == "general-workload")
        launch(jobshop::GeneralDecode(call, jobshop::Placing::Workload));
    else if (call.kernel == "general-active")
        launch(jobshop::GeneralDecode(call, jobshop::Placing::Active));
    else if (call.kernel == "general-semi-active")
        launch(jobshop::GeneralDecode(call, jobshop::Placing::SemiActive));
    else if (call.kernel == "flowshop-anneal")
        launch(AdaptiveAnneal<flowshop::LineMoves>(call));
    else if (call.kernel == "jobshop-anneal")
        launch(AdaptiveAnneal<jobshop::ListMoves>(call));
    else
        return false;
    return true;
}

template <class Launch> void dispatch(Call &call, Launch launch)
{
    if (dispatch_general(call, launch))
        return;
    if (dispatch_on_paths(call, [&](auto kernel, auto const &tables) { launch(in_32_bits(kernel, tables, call)); }))
        return;
    // Here `option` is the bytes of a gene.
    if (call.kernel == "rows-at" && call.option == 1)
        launch(genes::RowsAt<std::uint8_t>(call));
    else if (call.kernel == "rows-at")
        launch(genes::RowsAt<Short>(call));
    else if (call.kernel == "rearrange")
        launch(genes::Rearrange(call));
    else if (call.kernel == "shuffle")
        launch(genes::Shuffle(call));
    else if (call.kernel == "order-crossover")
        launch(genes::OrderCrossover(call));
    else if (call.kernel == "pox")
        launch(genes::Pox(call));
    else if (call.kernel == "refill")
        launch(genes::Refill(call));
    else if (call.kernel == "pick")
        launch(genes::Pick(call));
    else if (call.kernel == "permutation")
        launch(flowshop::Decode(call));
    else if (call.kernel == "deal")
        launch(flowshop::Deal(call));
    else if (call.kernel == "earliest")
        launch(jobshop::Decode<jobshop::Earliest>(call));
    else if (call.kernel == "workload")
        launch(jobshop::Decode<jobshop::Workload>(call));
    else if (call.kernel == "active")
        launch(jobshop::Decode<jobshop::Active>(call));
    else if (call.kernel == "operations")
        launch(jobshop::Operations(call));
    else if (call.kernel == "tails")
        launch(jobshop::Tails(call));
    else if (call.kernel == "build")
        launch(jobshop::Build(call));
    else if (call.kernel == "breed")
        launch(jobshop::Breed(call));
    else if (call.kernel == "tabu")
        launch(jobshop::Tabu(call));
    else
        throw std::invalid_argument("this build has no such kernel");
}

} // namespace dsched
