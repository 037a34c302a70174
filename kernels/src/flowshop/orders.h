// One flow shop solution as a line of jobs in each factory, and the edits of those lines.
#pragma once

#include "core/arena.h"
#include "core/rng.h"

namespace dsched::flowshop
{

// Gap g of a line lies after its first g jobs.
struct Place
{
    int factory, gap;
};

// Jobs that follow each other.
struct Run
{
    static constexpr int LONGEST = 4;
    int jobs[LONGEST];
    int count;

    // A card chooses among its registers, which have no indices.
    DSCHED_INLINE int operator[](int at) const
    {
        return !ON_CARD ? jobs[at] : at == 0 ? jobs[0] : at == 1 ? jobs[1] : at == 2 ? jobs[2] : jobs[3];
    }
};

class Orders
{
  public:
    int jobs, factories;
    // For a pricer: how many jobs at the front of each line have kept their heads, and how many at its back their
    // tails.
    Scratch<int> known_heads, known_tails;

    Orders(int jobs, int factories, Arena &arena)
        : jobs(jobs), factories(factories), known_heads(arena.take<int>(factories)),
          known_tails(arena.take<int>(factories)), order_(arena.take<int>(jobs + factories + 1)),
          begin_(arena.take<int>(factories + 1)), seen_(arena.take<int>(jobs))
    {
    }

    DSCHED_APART void write(View<int> const genes) const
    {
        copy_together(genes, order_.part(1, genes.size));
        Team::for_each(factories - 1, [&](int factory) { genes[begin_[factory + 1] - 1] = jobs + factory; });
    }

    int length(int factory) const
    {
        return begin_[factory + 1] - begin_[factory] - 1;
    }

    // The jobs of a line, with no job at either end: gap g lies between the entries g and g + 1.
    Scratch<int> line(int factory) const
    {
        return order_.part(begin_[factory], length(factory) + 2);
    }

    // The jobs of a line alone.
    Scratch<int> jobs_of(int factory) const
    {
        return order_.part(begin_[factory] + 1, length(factory));
    }

    // The gap before a job. It must be in a line.
    Place find(int job) const
    {
        int at = 1, factory = 0;
        while (order_[at] != job)
            ++at;
        while (begin_[factory + 1] < at)
            ++factory;
        return {factory, at - begin_[factory] - 1};
    }

    // The gap before a random job. There must be one.
    Place random_job(Rng &rng) const
    {
        int const index = rng.below(begin_[factories] - factories);
        int factory = 0;
        for (int later = 1; later < factories; ++later)
            factory += static_cast<int>(begin_[later] - later <= index);
        return {factory, index + factory - begin_[factory]};
    }

    Run run_after(Place place, int count) const
    {
        Run run{{}, count};
        for (int at = 0; at < Run::LONGEST; ++at)
            run.jobs[at] = line(place.factory)[place.gap + min(at + 1, count)];
        return run;
    }

    // Takes out so many jobs after a gap, and puts a run in their place.
    DSCHED_APART void splice(Place place, int removed, Run const &run)
    {
        int const first = begin_[place.factory] + place.gap + 1, growth = run.count - removed;
        if (growth != 0)
            shift_together(order_, first + removed, begin_[factories] + 1, growth);
        Team::once([&] {
            known_heads[place.factory] = min(known_heads[place.factory], place.gap);
            known_tails[place.factory] = min(known_tails[place.factory], length(place.factory) - place.gap - removed);
            for (int later = place.factory + 1; growth != 0 && later <= factories; ++later)
                begin_[later] += growth;
            for (int at = 0; at < run.count; ++at)
                order_[first + at] = run[at];
        });
    }

    void clear_jobs()
    {
        forget();
        Team::for_each(factories + 1, [&](int factory) { begin_[factory] = factory; });
    }

    // Reads an individual. Of an invalid one, repeated genes are dropped and missing jobs go last.
    DSCHED_APART void read_jobs(View<int const> const genes)
    {
        forget();
        fill_together(seen_, 0);
        Team::once([&] { take_in(genes); });
    }

  private:
    void forget() const
    {
        fill_together(order_, jobs);
        fill_together(known_heads, 0);
        fill_together(known_tails, 0);
    }

    void take_in(View<int const> const genes) const
    {
        int size = 1, factory = 0;
        begin_[0] = 0;
        for (int at = 0; at < genes.size; ++at)
        {
            int const job = at_most(genes[at], jobs);
            if (job < jobs && seen_[job]++ == 0)
                order_[size++] = job;
            else if (job == jobs && factory + 1 < factories)
                begin_[++factory] = size++;
        }
        for (int job = 0; job < jobs; ++job)
            if (seen_[job] == 0)
                order_[size++] = job;
        while (factory < factories)
            begin_[++factory] = size++;
    }

    // All lines, with no job before, between and after them.
    Scratch<int> order_;
    // Where the entry before each line is, and the last entry.
    Scratch<int> begin_;
    Scratch<int> seen_;
};

} // namespace dsched::flowshop
