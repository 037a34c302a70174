// Eight neighbouring changes to one factory's line, priced side by side.
//
// Behind the changed positions all eight have the old jobs again. If a job there leaves every machine at least so much
// later than before, so do all that follow. That bounds the price, and most trials end after a few positions.
#pragma once

#include "flowshop/general.h"
#include "objectives/totals.h"

namespace dsched::flowshop
{

constexpr int CHANGES = 8;
constexpr int NOWHERE = 1 << 29;

// A solution with what its trials read.
struct TimedLines
{
    GeneralShop shop;
    Tariffs tariffs;
    Weighting weights;
    int factories;
    // The jobs with a separator after each factory's, and where each factory's begin.
    Scratch<int> order, begin;
    // By job and machine, when the job leaves. The row of no job says when the machines open.
    Scratch<Time> ends;
    // By job: what it adds to the weighted sum if all that follows it is one unit later.
    Scratch<float> slope;
    // By machine of all factories.
    Scratch<Time> loads;

    DSCHED_BOTH DSCHED_INLINE Scratch<int> line(int factory) const
    {
        return order.part(begin[factory], begin[factory + 1] - begin[factory] - 1);
    }

    DSCHED_BOTH DSCHED_INLINE Scratch<Time> row(int job) const
    {
        return ends.part(Index{job} * shop.machines, shop.machines);
    }

    DSCHED_BOTH DSCHED_INLINE Time end(int job) const
    {
        return row(job)[shop.machines - 1];
    }

    // No job, before the first position.
    DSCHED_BOTH DSCHED_INLINE int before(Scratch<int> const jobs, Index position) const
    {
        return position > 0 ? jobs[position - 1] : shop.jobs;
    }

    DSCHED_BOTH DSCHED_INLINE float cost(int job, Time end) const
    {
        return weights.flow_time * as_float(end) + weights.tardiness * tariffs.tardiness(job, end);
    }
};

struct Trial
{
    int factory = 0;
    // In each change, the job at `out` leaves, `job` comes to `at`, and `other_job` replaces the one at `other_at`.
    int out[CHANGES]{}, at[CHANGES]{}, job[CHANGES]{}, other_at[CHANGES]{}, other_job[CHANGES]{};
    // The new length and how much the line grows; the first changed position; and the next to be priced.
    int length = 0, growth = 0, from = 0, next = 0;
    int previous[CHANGES]{};
    // By machine and change.
    Scratch<Time> free;
    // What the positions so far add to the weighted sum.
    float added[CHANGES]{};
    // Bounds on what the whole line adds, and on its end. They are exact once it is done.
    float least[CHANGES]{}, end[CHANGES]{};

    DSCHED_BOTH void clear(int in_factory)
    {
        factory = in_factory;
        for (int change = 0; change < CHANGES; ++change)
            out[change] = at[change] = other_at[change] = NOWHERE;
    }

    DSCHED_BOTH DSCHED_INLINE int job_at(Scratch<int> const old, int change, int position) const
    {
        if (position == at[change])
            return job[change];
        int const kept = position - static_cast<int>(position > at[change]);
        return position == other_at[change] ? other_job[change] : old[kept + static_cast<int>(kept >= out[change])];
    }

    DSCHED_BOTH bool is_done() const
    {
        return next > length;
    }

