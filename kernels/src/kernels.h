// The kernels by name. A kernel reads its arrays from a call, takes its scratch memory in `workspace`, and does the
// work of one lane in `run`. These run on the CPU and on a GPU; host.cc adds the CPU's own.
#pragma once

#include "flowshop/anneal.h"
#include "flowshop/decode.h"
#include "flowshop/greedy.h"
#include "jobshop/children.h"
#include "jobshop/decode.h"
#include "jobshop/tabu.h"

namespace dsched
{

template <class Launch> void dispatch(Call &call, Launch launch)
{
    if (call.kernel == "permutation")
        launch(flowshop::Decode(call));
    else if (call.kernel == "deal")
        launch(flowshop::Deal(call));
    else if (call.kernel == "anneal")
        launch(flowshop::Anneal<flowshop::WidePaths>(flowshop::SearchTables(call), call));
    else if (call.kernel == "ig")
        launch(flowshop::IteratedGreedy<flowshop::WidePaths>(flowshop::SearchTables(call), call));
    else if (call.kernel == "earliest")
        launch(jobshop::Decode<jobshop::Earliest>(call));
    else if (call.kernel == "workload")
        launch(jobshop::Decode<jobshop::Workload>(call));
    else if (call.kernel == "active")
        launch(jobshop::Decode<jobshop::Active>(call));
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
