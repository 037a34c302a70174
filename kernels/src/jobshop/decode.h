// The job shop decoders for one individual.
#pragma once

#include "jobshop/rules.h"

namespace dsched::jobshop
{

template <class Rule> struct Decode
{
    Shop shop;
    Population<int const> population;
    Output output;
    // The makespan, each job's end, or each operation's end.
    Table<Time> ends;
    // For a timetable.
    Table<Time> starts;
    Table<int> machines;
    int lanes;

    explicit Decode(Call &call) : shop(call), output(static_cast<Output>(call.option)), lanes(call.lanes())
    {
        population.sequence = call.table<int>();
        population.factory = call.table<int>();
        population.choice = std::is_same_v<Rule, Active> ? call.table<int>() : population.sequence;
        ends = call.result<Time>();
        if (output == Output::Timetable)
        {
            starts = call.result<Time>();
            machines = call.result<int>();
        }
    }

    DSCHED_BOTH Walk<Rule> workspace(Arena &arena) const
    {
        return {shop, arena};
    }

    DSCHED_BOTH void run(int lane, Walk<Rule> &walk) const
    {
        if (output == Output::Timetable)
            return write_timetable(lane, walk);
        walk.run(shop, population[lane], [](int, Placement) {});
        if (output == Output::Makespan)
            ends[lane][0] = largest(walk.ready);
        else
            copy(ends[lane], walk.ready);
    }

    DSCHED_BOTH void write_timetable(int lane, Walk<Rule> &walk) const
    {
        View<Time> const start = starts[lane], end = ends[lane];
        View<int> const machine = machines[lane];
        fill(start, 0U);
        fill(end, 0U);
        fill(machine, 0);
        walk.run(shop, population[lane], [&](int operation, Placement placement) {
            machine[operation] = placement.machine;
            start[operation] = placement.start;
            end[operation] = placement.end;
        });
    }
};

} // namespace dsched::jobshop
