// A whole beam over the jobs of one factory, which keep that factory. For the CPU only.
#pragma once

#include "flowshop/beam.h"

namespace dsched::flowshop
{

// Each lane gives back its order, in which that factory has the beam's line if that ends no later.
struct Resequence
{
    Shop shop;
    Table<int const> orders;
    Setting<int> factory, width;
    Setting<float> caution;
    Setting<int> ticket;
    Table<int> results;
    View<float> moves;
    int lanes;

    explicit Resequence(Call &call)
        : shop(call), orders(call.table<int>()), factory(call.setting<int>()), width(call.setting<int>()),
          caution(call.setting<float>()), ticket(call.setting<int>()), results(call.result<int>()),
          moves(call.result<float>().flat()), lanes(call.lanes())
    {
    }

    // When each machine is free.
    View<Time> workspace(Arena &arena) const
    {
        return arena.take<Time>(shop.machines);
    }

    void run(int lane, View<Time> const free) const
    {
        copy(results[lane], orders[lane]);
        moves[lane] = 0;
        View<int> const line = line_of(results[lane], factory[lane]);
        if (line.size < 2)
            return;
        Arena arena;
        View<int> const found = arena.take<int>(line.size);
        if (search(lane, line, found, arena) && span(found, free) <= span(line, free))
            copy(line, found);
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

    // Returns whether the beam came to its end.
    bool search(int lane, View<int> const line, View<int> const found, Arena &arena) const
    {
        Shop part = shop;
        part.jobs = static_cast<int>(line.size);
        View<Time> const times = arena.take<Time>(line.size * shop.machines);
        for (Index at = 0; at < line.size; ++at)
            copy(times.from(at * shop.machines), shop.times[line[at]]);
        part.times = {times.data, line.size, shop.machines};

        int const wide = clamp(width[lane], 1, INT32_MAX / part.jobs);
        Beam beam(part, 1, wide, arena);
        Shortlist shortlist(wide);
        beam.restart();
        for (int level = 0; level < part.jobs; ++level)
        {
            moves[lane] += static_cast<float>(beam.extend(level, caution[lane], shortlist));
            if (beam.size == 0 || is_called_off(ticket[lane]))
                return false;
        }
        beam.write_best(found);
        for (Index at = 0; at < found.size; ++at)
            found[at] = line[found[at]];
        return true;
    }

    Time span(View<int> const line, View<Time> const free) const
    {
        fill(free, 0U);
        Time ready = 0;
        for (Index at = 0; at < line.size; ++at)
        {
            View<Time const> const setups = shop.setup(at > 0 ? line[at - 1] : shop.jobs, line[at]);
            ready = 0;
            for (int machine = 0; machine < shop.machines; ++machine)
                free[machine] = ready = max(ready, free[machine] + setups[machine]) + shop.times[line[at]][machine];
        }
        return ready;
    }
};

} // namespace dsched::flowshop
