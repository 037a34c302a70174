// One flow shop solution as a line of jobs in each factory, with heads and tails that are updated on demand.
#pragma once

#include "core/rng.h"
#include "flowshop/paths.h"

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

template <class Paths> class Lines
{
  public:
    Paths paths;
    int jobs, factories;
    // Each line's makespan. Whoever edits a line sets it.
    Scratch<Time> spans;

    DSCHED_BOTH Lines(SearchTables const &tables, int factories, Arena &arena)
        : paths(tables, arena), jobs(tables.shop.jobs), factories(factories), spans(arena.take<Time>(factories)),
          order_(arena.take<int>(jobs + factories + 1)), begin_(arena.take<int>(factories + 1)),
          known_heads_(arena.take<int>(factories)), known_tails_(arena.take<int>(factories)),
          seen_(arena.take<int>(jobs))
    {
    }

    // Reads an individual. Of an invalid one, repeated genes are dropped and missing jobs go last.
    template <class Genes> DSCHED_BOTH void read(Genes const genes)
    {
        paths.clear();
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
        fill(known_heads_, 0);
        fill(known_tails_, 0);
        for (factory = 0; factory < factories; ++factory)
            measure({factory, length(factory) / 2});
    }

    template <class Genes> DSCHED_BOTH void write(Genes const genes) const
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

    DSCHED_BOTH Time makespan() const
    {
        return largest(spans);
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

    // Updates the heads of the jobs before one gap and the tails of those after another.
    DSCHED_BOTH void update(int factory, int heads_before, int tails_after)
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

    // Takes out so many jobs after a gap, and puts a run in their place.
    DSCHED_BOTH void splice(Place place, int removed, Run const &run)
    {
        known_heads_[place.factory] = min(known_heads_[place.factory], place.gap);
        known_tails_[place.factory] = min(known_tails_[place.factory], length(place.factory) - place.gap - removed);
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

  private:
    // All lines, with no job before, between and after them.
    Scratch<int> order_;
    // Where the entry before each line is, and the last entry.
    Scratch<int> begin_;
    // How many heads from the front of each line are up to date, and how many tails from its back.
    Scratch<int> known_heads_, known_tails_;
    Scratch<int> seen_;
};

} // namespace dsched::flowshop
