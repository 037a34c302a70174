// A solution's lines with their makespans, and the pricer that keeps their heads and tails.
#pragma once

#include "flowshop/prices.h"

namespace dsched::flowshop
{

// What a pricer is made from.
struct PathTables
{
    Shop shop;
    FastTables fast;

    explicit PathTables(Call &call) : shop(call), fast(call)
    {
        call.constants.team = TeamPaths::members_for(shop);
    }
};

#ifdef DSCHED_TEAMS

struct OwnPricer
{
    PathPricer<TeamPaths> pricer;

    PathPricer<TeamPaths> const *operator->() const
    {
        return &pricer;
    }
};

inline OwnPricer make_pricer(PathTables const &tables, Arena &arena)
{
    return {{tables.shop, tables.fast, arena}};
}

#else

using OwnPricer = std::unique_ptr<Pricer>;

// The fastest that the tables allow. It is in fast_paths.cc.
OwnPricer make_pricer(PathTables const &tables, Arena &arena);

#endif

class Lines : public Orders
{
  public:
    // Each line's makespan. Whoever edits a line sets it.
    Scratch<Time> spans;
    OwnPricer price;

    Lines(PathTables const &tables, Arena &arena)
        : Orders(tables.shop.jobs, tables.shop.factories, arena), spans(arena.take<Time>(factories)),
          price(make_pricer(tables, arena))
    {
    }

    // Starts with no job in any line.
    void clear()
    {
        clear_jobs();
        price->clear();
    }

    // Reads an individual, and leaves the makespans unset.
    void load(View<int const> const genes)
    {
        read_jobs(genes);
        price->clear();
    }

    void read(View<int const> const genes)
    {
        load(genes);
        measure_all();
    }

    void measure_all() const
    {
        for (int factory = 0; factory < factories; ++factory)
            measure({factory, length(factory) / 2});
    }

    // The makespan that a line would have without the `count` jobs after a gap.
    Time span_without(Place place, int count) const
    {
        return price->replacement(*this, place, count, {});
    }

    // Sets a line's makespan. It costs least at the gap of the last edit.
    void measure(Place place) const
    {
        set_span(place.factory, span_without(place, 0));
    }

    void set_span(int factory, Time span) const
    {
        Team::once([&] { spans[factory] = span; });
    }

    Time makespan() const
    {
        return largest(spans);
    }

    // The factory that ends last, leaving one out. One with a job wins over an empty one, and else the first.
    int critical(int skipped = -1) const
    {
        int best = skipped == 0 ? 1 : 0;
        for (int factory = best + 1; factory < factories; ++factory)
            if (factory != skipped && length(factory) > 0 && (length(best) == 0 || spans[factory] > spans[best]))
                best = factory;
        return best;
    }
};

} // namespace dsched::flowshop
