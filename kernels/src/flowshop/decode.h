// The `permutation` decoder for one individual, in 32 bits.
#pragma once

#include "card/tiles.h"
#include "core/outputs.h"
#include "flowshop/rows.h"

namespace dsched::flowshop
{

struct Decode
{
    Shop shop;
    FastTables fast;
    Table<int const> orders;
    Outputs outputs;
    int lanes;

    explicit Decode(Call &call)
        : shop(call), fast(call), orders(call.row_per_lane<int>("order", shop.genes())),
          outputs(call, shop.jobs, shop.jobs * shop.machines(), shop.all_machines()), lanes(call.lanes())
    {
    }

    struct Work
    {
        Times times;
        Tiles tiles;
        // When each machine is free, and a row to work in.
        OwnRow<Time> free, spare;
    };

    Work workspace(Arena &arena) const
    {
        return {{shop, fast, arena}, Tiles(arena), {shop, arena}, {shop, arena}};
    }

    // One loop over all genes, so that the threads of a warp stay in step. Any gene that is no job ends a line.
    DSCHED_APART void run(int lane, Work const &work) const
    {
        int factory = 0, previous = shop.jobs;
        Time makespan = 0;
        outputs.clear(lane);
        work.tiles.each_gene(orders, lane, [&](int at, int gene) {
            int const job = at_most(gene, shop.jobs);
            if (job == shop.jobs)
                factory = min(factory + 1, shop.factories - 1);
            else
            {
                if (previous == shop.jobs)
                    open(work, factory, orders[lane].from(at));
                Time const end = append(lane, work, factory, previous, job);
                outputs.note_completion(lane, job, end);
                makespan = max(makespan, end);
            }
            previous = job;
        });
        outputs.note_makespan(lane, makespan);
    }

  private:
    // Sets when the machines open for the line with which these genes begin. The makespan does not depend on that.
    DSCHED_INLINE void open(Work const &work, int factory, View<int const> const genes) const
    {
        DSCHED_UNROLL_ON_CARD
        for (int machine = 0; machine < shop.machines(); ++machine)
            work.free[machine] = 0;
        if (!shop.timing.pushes() || outputs.is_makespan_alone())
            return;
        int length = 0;
        while (length < genes.size && at_most(genes[length], shop.jobs) < shop.jobs)
            ++length;
        shop.timing.open(work.free.part(0, shop.machines()), work.spare.part(0, shop.machines()), length,
                         shop.steps(factory, genes));
    }

    // Returns the job's end.
    DSCHED_INLINE Time append(int lane, Work const &work, int factory, int previous, int job) const
    {
        auto const free = work.free.part(0, shop.machines());
        RowsOfJob<View<Time const>, Times::Row> const rows{shop.setup(previous, job),
                                                           work.times[shop.row_of(factory, job)]};
        auto const step = shop.step_of(shop.release(job), rows);
        auto const note = [&](int machine, Time start, Time end) {
            outputs.note_operation(lane, job * shop.machines() + machine, factory * shop.machines() + machine, start,
                                   end);
        };
        return outputs.needs_operations() ? shop.timing.append(free, free, step, note).end
                                          : shop.timing.append(free, free, step).end;
    }
};

// On the CPU: returns whether a vector path could take the call. It is in fast_paths.cc.
bool try_fast_decoder(Decode const &kernel);

} // namespace dsched::flowshop
