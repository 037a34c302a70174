// The job shop decoders for one individual.
#pragma once

#include "card/tiles.h"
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
        if (!Placing::TAKES_CHOICES && shop.option_time.width <= 8)
            call.constants.options = static_cast<int>(shop.option_time.width);
        population.sequence = call.row_per_lane<int>("sequence", shop.operations);
        population.factory = call.row_per_lane<int>("factory", shop.jobs);
        population.choice =
            Placing::TAKES_CHOICES ? call.row_per_lane<int>("choice", shop.operations) : population.sequence;
    }

    struct Work
    {
        Shop shop;
        Tiles tiles;
        // By job.
        Scratch<int> factory;
        Walk<Placing> walk;
    };

    Work workspace(Arena &arena) const
    {
        return {shop.nearby(arena), Tiles(arena), arena.take<int>(shop.factories > 1 ? shop.jobs : 0), {shop, arena}};
    }

    void run(int lane, Work &work) const
    {
        Shop const near = work.shop;
        outputs.clear(lane);
        if (shop.factories > 1)
            work.tiles.each_gene(population.factory, lane, [&](int job, int gene) { work.factory[job] = gene; });
        work.walk.begin(near);
        work.tiles.each_gene(population.sequence, lane, [&](int /*at*/, int gene) {
            int const job = at_most(gene, near.jobs - 1);
            work.walk.step(near, job, near.factories > 1 ? work.factory[job] : 0, population.choice[lane],
                           [&](int operation, Placement placement) {
                               outputs.note_operation(lane, operation, placement.machine, placement.start,
                                                      placement.end);
                           });
        });
        for (int job = 0; job < shop.jobs; ++job)
            outputs.note_completion(lane, job, work.walk.ends[job]);
        outputs.note_makespan(lane, largest(work.walk.ends));
    }
};

} // namespace dsched::jobshop
