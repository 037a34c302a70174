// What the searches share in which each lane is a chain: their arrays, and the chains' first orders.
#pragma once

#include "core/ticket.h"
#include "flowshop/lines.h"

namespace dsched::flowshop
{

// What the searches know of a shop.
struct SearchTables : PathTables
{
    // The sum of a setup over the machines, by previous and next job; empty without setups.
    View<float const> total_setups;
    // The mean processing time, at least 1, and the standard deviation of the setups.
    View<float const> mean_time, setup_spread;

    explicit SearchTables(Call &call)
        : PathTables(call), total_setups(call.flat<float>("total_setups", shop.setups.size / shop.machines())),
          mean_time(call.flat<float>("mean_time", 1)), setup_spread(call.flat<float>("setup_spread", 1))
    {
    }

    DSCHED_INLINE float link(int previous, int job) const
    {
        return total_setups[Index{previous} * (shop.jobs + 1) + job];
    }
};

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

    Chains(Call &call, Shop const &shop)
        : start(call.row_per_lane<int>("order", shop.genes())), seed(call.setting<std::uint32_t>("seed")),
          ticket(call.setting<int>("ticket")), steps(call.setting<int>("steps")),
          current(call.result<int>("current", start.width)), best(call.result<int>("best", start.width)),
          best_cost(call.numbers<Time>("cost")), moves(call.numbers<float>("moves"))
    {
    }

    // Reads a lane's start, and says whether it runs.
    bool begin(int lane, Lines &lines) const
    {
        Team::once([&] {
            moves[lane] = 0;
            best_cost[lane] = NEVER;
        });
        if (steps[lane] <= 0 || is_called_off(ticket[lane]))
        {
            copy_together(current[lane], start[lane]);
            copy_together(best[lane], start[lane]);
            return false;
        }
        lines.read(start[lane]);
        keep(lane, lines);
        return true;
    }

    void keep(int lane, Lines const &lines) const
    {
        Team::once([&] { best_cost[lane] = lines.makespan(); });
        lines.write(best[lane]);
    }

    void count_moves(int lane, std::int64_t count) const
    {
        Team::once([&] { moves[lane] = static_cast<float>(count); });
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
        : seed(call.setting<std::uint32_t>("seed")), orders(call.result<int>("order")), jobs(call.option),
          lanes(call.lanes())
    {
    }

    Scratch<int> workspace(Arena &arena) const
    {
        return arena.take<int>(jobs);
    }

    void run(int lane, Scratch<int> const deck) const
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
