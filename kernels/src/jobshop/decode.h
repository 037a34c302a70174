// The job shop decoders for one individual.
#pragma once

#include "core/outputs.h"
#include "jobshop/placing.h"

namespace dsched::jobshop
{

template <class Placing> struct Decode
{
    Shop shop;
    Population<int const> population;
    Outputs outputs;
    int lanes;

    explicit Decode(Call &call)
        : shop(call), outputs(call, shop.jobs, shop.operations, shop.all_machines()), lanes(call.lanes())
    {
        population.sequence = call.row_per_lane<int>("sequence", shop.operations);
        population.factory = call.row_per_lane<int>("factory", shop.jobs);
        population.choice =
            Placing::TAKES_CHOICES ? call.row_per_lane<int>("choice", shop.operations) : population.sequence;
    }

    DSCHED_BOTH Walk<Placing> workspace(Arena &arena) const
    {
        return {shop, arena};
    }

    DSCHED_BOTH void run(int lane, Walk<Placing> &walk) const
    {
        outputs.clear(lane);
        walk.run(shop, population[lane], [&](int operation, Placement placement) {
            outputs.note_operation(lane, operation, placement.machine, placement.start, placement.end);
        });
        for (int job = 0; job < shop.jobs; ++job)
            outputs.note_job(lane, job, walk.ends[job]);
    }
};

} // namespace dsched::jobshop
