// The twins of dsched_jax/kernels/flowshop/insertion.py: best insertion with Taillard's acceleration.
#pragma once

#include "flowshop/lines.h"

namespace dsched::flowshop
{

class Inserter
{
  public:
    // Room for a list of jobs, for a mark on each job and on no job, and for the price of each gap.
    Scratch<int> queue, is_out;
    Scratch<Time> prices;
    Lines lines;

    Inserter(PathTables const &tables, Arena &arena)
        : queue(arena.take<int>(tables.shop.jobs)), is_out(arena.take<int>(tables.shop.jobs + 1)),
          prices(arena.take<Time>(tables.shop.jobs + 1)), lines(tables, arena)
    {
    }

    // Takes out the job after a gap, and returns it.
    int remove(Place place)
    {
        int const job = lines.line(place.factory)[place.gap + 1];
        lines.splice(place, 1, Run{{}, 0});
        return job;
    }

    // Inserts those of the listed jobs that are marked as out, and returns how many they were.
    int insert_missing(View<int const> const listed)
    {
        int count = 0;
        for (Index at = 0; at < listed.size; ++at)
            if (int const job = at_most(listed[at], lines.jobs); is_out[job] != 0)
            {
                insert(job);
                mark(job, 0);
                ++count;
            }
        return count;
    }

    // Puts a job in the first gap where the receiving factory ends earliest: of one factory, or of any.
    DSCHED_APART Place insert(int job, int only = -1)
    {
        Run const run{{job}, 1};
        Place best{max(only, 0), 0};
        Time least = ~Time{0};
        for (int factory = best.factory; factory < (only < 0 ? lines.factories : only + 1); ++factory)
        {
            int const gaps = lines.length(factory) + 1;
            lines.price->insertions(lines, run, {factory, 0, gaps}, prices);
            Time const price = Team::least(gaps, least, [spans = prices](int gap) { return spans[gap]; });
            if (price < least)
                best = {factory, Team::least(gaps, gaps, [=, spans = prices](int gap) {
                            return spans[gap] == price ? gap : gaps;
                        })};
            least = price;
        }
        lines.splice(best, 0, run);
        lines.set_span(best.factory, least);
        return best;
    }

    void mark(int job, int out) const
    {
        Team::once([&] { is_out[job] = out; });
    }

    // Brings the job at `other` of the queue to `at`, and returns it.
    int draw(int at, int other) const
    {
        Team::once([&] { swap(queue[at], queue[other]); });
        return queue[at];
    }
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

    Inserter workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    void run(int lane, Inserter &work) const
    {
        View<int const> const queue = queues[lane];
        int const none = tables.shop.jobs;
        work.lines.load(orders[lane]);
        fill_together(work.is_out, 0);
        for (Index at = 0; at < queue.size; ++at)
            if (int const job = at_most(queue[at], none); job != none && work.is_out[job] == 0)
                work.mark(work.remove(work.lines.find(job)), 1);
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

    Inserter workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    void run(int lane, Inserter &work) const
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
