// The twin of `react` in dsched_jax/kernels/flowshop/reactions.py: the four reactions of Bargaoui 2017.
#pragma once

#include "flowshop/insertion.h"

namespace dsched::flowshop
{

struct React
{
    static constexpr int ON_WALL = 0, LEFT_PART = 1, RIGHT_PART = 2, INTERMOLECULAR = 3, SYNTHESIS = 4;

    PathTables tables;
    View<int const> longest_first;
    Table<int const> molecules, partners;
    Setting<int> kinds;
    Setting<std::uint32_t> seeds;
    Table<int> products;
    Table<Time> makespans;
    Table<int> insertions;
    int lanes;

    explicit React(Call &call)
        : tables(call), longest_first(call.flat<int>("longest_first", tables.shop.jobs)),
          molecules(call.row_per_lane<int>("own", tables.shop.genes())),
          partners(call.row_per_lane<int>("partner", molecules.width)), kinds(call.setting<int>("kind")),
          seeds(call.setting<std::uint32_t>("seed")), products(call.result<int>("order", molecules.width)),
          makespans(call.result<Time>("makespan", 1)), insertions(call.result<int>("insertions", 1)),
          lanes(call.lanes())
    {
    }

    Inserter workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    void run(int lane, Inserter &work) const
    {
        int const kind = kinds[lane];
        int made = 0;
        auto const report = [&](Time makespan) {
            Team::once([&] {
                makespans[lane][0] = makespan;
                insertions[lane][0] = made;
            });
        };
        if (kind < ON_WALL || kind > SYNTHESIS)
        {
            copy_together(products[lane], molecules[lane]);
            report(0);
            return;
        }
        work.lines.load(molecules[lane]);
        if (kind == ON_WALL)
            made = hit_wall(work, seeds[lane]);
        else if (kind == INTERMOLECULAR)
            made = rebuild(work, seeds[lane]);
        else
        {
            cut(work, seeds[lane], kind != RIGHT_PART);
            if (kind == SYNTHESIS)
                append_missing(work, partners[lane]);
            // Of a synthesis, only jobs that an invalid partner lacks are still out.
            made = work.insert_missing(longest_first);
        }
        work.lines.measure_all();
        work.lines.write(products[lane]);
        report(work.lines.makespan());
    }

  private:
    // Reinserts the critical factory's jobs one by one in a random order, until the makespan falls.
    static int hit_wall(Inserter &work, std::uint32_t seed)
    {
        Lines &lines = work.lines;
        lines.measure_all();
        Time const before = lines.makespan();
        int const factory = lines.critical(), count = lines.length(factory);
        copy_together(work.queue, lines.jobs_of(factory));
        int done = 0;
        for (; done < count && lines.makespan() >= before; ++done)
        {
            int const job = work.draw(done, done + hashed_below(seed, done, count - done));
            Place const place = lines.find(job);
            work.remove(place);
            lines.measure(place);
            work.insert(job);
        }
        return done;
    }

    // Takes out a job of each factory and then others, up to half of all, and inserts them again in that order.
    static int rebuild(Inserter &work, std::uint32_t seed)
    {
        Lines &lines = work.lines;
        int const jobs = lines.jobs, factories = lines.factories;
        int out = 0;
        for (int factory = 0; factory < factories; ++factory)
            if (lines.length(factory) > 0)
            {
                int const job = work.remove({factory, hashed_below(seed, factory, lines.length(factory))});
                Team::once([&] { work.queue[out] = job; });
                ++out;
            }
        for (int factory = 0, end = out; factory < factories; end += lines.length(factory++))
            copy_together(work.queue.from(end), lines.jobs_of(factory));
        int const total = min(jobs, factories + hashed_below(seed, factories, jobs / 2 - factories + 1));
        for (; out < total; ++out)
            work.remove(lines.find(work.draw(out, out + hashed_below(seed, factories + 1 + out, jobs - out))));
        for (int at = 0; at < total; ++at)
            work.insert(work.queue[at]);
        return total;
    }

    // Cuts each line at a random gap, and keeps one side.
    static void cut(Inserter &work, std::uint32_t seed, bool keeps_left)
    {
        Lines &lines = work.lines;
        fill_together(work.is_out, 0);
        for (int factory = 0; factory < lines.factories; ++factory)
        {
            int const length = lines.length(factory), left = min(length, 1 + hashed_below(seed, factory, length - 1));
            int const first = keeps_left ? left : 0, count = keeps_left ? length - left : left;
            Team::for_each(count, [&](int at) { work.is_out[lines.jobs_of(factory)[first + at]] = 1; });
            lines.splice({factory, first}, count, Run{{}, 0});
        }
    }

    // The jobs that are out follow in the factory and the order that the partner gives them.
    static void append_missing(Inserter &work, View<int const> const partner)
    {
        Lines &lines = work.lines;
        for (int at = 0, factory = 0; at < partner.size; ++at)
        {
            int const job = at_most(partner[at], lines.jobs);
            if (job == lines.jobs)
                factory = min(factory + 1, lines.factories - 1);
            else if (work.is_out[job] != 0)
                lines.splice({factory, lines.length(factory)}, 0, Run{{job}, 1});
            work.mark(job, 0);
        }
    }
};

} // namespace dsched::flowshop
