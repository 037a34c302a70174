// Eight neighbouring changes to one factory's line, priced side by side.
//
// Behind the changed positions all eight have the old jobs again. If a job there leaves every machine at least so much
// later than before, so do all that follow. That bounds the price, and most trials end after a few positions.
#pragma once

#include "core/eight.h"
#include "flowshop/orders.h"
#include "flowshop/rows.h"
#include "objectives/totals.h"

namespace dsched::flowshop
{

constexpr int NOWHERE = 1 << 29;

// A solution with what its trials read.
struct TimedLines : Orders
{
    Shop shop;
    ObjectiveTables tables;
    Weighting weights;
    // By job and machine, when the job leaves it free. The row of no job says when the machines open.
    Scratch<Time> heads;
    // By job: what it adds to the weighted sum if all that follows it is one unit later.
    Scratch<float> slope;
    // By machine of all factories: its work, its first start and its last end.
    Scratch<Time> loads, first_starts, last_ends;

    TimedLines(Shop const &shop, ObjectiveTables const &tables, Arena &arena)
        : Orders(shop.jobs, shop.factories, arena), shop(shop), tables(tables),
          heads(arena.take<Time>(Index{jobs + 1} * shop.machines())), slope(arena.take<float>(jobs)),
          loads(arena.take<Time>(shop.all_machines())), first_starts(arena.take<Time>(loads.size)),
          last_ends(arena.take<Time>(loads.size))
    {
    }

    DSCHED_INLINE Scratch<Time> row(int job) const
    {
        return heads.part(Index{job} * shop.machines(), shop.machines());
    }

    DSCHED_INLINE Time end(int job) const
    {
        return row(job)[shop.machines() - 1];
    }

    DSCHED_INLINE float cost(int job) const
    {
        return (weights.flow_time + weights.weighted_flow_time * tables.weight[job]) * as_float(end(job)) +
               weights.tardiness * tables.tardiness(job, end(job));
    }
};

struct Trial
{
    using Jobs = ByChange<int>;

    int factory = 0;
    // In each change, the job at `out` leaves, `job` comes to `at`, and `other_job` replaces the one at `other_at`.
    Jobs out{}, at{}, job{}, other_at{}, other_job{};
    // The new length and how much the line grows; the first position that is priced; and the next.
    int length = 0, growth = 0, from = 0, next = 0;
    Jobs previous{};
    // By machine.
    OwnRow<Eight> free, spare;
    // What the positions so far add to the weighted sum.
    ByChange<float> added{};
    // Bounds on what the whole line adds, and on its end. They are exact once it is done.
    ByChange<float> least{}, end{};

    void clear(int in_factory)
    {
        factory = in_factory;
        for (int const change : OwnChanges{})
            out[change] = at[change] = other_at[change] = NOWHERE;
    }

    bool is_done() const
    {
        return next > length;
    }

    // Prices the changed positions.
    void begin(TimedLines const &lines)
    {
        Scratch<int> const old = lines.jobs_of(factory);
        growth = static_cast<int>(at.of(0) != NOWHERE) - static_cast<int>(out.of(0) != NOWHERE);
        length = static_cast<int>(old.size) + growth;
        int const stop = find_changed_positions(lines);
        float before = 0;
        for (int position = from; position < stop - growth; ++position)
            before += lines.cost(old[position]);
        int const last = lines.line(factory)[from];
        for (int const change : OwnChanges{})
        {
            added[change] = -before;
            previous[change] = last;
        }
        Scratch<Time> const row = lines.row(last);
        DSCHED_UNROLL_ON_CARD
        for (int machine = 0; machine < row.size; ++machine)
            free[machine] = eight_times(row[machine]);
        if (lines.shop.timing.pushes())
            open(lines, old);
        for (next = from; next < stop; ++next)
        {
            Jobs jobs;
            for (int const change : OwnChanges{})
                jobs[change] = job_at(old, change, next);
            append(lines, jobs);
        }
    }

