// A new order for the jobs of one factory, by the search that suits the timing rule. For the CPU only.
#pragma once

#include "flowshop/timing/line_searches.h"

namespace dsched::flowshop
{

// Each lane gives back its order, in which that factory has the new line if that ends no later.
struct Resequence
{
    Shop shop;
    FastTables fast;
    Table<int const> orders;
    Setting<int> factory, width;
    Setting<float> random;
    Setting<int> ticket;
    Table<int> results;
    View<float> moves;
    int lanes;

    explicit Resequence(Call &call)
        : shop(call), fast(call), orders(call.row_per_lane<int>("order", shop.genes())),
          factory(call.setting<int>("factory")), width(call.setting<int>("width")),
          random(call.setting<float>("random")), ticket(call.setting<int>("ticket")),
          results(call.result<int>("order", orders.width)), moves(call.numbers<float>("moves")), lanes(call.lanes())
    {
    }

    // When each machine is free.
    View<Time> workspace(Arena &arena) const
    {
        return arena.take<Time>(shop.machines());
    }

    void run(int lane, View<Time> const free) const
    {
        copy(results[lane], orders[lane]);
        moves[lane] = 0;
        int const home = at_most(factory[lane], shop.factories - 1);
        View<int> const line = line_of(results[lane], home);
        if (line.size < 2)
            return;
        Arena arena;
        LineTask task{shop, fast, home, arena.take<int>(line.size), max(width[lane], 1), random[lane], ticket[lane]};
        copy(task.line, line);
        shop.timing.visit([&](auto rule) { reorder(rule, task, arena); });
        moves[lane] = task.moves;
        if (shop.span(home, task.line, free) <= shop.span(home, line, free))
            copy(line, task.line);
    }

  private:
    // Any gene that is no job ends a factory.
    View<int> line_of(View<int> const order, int wanted) const
    {
        Index first = 0, at = 0;
        for (; at < order.size; ++at)
            if (at_most(order[at], shop.jobs) == shop.jobs)
            {
                if (wanted-- <= 0)
                    break;
                first = at + 1;
            }
        return order.part(first, at - first);
    }
};

} // namespace dsched::flowshop
