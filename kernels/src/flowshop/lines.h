// A solution's lines with their heads and tails, which are updated on demand.
#pragma once

#include "flowshop/orders.h"
#include "flowshop/paths.h"

namespace dsched::flowshop
{

template <class Paths> class Lines : public Orders
{
  public:
    Paths paths;

    DSCHED_BOTH Lines(PathTables const &tables, int factories, Arena &arena)
        : Orders(tables.shop.jobs, factories, arena), paths(tables, arena)
    {
    }

    // Starts with no job in any line.
    DSCHED_BOTH void clear()
    {
        clear_jobs();
        paths.clear();
    }

    // Reads an individual, and leaves the makespans unset.
    DSCHED_BOTH void load(View<int const> const genes)
    {
        read_jobs(genes);
        paths.clear();
    }

    DSCHED_BOTH void read(View<int const> const genes)
    {
        load(genes);
        measure_all();
    }

    DSCHED_BOTH DSCHED_APART void measure_all()
    {
        for (int factory = 0; factory < factories; ++factory)
            measure({factory, length(factory) / 2});
    }

    // Updates the heads of the jobs before one gap and the tails of those after another.
    DSCHED_BOTH DSCHED_APART void update(int factory, int heads_before, int tails_after)
    {
        Paths const rows = paths;
        Scratch<int> const job = line(factory);
        int const size = length(factory);
        int ahead = known_heads_[factory], behind = size - known_tails_[factory];
        known_heads_[factory] = max(ahead, heads_before);
        known_tails_[factory] = size - min(behind, tails_after);
        auto head = rows.spare(0), tail = rows.spare(1);
        rows.assign(head, rows.head(job[ahead]));
        rows.assign(tail, rows.tail(job[behind + 1]));
        for (; ahead < heads_before; ++ahead)
        {
            rows.append(head, head, job[ahead], job[ahead + 1]);
            rows.assign(rows.head(job[ahead + 1]), head);
        }
        for (; behind > tails_after; --behind)
        {
            rows.prepend(tail, tail, job[behind], job[behind + 1]);
            rows.assign(rows.tail(job[behind]), tail);
        }
    }

    // The makespan that a line would have without the `count` jobs after a gap.
    DSCHED_BOTH Time span_without(Place place, int count)
    {
        update(place.factory, place.gap, place.gap + count);
        int const before = line(place.factory)[place.gap], after = line(place.factory)[place.gap + count + 1];
        return paths.join(paths.head(before), before, after, paths.tail(after));
    }

    // Sets a line's makespan. It costs least at the gap of the last edit.
    DSCHED_BOTH void measure(Place place)
    {
        spans[place.factory] = span_without(place, 0);
    }
};

} // namespace dsched::flowshop