    // Prices so many more positions, and then bounds the rest.
    void advance(TimedLines const &lines, int positions)
    {
        Scratch<int> const old = lines.jobs_of(factory);
        for (int const stop = min(next + positions, length); next < stop; ++next)
        {
            int const same = old[next - growth];
            Jobs jobs;
            float const before = lines.cost(same);
            for (int const change : OwnChanges{})
            {
                jobs[change] = same;
                added[change] -= before;
            }
            append(lines, jobs);
        }
        if (next < length)
            bound(lines, previous.of(0), lines.end(old[old.size - 1]));
        else
            finish(lines);
    }

  private:
    static DSCHED_INLINE View<Eight> machines_of(TimedLines const &lines, OwnRow<Eight> const &row)
    {
        return row.part(0, lines.shop.machines());
    }

    DSCHED_INLINE int job_at(Scratch<int> const old, int change, int position) const
    {
        if (position == at[change])
            return job[change];
        int const kept = position - static_cast<int>(position > at[change]);
        return position == other_at[change] ? other_job[change] : old[kept + static_cast<int>(kept >= out[change])];
    }

    // Sets `from`, and returns the position after the last that differs.
    int find_changed_positions(TimedLines const &lines)
    {
        from = 0;
        if (lines.shop.timing.pushes())
            return length;
        // The idle energy needs the last job's ends.
        from = lines.weights.idle_energy > 0 ? max(length - 1, 0) : NOWHERE;
        ByChange<int> first, last;
        for (int const change : OwnChanges{})
        {
            first[change] = min(out[change], min(at[change], other_at[change]));
            last[change] = max(out[change] % NOWHERE, max(at[change] % NOWHERE, other_at[change] % NOWHERE));
        }
        int stop = 0;
        for (int change = 0; change < CHANGES; ++change)
        {
            from = min(from, first.of(change));
            stop = max(stop, last.of(change));
        }
        return min(stop + 1, length);
    }

    static DSCHED_INLINE Eight releases(Shop const &shop, Jobs const &jobs)
    {
        return shop.has_releases() ? eight_of([&](int change) { return shop.release(jobs[change]); }) : Eight{};
    }

    // The setups and times of any eight jobs.
    struct AnyJobs
    {
        ByChange<JobRows> rows;

        DSCHED_INLINE Durations<Eight> operator()(int machine) const
        {
            return {eight_of([&](int change) { return rows[change](machine).setup; }),
                    eight_of([&](int change) { return rows[change].time[machine]; })};
        }
    };

    // Calls `use(step)`. The changes mostly have one job at a position, or up to three, whose times are then picked
    // without a lookup.
    template <class Use> DSCHED_INLINE void with_step(Shop const &shop, Jobs const &jobs, Use use) const
    {
        if constexpr (ON_CARD)
            return use(any_step(shop, previous, jobs));
        int const low = jobs[0], high = jobs[CHANGES - 1];
        int middle = low, strays = 0, others = 0, turns = 0;
        for (int const own : jobs.entries)
            middle = own != low && own != high ? own : middle;
        for (int const change : OwnChanges{})
        {
            others += static_cast<int>(jobs[change] != low);
            strays += static_cast<int>(jobs[change] != low && jobs[change] != high && jobs[change] != middle);
            turns += static_cast<int>(previous[change] != previous[0]);
        }
        View<Time const> const time = shop.time(factory, low), setup = shop.setup(previous[0], low);
        if (others == 0 && (turns == 0 || !shop.has_setups()))
            use(shop.step_of(eight_times(shop.release(low)), [=](int machine) {
                return Durations<Eight>{eight_times(setup[machine]), eight_times(time[machine])};
            }));
        else if (strays == 0 && !shop.has_setups())
        {
            View<Time const> const of_middle = shop.time(factory, middle), of_high = shop.time(factory, high);
            Eight const keys = eight_of([&](int change) { return static_cast<Time>(jobs[change]); });
            use(shop.step_of(releases(shop, jobs), [=](int machine) {
                Eight const other =
                    where_equal(keys, high, eight_times(of_high[machine]), eight_times(of_middle[machine]));
                return Durations<Eight>{Eight{}, where_equal(keys, low, eight_times(time[machine]), other)};
            }));
        }
        else
            use(any_step(shop, previous, jobs));
    }

    DSCHED_INLINE Step<Eight, AnyJobs> any_step(Shop const &shop, Jobs const &before, Jobs const &jobs) const
    {
        AnyJobs any;
        for (int const change : OwnChanges{})
            any.rows[change] = {shop.setup(before[change], jobs[change]), shop.time(factory, jobs[change])};
        return shop.step_of(releases(shop, jobs), any);
    }

