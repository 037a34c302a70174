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
};

class Orders
{
  public:
    int jobs, factories;
    // For a pricer: how many jobs at the front of each line have kept their heads, and how many at its back their
    // tails.
    Scratch<int> known_heads, known_tails;

    DSCHED_BOTH Orders(int jobs, int factories, Arena &arena)
        : jobs(jobs), factories(factories), known_heads(arena.take<int>(factories)),
          known_tails(arena.take<int>(factories)), order_(arena.take<int>(jobs + factories + 1)),
          begin_(arena.take<int>(factories + 1)), seen_(arena.take<int>(jobs))
    {
    }

    DSCHED_BOTH DSCHED_APART void write(View<int> const genes) const
    {
        copy(genes, order_.part(1, genes.size));
        for (int factory = 1; factory < factories; ++factory)
            genes[begin_[factory] - 1] = jobs + factory - 1;
    }

    DSCHED_BOTH int length(int factory) const
    {
        return begin_[factory + 1] - begin_[factory] - 1;
    }

    // The jobs of a line, with no job at either end: gap g lies between the entries g and g + 1.
    DSCHED_BOTH Scratch<int> line(int factory) const
    {
        return order_.part(begin_[factory], length(factory) + 2);
    }

    // The jobs of a line alone.
    DSCHED_BOTH Scratch<int> jobs_of(int factory) const
    {
        return order_.part(begin_[factory] + 1, length(factory));
    }

    // The gap before a job. It must be in a line.
    DSCHED_BOTH Place find(int job) const
    {
        int at = 1, factory = 0;
        while (order_[at] != job)
            ++at;
        while (begin_[factory + 1] < at)
            ++factory;
        return {factory, at - begin_[factory] - 1};
    }

    // The gap before a random job. There must be one.
    DSCHED_BOTH Place random_job(Rng &rng) const
    {
        int const index = rng.below(begin_[factories] - factories);
        int factory = 0;
        for (int later = 1; later < factories; ++later)
            factory += static_cast<int>(begin_[later] - later <= index);
        return {factory, index + factory - begin_[factory]};
    }

    DSCHED_BOTH Run run_after(Place place, int count) const
    {
        Run run{{}, count};
        for (int at = 0; at < Run::LONGEST; ++at)
            run.jobs[at] = line(place.factory)[place.gap + min(at + 1, count)];
        return run;
    }

    // Takes out so many jobs after a gap, and puts a run in their place.
    DSCHED_BOTH DSCHED_APART void splice(Place place, int removed, Run const &run)
    {
        known_heads[place.factory] = min(known_heads[place.factory], place.gap);
        known_tails[place.factory] = min(known_tails[place.factory], length(place.factory) - place.gap - removed);
        int const first = begin_[place.factory] + place.gap + 1, growth = run.count - removed;
        if (growth != 0)
        {
            shift(order_, first + removed, begin_[factories] + 1, growth);
            for (int later = place.factory + 1; later <= factories; ++later)
                begin_[later] += growth;
        }
        for (int at = 0; at < run.count; ++at)
            order_[first + at] = run.jobs[at];
    }

    DSCHED_BOTH void clear_jobs()
    {
        fill(order_, jobs);
        for (int factory = 0; factory <= factories; ++factory)
            begin_[factory] = factory;
        fill(known_heads, 0);
        fill(known_tails, 0);
    }

    // Reads an individual. Of an invalid one, repeated genes are dropped and missing jobs go last.
    DSCHED_BOTH DSCHED_APART void read_jobs(View<int const> const genes)
    {
        fill(seen_, 0);
        fill(order_, jobs);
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
        fill(known_heads, 0);
        fill(known_tails, 0);
    }

  private:
    // All lines, with no job before, between and after them.
    Scratch<int> order_;
    // Where the entry before each line is, and the last entry.
    Scratch<int> begin_;
    Scratch<int> seen_;
};

} // namespace dsched::flowshop