    // Prices the changed positions.
    DSCHED_BOTH void begin(TimedLines const &lines)
    {
        Scratch<int> const old = lines.line(factory);
        growth = static_cast<int>(at[0] != NOWHERE) - static_cast<int>(out[0] != NOWHERE);
        length = static_cast<int>(old.size) + growth;
        from = NOWHERE;
        int stop = 0;
        for (int change = 0; change < CHANGES; ++change)
        {
            from = min(min(from, out[change]), min(at[change], other_at[change]));
            stop = max(max(stop, out[change] % NOWHERE), max(at[change] % NOWHERE, other_at[change] % NOWHERE));
        }
        stop = min(stop + 1, length);
        float before = 0;
        for (int position = from; position < stop - growth; ++position)
            before += lines.cost(old[position], lines.end(old[position]));
        int const last = lines.before(old, from);
        for (int change = 0; change < CHANGES; ++change)
        {
            added[change] = -before;
            previous[change] = last;
        }
        Scratch<Time> const row = lines.row(last);
        for (int machine = 0; machine < row.size; ++machine)
        {
            Time const leaves = row[machine];
            for (int change = 0; change < CHANGES; ++change)
                free[machine * CHANGES + change] = leaves;
        }
        for (next = from; next < stop; ++next)
        {
            int jobs[CHANGES];
            for (int change = 0; change < CHANGES; ++change)
                jobs[change] = job_at(old, change, next);
            append_each(lines, jobs);
        }
    }

    // Prices so many more positions, and then bounds the rest.
    DSCHED_BOTH void advance(TimedLines const &lines, int positions)
    {
        Scratch<int> const old = lines.line(factory);
        for (int const stop = min(next + positions, length); next < stop; ++next)
        {
            int const same = old[next - growth];
            int jobs[CHANGES];
            float const before = lines.cost(same, lines.end(same));
            for (int change = 0; change < CHANGES; ++change)
            {
                jobs[change] = same;
                added[change] -= before;
            }
            append_each(lines, jobs);
        }
        if (next < length)
            bound(lines, previous[0], lines.end(lines.before(old, old.size)));
        else
            finish(lines, lines.row(lines.before(old, old.size)));
    }

  private:
    // `end_of(machine, ready, free)` turns when the jobs reach a machine into when they leave it.
    template <class EndOf>
    DSCHED_BOTH DSCHED_INLINE void append(TimedLines const &lines, int const (&jobs)[CHANGES], EndOf end_of)
    {
        Time ready[CHANGES];
        for (int change = 0; change < CHANGES; ++change)
            ready[change] = lines.shop.release[jobs[change]];
        Scratch<Time> const rows = free;
        int const machines = lines.shop.machines;
        for (int machine = 0; machine < machines; ++machine)
        {
            Time was[CHANGES];
            DSCHED_ROLLED
            for (int change = 0; change < CHANGES; ++change)
                was[change] = rows[machine * CHANGES + change];
            end_of(machine, ready, was);
            DSCHED_ROLLED
            for (int change = 0; change < CHANGES; ++change)
                rows[machine * CHANGES + change] = ready[change];
        }
        Time due[CHANGES];
        float weight[CHANGES];
        for (int change = 0; change < CHANGES; ++change)
        {
            due[change] = static_cast<Time>(lines.tariffs.due[jobs[change]]);
            weight[change] = lines.tariffs.weight[jobs[change]];
            previous[change] = jobs[change];
        }
        float const flow_time = lines.weights.flow_time, tardiness = lines.weights.tardiness;
        DSCHED_ROLLED
        for (int change = 0; change < CHANGES; ++change)
            added[change] += flow_time * as_float(ready[change]) +
                             tardiness * (weight[change] * max(difference(ready[change], due[change]), 0.0F));
    }

    // One that is neither the first nor the last, if there is one.
    DSCHED_BOTH DSCHED_INLINE static int third_job(int const (&jobs)[CHANGES])
    {
        int third = jobs[0];
        for (int const own : jobs)
            third = own != jobs[0] && own != jobs[CHANGES - 1] ? own : third;
        return third;
    }