    DSCHED_APART void open(TimedLines const &lines, Scratch<int> const old) const
    {
        lines.shop.timing.open(machines_of(lines, free), machines_of(lines, spare), length, [&](int position) {
            Jobs before, jobs;
            for (int const change : OwnChanges{})
            {
                before[change] = position > 0 ? job_at(old, change, position - 1) : lines.jobs;
                jobs[change] = job_at(old, change, position);
            }
            return any_step(lines.shop, before, jobs);
        });
    }

    DSCHED_APART void append(TimedLines const &lines, Jobs const &jobs)
    {
        auto const rows = machines_of(lines, free);
        Eight ends{};
        if (lines.weights.idle_energy > 0 && (next == 0 || next == length - 1))
            ends = append_at_an_end(lines, jobs);
        else
            with_step(lines.shop, jobs,
                      [&](auto const &step) { ends = lines.shop.timing.append(rows, rows, step).end; });
        ByChange<Time> const completion = by_change(ends);
        ByChange<Time> due;
        ByChange<float> weight;
        for (int const change : OwnChanges{})
        {
            due[change] = static_cast<Time>(lines.tables.due[jobs[change]]);
            weight[change] = lines.tables.weight[jobs[change]];
            previous[change] = jobs[change];
        }
        float const flow_time = lines.weights.flow_time, tardiness = lines.weights.tardiness;
        float const weighted = lines.weights.weighted_flow_time;
        DSCHED_ROLLED
        for (int const change : OwnChanges{})
            added[change] += (flow_time + weighted * weight[change]) * as_float(completion[change]) +
                             tardiness * (weight[change] * max(difference(completion[change], due[change]), 0.0F));
    }

    // A line's first job decides when its machines begin to use idle power, and its last job when they stop.
    DSCHED_APART Eight append_at_an_end(TimedLines const &lines, Jobs const &jobs)
    {
        auto const note = [&](int machine, Eight const starts, Eight const ends) {
            int const number = factory * lines.shop.machines() + machine;
            float const price = lines.weights.idle_energy * lines.tables.idle_power[number];
            Eight const earlier = next == 0 ? eight_times(lines.first_starts[number]) - starts : Eight{};
            Eight const later = next == length - 1 ? ends - eight_times(lines.last_ends[number]) : Eight{};
            ByChange<Time> const longer = by_change(earlier + later);
            for (int const change : OwnChanges{})
                added[change] += price * as_float(longer[change]);
        };
        auto const rows = machines_of(lines, free);
        return lines.shop.timing.append(rows, rows, any_step(lines.shop, previous, jobs), note).end;
    }

    DSCHED_INLINE void bound(TimedLines const &lines, int last_job, Time old_end)
    {
        Scratch<Time> const row = lines.row(last_job);
        // The least delay of any machine is NEVER less this. A release date may absorb a delay.
        Eight headroom = eight_times(lines.shop.has_releases() ? NEVER : 0);
        DSCHED_UNROLL_ON_CARD
        for (int machine = 0; machine < row.size; ++machine)
            headroom = max(headroom, eight_times(row[machine] + NEVER) - free[machine]);
        ByChange<Time> const room = by_change(headroom);
        float const slope = lines.slope[last_job];
        DSCHED_ROLLED
        for (int const change : OwnChanges{})
        {
            float const delay = difference(NEVER, room[change]);
            least[change] = added[change] + slope * delay;
            end[change] = max(as_float(old_end) + delay, 0.0F);
        }
    }

    void finish(TimedLines const &lines)
    {
        int const machines = lines.shop.machines();
        // The machines of a line that is left empty use no power.
        float saved = 0;
        for (int number = factory * machines; length == 0 && number < (factory + 1) * machines; ++number)
            saved += lines.weights.idle_energy * lines.tables.idle_power[number] *
                     difference(lines.last_ends[number], lines.first_starts[number]);
        for (int const change : OwnChanges{})
        {
            least[change] = added[change] - saved;
            end[change] = as_float(by_change(free[machines - 1])[change]);
        }
        next = length + 1;
    }
};

} // namespace dsched::flowshop
