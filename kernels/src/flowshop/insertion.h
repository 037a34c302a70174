// The twins of dsched_jax/kernels/flowshop/insertion.py: best insertion with Taillard's acceleration.
#pragma once

#include "flowshop/lines.h"

namespace dsched::flowshop
{

class Inserter
{
  public:
    Lines lines;
    // Room for a list of jobs, and for a mark on each job and on no job.
    Scratch<int> queue, is_out;

    DSCHED_BOTH Inserter(PathTables const &tables, Arena &arena)
        : lines(tables, arena), queue(arena.take<int>(tables.shop.jobs)), is_out(arena.take<int>(tables.shop.jobs + 1)),
          prices_(arena.take<Time>(tables.shop.jobs + 1))
    {
    }

    // Takes out the job after a gap, and returns it.
    DSCHED_BOTH int remove(Place place)
    {
        int const job = lines.line(place.factory)[place.gap + 1];
        lines.splice(place, 1, Run{{}, 0});
        return job;
    }

    // Inserts those of the listed jobs that are marked as out, and returns how many they were.
    DSCHED_BOTH int insert_missing(View<int const> const listed)
    {
        int count = 0;
        for (Index at = 0; at < listed.size; ++at)
            if (int const job = at_most(listed[at], lines.jobs); is_out[job] != 0)
            {
                insert(job);
                is_out[job] = 0;
                ++count;
            }
        return count;
    }

    // Puts a job in the first gap where the receiving factory ends earliest: of one factory, or of any.
    DSCHED_BOTH DSCHED_APART Place insert(int job, int only = -1)
    {
        Run const run{{job}, 1};
        Place best{max(only, 0), 0};
        Time least = ~Time{0};
        for (int factory = best.factory; factory < (only < 0 ? lines.factories : only + 1); ++factory)
        {
            int const gaps = lines.length(factory) + 1;
            lines.price->insertions(lines, run, {factory, 0, gaps}, prices_);
            for (int gap = 0; gap < gaps; ++gap)
                if (prices_[gap] < least)
                {
                    least = prices_[gap];
                    best = {factory, gap};
                }
        }
        lines.splice(best, 0, run);
        lines.spans[best.factory] = least;
        return best;
    }

  private:
    Scratch<Time> prices_;
};

// Takes out the jobs of a queue, and inserts them again in that order.
struct Reinsert
{
    PathTables tables;
    Table<int const> orders, queues;
    Table<int> results;
    int lanes;

    explicit Reinsert(Call &call)
        : tables(call), orders(call.row_per_lane<int>("order", tables.shop.genes())),
          queues(call.row_per_lane<int>("queue")), results(call.result<int>("result", orders.width)),
          lanes(call.lanes())
    {
    }

    DSCHED_BOTH Inserter workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    DSCHED_BOTH void run(int lane, Inserter &work) const
    {
        View<int const> const queue = queues[lane];
        int const none = tables.shop.jobs;
        work.lines.load(orders[lane]);
        fill(work.is_out, 0);
        for (Index at = 0; at < queue.size; ++at)
            if (int const job = at_most(queue[at], none); job != none && work.is_out[job] == 0)
                work.is_out[work.remove(work.lines.find(job))] = 1;
        work.insert_missing(queue);
        work.lines.write(results[lane]);
    }
};

// NEH2_en: a job for each factory, and after each insertion a neighbour moves within its line.
struct Neh2En
{
    PathTables tables;
    View<int const> queue;
    Setting<std::uint32_t> seeds;
    Table<int> results;
    int lanes;

    explicit Neh2En(Call &call)
        : tables(call), queue(call.flat<int>("longest_first", tables.shop.jobs)),
          seeds(call.setting<std::uint32_t>("seed")), results(call.result<int>("result", tables.shop.genes())),
          lanes(call.lanes())
    {
    }

    DSCHED_BOTH Inserter workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    DSCHED_BOTH void run(int lane, Inserter &work) const
    {
        Lines &lines = work.lines;
        lines.clear();
        for (int index = 0; index < queue.size; ++index)
        {
            Place const place = work.insert(queue[index], index < lines.factories ? index : -1);
            int const last = lines.length(place.factory) - 1;
            bool const left = place.gap == last || (place.gap > 0 && hashed_below(seeds[lane], index, 2) == 0);
            Place const beside{place.factory, clamp(place.gap + (left ? -1 : 1), 0, last)};
            work.insert(work.remove(beside), beside.factory);
        }
        lines.write(results[lane]);
    }
};

} // namespace dsched::flowshop