    // The changes mostly have one job at a position, or up to three, whose times are then picked without a lookup.
    DSCHED_BOTH DSCHED_INLINE void append_each(TimedLines const &lines, int const (&jobs)[CHANGES])
    {
        GeneralShop const &shop = lines.shop;
        int const low = jobs[0], middle = third_job(jobs), high = jobs[CHANGES - 1];
        int strays = 0, others = 0, turns = 0;
        for (int change = 0; change < CHANGES; ++change)
        {
            others += static_cast<int>(jobs[change] != low);
            strays += static_cast<int>(jobs[change] != low && jobs[change] != high && jobs[change] != middle);
            turns += static_cast<int>(previous[change] != previous[0]);
        }
        View<Time const> const time = shop.time(factory, low), setup = shop.setup(previous[0], low);
        if (others == 0 && (turns == 0 || !shop.has_setups()))
            append(lines, jobs, [=](int machine, Time(&ready)[CHANGES], Time const(&was)[CHANGES]) {
                Time const own = time[machine], before = setup[machine];
                DSCHED_ROLLED
                for (int change = 0; change < CHANGES; ++change)
                    ready[change] = max(ready[change], was[change] + before) + own;
            });
        else if (strays == 0 && !shop.has_setups())
        {
            View<Time const> const of_middle = shop.time(factory, middle), of_high = shop.time(factory, high);
            append(lines, jobs, [&](int machine, Time(&ready)[CHANGES], Time const(&was)[CHANGES]) {
                Time const first = time[machine], second = of_middle[machine], third = of_high[machine];
                DSCHED_ROLLED
                for (int change = 0; change < CHANGES; ++change)
                {
                    Time const other = jobs[change] == high ? third : second;
                    ready[change] = max(ready[change], was[change]) + (jobs[change] == low ? first : other);
                }
            });
        }
        else
            append_any(lines, jobs);
    }

    DSCHED_BOTH DSCHED_INLINE void append_any(TimedLines const &lines, int const (&jobs)[CHANGES])
    {
        GeneralShop const &shop = lines.shop;
        View<Time const> times[CHANGES], setups[CHANGES];
        for (int change = 0; change < CHANGES; ++change)
        {
            times[change] = shop.time(factory, jobs[change]);
            setups[change] = shop.setup(previous[change], jobs[change]);
        }
        append(lines, jobs, [&](int machine, Time(&ready)[CHANGES], Time const(&was)[CHANGES]) {
            for (int change = 0; change < CHANGES; ++change)
                ready[change] = max(ready[change], was[change] + setups[change][machine]) + times[change][machine];
        });
    }

    DSCHED_BOTH DSCHED_INLINE void bound(TimedLines const &lines, int last_job, Time old_end)
    {
        Scratch<Time> const row = lines.row(last_job), rows = free;
        int delay[CHANGES];
        // A release date may absorb a delay.
        for (int &own : delay)
            own = lines.shop.has_releases() ? 0 : INT32_MAX;
        for (int machine = 0; machine < row.size; ++machine)
        {
            Time const was = row[machine];
            DSCHED_ROLLED
            for (int change = 0; change < CHANGES; ++change)
                delay[change] = min(delay[change], static_cast<int>(rows[machine * CHANGES + change] - was));
        }
        float const slope = lines.slope[last_job];
        DSCHED_ROLLED
        for (int change = 0; change < CHANGES; ++change)
        {
            least[change] = added[change] + slope * static_cast<float>(delay[change]);
            end[change] = max(as_float(old_end) + static_cast<float>(delay[change]), 0.0F);
        }
    }

    DSCHED_BOTH void finish(TimedLines const &lines, Scratch<Time> const old_ends)
    {
        int const machines = lines.shop.machines;
        for (int machine = 0; lines.weights.idle_energy > 0 && machine < machines; ++machine)
        {
            float const price = lines.weights.idle_energy * lines.tariffs.idle_power[factory * machines + machine];
            for (int change = 0; change < CHANGES; ++change)
                added[change] += price * difference(free[machine * CHANGES + change], old_ends[machine]);
        }
        for (int change = 0; change < CHANGES; ++change)
        {
            least[change] = added[change];
            end[change] = as_float(free[(machines - 1) * CHANGES + change]);
        }
        next = length + 1;
    }
};

} // namespace dsched::flowshop
