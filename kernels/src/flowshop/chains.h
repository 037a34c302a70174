// What the searches share in which each lane is a chain: their arrays, and the chains' first orders.
#pragma once

#include "core/ticket.h"
#include "flowshop/lines.h"

namespace dsched::flowshop
{

struct Chains
{
    Table<int const> start;
    Setting<std::uint32_t> seed;
    Setting<int> ticket;
    // A chain with no steps is passed over, and its cost is NEVER.
    Setting<int> steps;
    // Where each chain ends, and the best order that it passes.
    Table<int> current, best;
    View<Time> best_cost;
    // How many it priced.
    View<float> moves;
    int factories;

    Chains(Call &call, Shop const &shop)
        : start(call.table<int>()), seed(call.setting<std::uint32_t>()), ticket(call.setting<int>()),
          steps(call.setting<int>()), current(call.result<int>()), best(call.result<int>()),
          best_cost(call.result<Time>().flat()), moves(call.result<float>().flat()),
          factories(static_cast<int>(start.width) - shop.jobs + 1)
    {
    }

    // Reads a lane's start, and says whether it runs.
    template <class Paths> DSCHED_BOTH bool begin(int lane, Lines<Paths> &lines) const
    {
        moves[lane] = 0;
        best_cost[lane] = NEVER;
        if (steps[lane] <= 0 || is_called_off(ticket[lane]))
        {
            copy(current[lane], start[lane]);
            copy(best[lane], start[lane]);
            return false;
        }
        lines.read(start[lane]);
        keep(lane, lines);
        return true;
    }

    DSCHED_BOTH void keep(int lane, Orders const &lines) const
    {
        best_cost[lane] = lines.makespan();
        lines.write(best[lane]);
    }
};

// The jobs in a random order, dealt evenly to the factories.
struct Deal
{
    Setting<std::uint32_t> seed;
    Table<int> orders;
    // The call's option.
    int jobs;
    int lanes;

    explicit Deal(Call &call)
        : seed(call.setting<std::uint32_t>()), orders(call.result<int>()), jobs(call.option), lanes(call.lanes())
    {
    }

    DSCHED_BOTH Scratch<int> workspace(Arena &arena) const
    {
        return arena.take<int>(jobs);
    }

    DSCHED_BOTH void run(int lane, Scratch<int> const deck) const
    {
        Rng rng(seed[lane]);
        for (int job = 0; job < jobs; ++job)
            deck[job] = job;
        rng.shuffle(deck);
        int const factories = static_cast<int>(orders.width) - jobs + 1;
        int size = 0;
        for (int factory = 0; factory < factories; ++factory)
        {
            if (factory > 0)
                orders[lane][size++] = jobs + factory - 1;
            for (int at = factory; at < jobs; at += factories)
                orders[lane][size++] = deck[at];
        }
    }
};

} // namespace dsched::flowshop
