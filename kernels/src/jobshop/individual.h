// An individual in scratch memory, and its schedule: by the decoder `active`, or with setups `semi-active`.
#pragma once

#include "jobshop/placing.h"

namespace dsched::jobshop
{

using Draft = Individual<Scratch<int>>;

inline Draft take_draft(Shop const &shop, Arena &arena)
{
    return {arena.take<int>(shop.operations), arena.take<int>(shop.jobs), arena.take<int>(shop.operations)};
}

template <class To, class From> void assign(Individual<To> const to, Individual<From> const from)
{
    copy(to.sequence, from.sequence);
    copy(to.factory, from.factory);
    copy(to.choice, from.choice);
}

// The factory if the job is allowed there, or else the next one where it is.
inline int home_from(Shop const &shop, int job, int factory)
{
    factory = at_most(factory, shop.factories - 1);
    for (int tried = 1; tried < shop.factories && !shop.allowed[job][factory]; ++tried)
        factory = (factory + 1) % shop.factories;
    return factory;
}

// Copies an individual, with each choice below its count of options. An invalid one becomes some valid one.
DSCHED_APART inline void read(Shop const &shop, Draft const to, Individual<View<int const>> const from)
{
    // The factories count each job's missing genes for now.
    Scratch<int> const missing = to.factory;
    for (int job = 0; job < shop.jobs; ++job)
        missing[job] = shop.first[job + 1] - shop.first[job];
    int size = 0;
    for (int at = 0; at < shop.operations; ++at)
    {
        int const job = at_most(from.sequence[at], shop.jobs - 1);
        if (missing[job]-- > 0)
            to.sequence[size++] = job;
    }
    for (int job = 0; job < shop.jobs; ++job)
    {
        while (missing[job]-- > 0)
            to.sequence[size++] = job;
        to.factory[job] = home_from(shop, job, from.factory[job]);
        for (int operation = shop.first[job]; operation < shop.first[job + 1]; ++operation)
            to.choice[operation] = shop.option(shop.row(to.factory[job], operation), from.choice[operation]);
    }
}

// Heap sort, since a GPU thread has no other at hand.
template <class Less> void sort(Scratch<int> const values, Less less)
{
    auto const sink = [&](int at, int size) {
        int const value = values[at];
        for (int child = 2 * at + 1; child < size; at = child, child = 2 * at + 1)
        {
            child += static_cast<int>(child + 1 < size && less(values[child], values[child + 1]));
            if (!less(value, values[child]))
                break;
            values[at] = values[child];
        }
        values[at] = value;
    };
    int const size = static_cast<int>(values.size);
    for (int at = size / 2 - 1; at >= 0; --at)
        sink(at, size);
    for (int last = size - 1; last > 0; --last)
    {
        swap(values[0], values[last]);
        sink(0, last);
    }
}

struct Schedule
{
    Walk<Active> walk;
    // By operation.
    Scratch<Time> start, end;
    Scratch<int> machine;
    // What decides between two of no length at one instant. With setups they must keep their order.
    Scratch<int> rank;
    // The operations by start time.
    Scratch<int> in_time;

    Schedule(Shop const &shop, Arena &arena)
        : walk(shop, arena), start(arena.take<Time>(shop.operations)), end(arena.take<Time>(shop.operations)),
          machine(arena.take<int>(shop.operations)), rank(arena.take<int>(shop.operations)),
          in_time(arena.take<int>(shop.operations))
    {
        walk.placing.fills_gaps = !shop.timing.has_setups();
    }

    // The individual must be valid.
    DSCHED_APART void decode(Shop const &shop, Draft const one)
    {
        int placed = 0;
        walk.run(shop, one, [&](int operation, Placement placement) {
            start[operation] = placement.start;
            end[operation] = placement.end;
            machine[operation] = placement.machine;
            rank[operation] = shop.timing.has_setups() ? placed++ : operation;
            in_time[operation] = operation;
        });
        sort(in_time, [this](int a, int b) {
            return start[a] != start[b] ? start[a] < start[b] : end[a] != end[b] ? end[a] < end[b] : rank[a] < rank[b];
        });
    }
};

} // namespace dsched::jobshop
