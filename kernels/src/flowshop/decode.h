// The `permutation` decoder for one individual, in 32 bits.
#pragma once

#include "core/arena.h"
#include "core/outputs.h"
#include "flowshop/shop.h"

namespace dsched::flowshop
{

struct Decode
{
    Shop shop;
    FastTables fast;
    Table<int const> orders;
    Outputs outputs;
    // The call's option: the size of a field in the rows of decode_vector.h.
    int field_bits;
    int lanes;

    explicit Decode(Call &call)
        : shop(call), fast(call), orders(call.row_per_lane<int>("order", shop.genes())),
          outputs(call, shop.jobs, shop.jobs * shop.machines, shop.all_machines()), field_bits(call.option),
          lanes(call.lanes())
    {
    }

    DSCHED_BOTH Scratch<Time> workspace(Arena &arena) const
    {
        return arena.take<Time>(Index{2} * shop.machines);
    }

    DSCHED_BOTH void run(int lane, Scratch<Time> const rows) const
    {
        View<int const> const order = orders[lane];
        outputs.clear(lane);
        // Any gene that is no job ends a line.
        for (int first = 0, stop = 0, factory = 0; first < order.size; first = ++stop)
        {
            while (stop < order.size && at_most(order[stop], shop.jobs) < shop.jobs)
                ++stop;
            run_line(lane, min(factory++, shop.factories - 1), order.part(first, stop - first), rows);
        }
    }

    DSCHED_BOTH DSCHED_APART void run_line(int lane, int factory, View<int const> const line,
                                           Scratch<Time> const rows) const
    {
        Scratch<Time> const free = rows.part(0, shop.machines);
        auto const step_at = shop.steps(factory, line);
        fill(free, 0U);
        shop.timing.open(free, rows.from(shop.machines), static_cast<int>(line.size), step_at);
        for (int at = 0; at < line.size; ++at)
        {
            auto const note = [&](int machine, Time start, Time end) {
                outputs.note_operation(lane, line[at] * shop.machines + machine, factory * shop.machines + machine,
                                       start, end);
            };
            Appended<Time> const job = outputs.needs_operations() ? shop.timing.append(free, free, step_at(at), note)
                                                                  : shop.timing.append(free, free, step_at(at));
            outputs.note_job(lane, line[at], job.end);
        }
    }
};

// On the CPU: returns whether a vector path could take the call. It is in fast_paths.cc.
bool try_fast_decoder(Decode const &kernel);

} // namespace dsched::flowshop
