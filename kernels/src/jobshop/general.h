// A job shop that may have release dates and setups, and its decoders. All in 32 bits.
#pragma once

#include "core/arena.h"
#include "jobshop/shop.h"

namespace dsched::jobshop
{

constexpr int NO_OPERATION = -1;

struct GeneralShop : Shop
{
    View<Time const> release;
    // Each operation's row and column in a matrix of setups.
    View<int const> setup_row;
    // The rows of each machine's matrix in turn, the same in every factory; none without setups.
    Table<Time const> setups;
    int setup_size;

    explicit GeneralShop(Call &call)
        : Shop(call), release(call.flat<Time>()), setup_row(call.flat<int>()), setups(call.table<Time>()),
          setup_size(static_cast<int>(setups.width))
    {
    }

    DSCHED_BOTH DSCHED_INLINE bool has_setups() const
    {
        return setups.rows > 0;
    }

    // `machine` counts within its factory. After no operation comes the setup of a machine's first.
    DSCHED_BOTH DSCHED_INLINE Time setup(int machine, int previous, int operation) const
    {
        if (!has_setups())
            return 0;
        int const from = setup_row[previous == NO_OPERATION ? operation : previous];
        return setups[Index{machine} * setup_size + from][setup_row[operation]];
    }
};

enum class Placing : std::uint8_t
{
    Earliest,
    Workload,
    Active,
    SemiActive,
};

struct GeneralDecode
{
    GeneralShop shop;
    Placing rule;
    Population<int const> population;
    Output output;
    // The makespan, each job's end, or each operation's end.
    Table<Time> ends;
    // For a timetable, each operation's start and machine. For the loads, each machine's work, and the time from its
    // first start to its last end.
    Table<Time> second, third;
    int lanes;

    struct Work
    {
        // By job.
        Scratch<int> next;
        Scratch<Time> ready;
        // By machine.
        Scratch<int> last;
        Scratch<Time> load, first_start;
        // By operation: the one before it on its machine, and its times.
        Scratch<int> earlier;
        Scratch<Time> start, end;
    };

    GeneralDecode(Call &call, Placing rule)
        : shop(call), rule(rule), output(static_cast<Output>(call.option)), lanes(call.lanes())
    {
        population.sequence = call.table<int>();
        population.factory = call.table<int>();
        population.choice = takes_choices() ? call.table<int>() : population.sequence;
        ends = call.result<Time>();
        if (output == Output::Timetable || output == Output::Loads)
        {
            second = call.result<Time>();
            third = call.result<Time>();
        }
    }

    DSCHED_BOTH bool takes_choices() const
    {
        return rule == Placing::Active || rule == Placing::SemiActive;
    }

    DSCHED_BOTH Work workspace(Arena &arena) const
    {
        return {arena.take<int>(shop.jobs),
                arena.take<Time>(shop.jobs),
                arena.take<int>(shop.all_machines()),
                arena.take<Time>(shop.all_machines()),
                arena.take<Time>(shop.all_machines()),
                arena.take<int>(shop.operations),
                arena.take<Time>(shop.operations),
                arena.take<Time>(shop.operations)};
    }

    // `machine` counts within its factory.
    DSCHED_BOTH DSCHED_INLINE Time start_after(Work const &work, int machine, int previous, int operation,
                                               Time ready) const
    {
        return max(ready,
                   (previous == NO_OPERATION ? 0 : work.end[previous]) + shop.setup(machine, previous, operation));
    }

    // The option that `earliest` or `workload` takes.
    DSCHED_BOTH DSCHED_INLINE int picked(Work const &work, int factory, int operation, Time ready) const
    {
        int const row = shop.row(factory, operation);
        std::uint64_t least = UINT64_MAX;
        int best = 0;
        for (int option = 0; option < shop.option_count[row]; ++option)
        {
            int const machine = shop.option_machine[row][option], local = machine - factory * shop.machines;
            Time const time = shop.option_time[row][option];
            std::uint64_t const key =
                rule == Placing::Workload
                    ? work.load[machine] + time
                    : std::uint64_t{start_after(work, local, work.last[machine], operation, ready) + time} << 32 | time;
            best = key < least ? option : best;
            least = min(key, least);
        }
        return best;
    }

    // The operation before which this one first fits, if there is one. With setups it must start earlier than that one.
    DSCHED_BOTH DSCHED_INLINE int gap_for(Work const &work, int local, int last, int operation, Time ready,
                                          Time time) const
    {
        int fit = NO_OPERATION;
        for (int next = last; next != NO_OPERATION && work.start[next] >= ready + time; next = work.earlier[next])
        {
            Time const start = start_after(work, local, work.earlier[next], operation, ready);
            bool const fits = start + time + shop.setup(local, operation, next) <= work.start[next];
            fit = fits && (start < work.start[next] || !shop.has_setups()) ? next : fit;
        }
        return fit;
    }

    DSCHED_BOTH DSCHED_INLINE int place(Work const &work, int lane, int job, int operation) const
    {
        int const factory = at_most(population.factory[lane][job], shop.factories - 1);
        int const row = shop.row(factory, operation);
        Time const ready = work.ready[job];
        int const option = takes_choices() ? shop.option(row, population.choice[lane][operation])
                                           : picked(work, factory, operation, ready);
        int const machine = shop.option_machine[row][option], local = machine - factory * shop.machines;
        Time const time = shop.option_time[row][option];
        int const next =
            rule == Placing::Active ? gap_for(work, local, work.last[machine], operation, ready, time) : NO_OPERATION;
        int &link = next == NO_OPERATION ? work.last[machine] : work.earlier[next];
        Time const start = start_after(work, local, link, operation, ready);
        work.earlier[operation] = link;
        link = operation;
        work.start[operation] = start;
        work.ready[job] = work.end[operation] = start + time;
        work.load[machine] += time;
        work.first_start[machine] = min(work.first_start[machine], start);
        return machine;
    }

    DSCHED_BOTH void run(int lane, Work const &work) const
    {
        copy(work.next, shop.first.part(0, shop.jobs));
        copy(work.ready, shop.release);
        fill(work.last, NO_OPERATION);
        fill(work.load, 0U);
        fill(work.first_start, UINT32_MAX);
        if (output == Output::Timetable)
        {
            fill(work.start, 0U);
            fill(work.end, 0U);
            fill(third[lane], 0U);
        }
        for (int at = 0; at < shop.operations; ++at)
        {
            int const job = at_most(population.sequence[lane][at], shop.jobs - 1), operation = work.next[job];
            if (operation == shop.first[job + 1])
                continue;
            work.next[job] = operation + 1;
            int const machine = place(work, lane, job, operation);
            if (output == Output::Timetable)
                third[lane][operation] = machine;
        }
        write(lane, work);
    }

    DSCHED_BOTH void write(int lane, Work const &work) const
    {
        if (output == Output::Makespan)
            ends[lane][0] = largest(work.ready);
        else
            copy(ends[lane], output == Output::Timetable ? work.end : work.ready);
        if (output == Output::Timetable || output == Output::Loads)
            copy(second[lane], output == Output::Timetable ? work.start : work.load);
        for (int machine = 0; output == Output::Loads && machine < shop.all_machines(); ++machine)
        {
            int const last = work.last[machine];
            third[lane][machine] = last == NO_OPERATION ? 0 : work.end[last] - work.first_start[machine];
        }
    }
};

} // namespace dsched::jobshop
