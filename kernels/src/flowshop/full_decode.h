// The `permutation` decoder of a `FullShop`, for one individual.
#pragma once

#include "core/outputs.h"
#include "flowshop/full_shop.h"

namespace dsched::flowshop
{

struct FullDecode
{
    FullShop shop;
    Table<int const> orders, speeds;
    Outputs outputs;
    int lanes;

    explicit FullDecode(Call &call)
        : shop(call), orders(call.row_per_lane<int>("order", shop.Shop::genes())),
          speeds(shop.has_speeds() ? call.row_per_lane<int>("speed", shop.operations()) : orders),
          outputs(call, shop.jobs, shop.operations(), shop.all_machines()), lanes(call.lanes())
    {
    }

    struct Work
    {
        // When each machine is free, and two rows to work in.
        Scratch<Time> free, spare, clear_until;
    };

    Work workspace(Arena &arena) const
    {
        return {arena.take<Time>(shop.machines()), arena.take<Time>(shop.machines()),
                arena.take<Time>(shop.machines())};
    }

    // Any gene that is no job ends a line.
    DSCHED_APART void run(int lane, Work const &work) const
    {
        View<int const> const order = orders[lane];
        outputs.clear(lane);
        for (int first = 0, stop = 0, factory = 0; first < order.size; first = ++stop, ++factory)
        {
            while (stop < order.size && at_most(order[stop], shop.jobs) < shop.jobs)
                ++stop;
            run_line(lane, work, min(factory, shop.factories - 1), order.part(first, stop - first));
        }
    }

  private:
    DSCHED_INLINE void run_line(int lane, Work const &work, int factory, View<int const> const line) const
    {
        auto const step_at = steps_of(shop, speeds[lane], work.clear_until, factory, line);
        int const machines = shop.machines();
        for (int machine = 0; machine < machines; ++machine)
            work.free[machine] = shop.opening(factory, machine);
        shop.timing.open(work.free, work.spare, static_cast<int>(line.size), step_at);
        for (int at = 0; at < line.size; ++at)
        {
            auto const note = [&](int machine, Time start, Time end) {
                outputs.note_operation(lane, line[at] * machines + machine, factory * machines + machine, start, end);
            };
            outputs.note_job(lane, line[at], shop.timing.append(work.free, work.free, step_at(at), note).end);
        }
    }
};

// On the CPU: returns whether a vector path could take the call. It is in fast_paths.cc.
bool try_fast_decoder(FullDecode const &kernel);

} // namespace dsched::flowshop
