// The three rules that place an operation, and the walk along a sequence that they share. All in 32 bits.
#pragma once

#include "core/arena.h"
#include "jobshop/shop.h"

namespace dsched::jobshop
{

struct Placement
{
    int machine;
    Time start, end;
};

// The machine on which the operation ends first. Ties go to the shorter time, then to the lower machine.
struct Earliest
{
    Scratch<Time> free;

    DSCHED_BOTH Earliest(Shop const &shop, Arena &arena) : free(arena.take<Time>(shop.all_machines()))
    {
    }

    DSCHED_BOTH void clear() const
    {
        fill(free, 0U);
    }

    template <class Genes>
    DSCHED_BOTH Placement place(Shop const &shop, int row, Time ready, Genes /*genes*/, int /*operation*/) const
    {
        View<int const> const machines = shop.option_machine[row];
        View<Time const> const times = shop.option_time[row];
        std::uint64_t best = UINT64_MAX;
        int machine = machines[0];
        for (int option = 0; option < shop.option_count[row]; ++option)
        {
            std::uint64_t const end = max(ready, free[machines[option]]) + times[option];
            std::uint64_t const key = end << 32 | times[option];
            machine = key < best ? machines[option] : machine;
            best = min(key, best);
        }
        auto const end = static_cast<Time>(best >> 32);
        free[machine] = end;
        return {machine, end - static_cast<Time>(best), end};
    }
};

// The machine with the least work, this operation included. Ties go to the lower machine.
struct Workload
{
    Scratch<Time> free, load;

    DSCHED_BOTH Workload(Shop const &shop, Arena &arena)
        : free(arena.take<Time>(shop.all_machines())), load(arena.take<Time>(shop.all_machines()))
    {
    }

    DSCHED_BOTH void clear() const
    {
        fill(free, 0U);
        fill(load, 0U);
    }

    template <class Genes>
    DSCHED_BOTH Placement place(Shop const &shop, int row, Time ready, Genes /*genes*/, int /*operation*/) const
    {
        View<int const> const machines = shop.option_machine[row];
        View<Time const> const times = shop.option_time[row];
        Time least = UINT32_MAX;
        int best = 0;
        for (int option = 0; option < shop.option_count[row]; ++option)
        {
            Time const work = load[machines[option]] + times[option];
            best = work < least ? option : best;
            least = min(work, least);
        }
        int const machine = machines[best];
        Time const start = max(ready, free[machine]);
        load[machine] = least;
        free[machine] = start + times[best];
        return {machine, start, free[machine]};
    }
};

// The earliest gap that fits, on the machine that the individual chose.
//
// A machine's gaps form a list from its open end, which has the machine's number, back in time. An operation splits a
// gap, and what lies before it becomes a new one.
struct Active
{
    Scratch<Time> opens, closes;
    Scratch<int> earlier;
    int machines, gaps = 0;

    DSCHED_BOTH Active(Shop const &shop, Arena &arena)
        : opens(arena.take<Time>(shop.all_machines() + shop.operations)), closes(arena.take<Time>(opens.size)),
          earlier(arena.take<int>(opens.size)), machines(shop.all_machines())
    {
    }

    DSCHED_BOTH void clear()
    {
        gaps = machines;
        fill(opens.part(0, machines), 0U);
        fill(earlier.part(0, machines), -1);
    }

    template <class Genes>
    DSCHED_BOTH Placement place(Shop const &shop, int row, Time ready, Genes const choice, int operation)
    {
        int const option = shop.option(row, choice[operation]), machine = shop.option_machine[row][option];
        Time const time = shop.option_time[row][option];
        int fit = machine;
        for (int gap = earlier[machine]; gap >= 0 && closes[gap] >= ready + time; gap = earlier[gap])
            fit = closes[gap] - opens[gap] >= time ? gap : fit;
        Time const start = max(opens[fit], ready);
        if (start - opens[fit] >= shop.shortest.flat()[machine])
        {
            opens[gaps] = opens[fit];
            closes[gaps] = start;
            earlier[gaps] = earlier[fit];
            earlier[fit] = gaps++;
        }
        opens[fit] = start + time;
        return {machine, start, start + time};
    }
};

template <class Rule> struct Walk
{
    Rule rule;
    Scratch<int> next;
    // After a run, each job's completion time.
    Scratch<Time> ready;

    DSCHED_BOTH Walk(Shop const &shop, Arena &arena)
        : rule(shop, arena), next(arena.take<int>(shop.jobs)), ready(arena.take<Time>(shop.jobs))
    {
    }

    // Calls `note(operation, placement)` for each gene. A job that has no operation left is passed over.
    template <class Genes, class Note> DSCHED_BOTH void run(Shop const shop, Individual<Genes> const one, Note note)
    {
        rule.clear();
        copy(next, shop.first.part(0, shop.jobs));
        fill(ready, 0U);
        for (int at = 0; at < shop.operations; ++at)
        {
            int const job = at_most(one.sequence[at], shop.jobs - 1), operation = next[job];
            if (operation == shop.first[job + 1])
                continue;
            int const row = shop.row(at_most(one.factory[job], shop.factories - 1), operation);
            Placement const placement = rule.place(shop, row, ready[job], one.choice, operation);
            next[job] = operation + 1;
            ready[job] = placement.end;
            note(operation, placement);
        }
    }
};

} // namespace dsched::jobshop
