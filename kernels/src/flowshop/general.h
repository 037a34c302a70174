// A flow shop that may have release dates and different factories, and its decoder. All in 32 bits.
#pragma once

#include "core/arena.h"
#include "flowshop/shop.h"

namespace dsched::flowshop
{

struct GeneralShop : Shop
{
    View<Time const> release;
    // By factory, job and machine; empty if the factories are alike.
    View<Time const> factory_times;

    // The release date of no job is the latest one.
    DSCHED_BOTH bool has_releases() const
    {
        return release[jobs] > 0;
    }

    explicit GeneralShop(Call &call) : Shop(call), release(call.flat<Time>()), factory_times(call.flat<Time>())
    {
    }

    DSCHED_BOTH DSCHED_INLINE View<Time const> time(int factory, int job) const
    {
        return factory_times.size > 0 ? factory_times.part((Index{factory} * (jobs + 1) + job) * machines, machines)
                                      : times[job];
    }

    // When the job leaves each machine, given when the previous one did. The two rows may be the same.
    template <class Row>
    DSCHED_BOTH DSCHED_INLINE Time append(int factory, int previous, int job, Row const free, Row const ends) const
    {
        View<Time const> const own = time(factory, job), before = setup(previous, job);
        Time end = release[job];
        for (Index machine = 0; machine < machines; ++machine)
            ends[machine] = end = max(end, free[machine] + before[machine]) + own[machine];
        return end;
    }
};

struct GeneralDecode
{
    GeneralShop shop;
    Table<int const> orders;
    Output output;
    // The makespan, each job's end, or each operation's end.
    Table<Time> ends;
    // For the loads: by machine of all factories, its work, and the time from its first start to its last end.
    Table<Time> work, spans;
    int lanes;

    explicit GeneralDecode(Call &call)
        : shop(call), orders(call.table<int>()), output(static_cast<Output>(call.option)), ends(call.result<Time>()),
          lanes(call.lanes())
    {
        if (output == Output::Loads)
        {
            work = call.result<Time>();
            spans = call.result<Time>();
        }
    }

    DSCHED_BOTH Scratch<Time> workspace(Arena &arena) const
    {
        return arena.take<Time>(Index{2} * shop.machines);
    }

    DSCHED_BOTH void run(int lane, Scratch<Time> const rows) const
    {
        Scratch<Time> const free = rows.part(0, shop.machines), first_start = rows.from(shop.machines);
        View<int const> const order = orders[lane];
        View<Time> const result = ends[lane];
        fill(result, 0U);
        fill(free, 0U);
        if (output == Output::Loads)
        {
            fill(work[lane], 0U);
            fill(spans[lane], 0U);
        }
        int previous = shop.jobs, factory = 0;
        for (Index position = 0; position < order.size; ++position)
        {
            int const job = at_most(order[position], shop.jobs);
            if (job == shop.jobs)
            {
                fill(free, 0U);
                factory = min(factory + 1, static_cast<int>(order.size) - shop.jobs);
            }
            else
            {
                Time const end = shop.append(factory, previous, job, free, free);
                if (output == Output::Makespan)
                    result[0] = max(result[0], end);
                else if (output == Output::Timetable)
                    copy(result.from(job * free.size), free);
                else
                    result[job] = end;
                if (output == Output::Loads)
                    add_loads(lane, factory, job, previous == shop.jobs, free, first_start);
            }
            previous = job;
        }
    }

    DSCHED_BOTH void add_loads(int lane, int factory, int job, bool is_first, Scratch<Time> const free,
                               Scratch<Time> const first_start) const
    {
        View<Time const> const time = shop.time(factory, job);
        View<Time> const load = work[lane].from(factory * free.size), span = spans[lane].from(factory * free.size);
        for (Index machine = 0; machine < free.size; ++machine)
        {
            first_start[machine] = is_first ? free[machine] - time[machine] : first_start[machine];
            load[machine] += time[machine];
            span[machine] = free[machine] - first_start[machine];
        }
    }
};

} // namespace dsched::flowshop
