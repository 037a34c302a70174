// The `permutation` decoder for one individual, in 32 bits.
#pragma once

#include "core/arena.h"
#include "flowshop/shop.h"

namespace dsched::flowshop
{

struct Decode
{
    Shop shop;
    // The tables of the vector path, which decode_vector.h describes.
    Table<Short const> bytes, shorts;
    Table<int const> orders;
    Output output;
    // The makespan, each job's end, or each operation's end.
    Table<Time> ends;
    int lanes;

    explicit Decode(Call &call)
        : shop(call), bytes(call.table<Short>()), shorts(call.table<Short>()), orders(call.table<int>()),
          output(static_cast<Output>(call.option)), ends(call.result<Time>()), lanes(call.lanes())
    {
    }

    DSCHED_BOTH Scratch<Time> workspace(Arena &arena) const
    {
        return arena.take<Time>(shop.machines);
    }

    DSCHED_BOTH void run(int lane, Scratch<Time> const free) const
    {
        View<int const> const order = orders[lane];
        View<Time> const result = ends[lane];
        fill(result, 0U);
        fill(free, 0U);
        Time makespan = 0;
        int previous = shop.jobs;
        for (Index position = 0; position < order.size; ++position)
        {
            int const job = at_most(order[position], shop.jobs);
            View<Time const> const time = shop.times[job], setup = shop.setup(previous, job);
            previous = job;
            if (job == shop.jobs)
            {
                fill(free, 0U);
                continue;
            }
            Time end = 0;
            for (Index machine = 0; machine < free.size; ++machine)
                free[machine] = end = max(end, free[machine] + setup[machine]) + time[machine];
            makespan = max(makespan, end);
            if (output == Output::CompletionTimes)
                result[job] = end;
            else if (output == Output::Timetable)
                copy(result.from(job * free.size), free);
        }
        if (output == Output::Makespan)
            result[0] = makespan;
    }
};

} // namespace dsched::flowshop
