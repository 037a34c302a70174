// A flow shop's tables. Release dates, setups and each factory's own times are data of whichever timing rule it has.
#pragma once

#include "core/arena.h"
#include "flowshop/timing.h"

namespace dsched::flowshop
{

// A job for a timing rule. `setup_and_time(machine)` gives those two of each operation.
template <class T, class SetupAndTime> struct Step
{
    T release;
    int machines;
    View<bool const> marks;
    // Whether the machines are counted from the last one.
    bool mirrored;
    SetupAndTime setup_and_time;

    template <class Visit> DSCHED_INLINE void each_operation(Visit visit) const
    {
        DSCHED_UNROLL_ON_CARD
        for (int at = 0; at < machines; ++at)
            visit(operation(at));
    }

    DSCHED_INLINE Operation<T> operation(int at) const
    {
        int const machine = mirrored ? machines - 1 - at : at;
        auto const [setup, time] = setup_and_time(machine);
        return {setup, time, at, marks.size > 0 && marks[machine]};
    }
};

template <class T> struct Durations
{
    T setup, time;
};

// A job's rows of the tables.
template <class Setups, class Times> struct RowsOfJob
{
    Setups setup;
    Times time;

    DSCHED_INLINE Durations<Time> operator()(int machine) const
    {
        return {DSCHED_CONSTANT(setups, true) ? setup[machine] : 0U, time[machine]};
    }
};

using JobRows = RowsOfJob<View<Time const>, View<Time const>>;

// Job number `jobs` stands for no job. It takes no time, and the setup after it is the first job's.
struct Shop
{
    // By job, for each factory in turn or for one if they are alike.
    Table<Time const> times;
    int jobs, factories;
    // By previous job, next job and machine; empty without setups.
    View<Time const> setups;
    // By job; empty without release dates.
    View<Time const> releases;
    Timing timing;

    // The counts come as shapes, since the host must know them. `factories` has a row for each, with no entries.
    explicit Shop(Call &call)
        : times(call.table<Time>("times")), jobs(static_cast<int>(call.flat<int>("first").size) - 1),
          factories(static_cast<int>(call.table<int>("factories").rows)),
          setups(call.optional<Time>("setups", Index{jobs + 1} * (jobs + 1) * machines())),
          releases(call.optional<Time>("release", jobs + 1)), timing(call, machines())
    {
        if (times.rows != jobs + 1 && times.rows != Index{factories} * (jobs + 1))
            Call::refuse("times", "fits neither one factory nor all");
        call.constants.machines = machines();
        call.constants.setups = has_setups();
        call.constants.releases = has_releases();
    }

    DSCHED_INLINE int machines() const
    {
        return DSCHED_CONSTANT(machines, static_cast<int>(times.width));
    }

    // Of an individual: the jobs, and a separator between two factories.
    int genes() const
    {
        return jobs + factories - 1;
    }

    int all_machines() const
    {
        return factories * machines();
    }

    DSCHED_INLINE bool has_setups() const
    {
        return DSCHED_CONSTANT(setups, setups.size > 0);
    }

    DSCHED_INLINE bool has_releases() const
    {
        return DSCHED_CONSTANT(releases, releases.size > 0);
    }

    DSCHED_INLINE bool factories_differ() const
    {
        return times.rows > jobs + 1;
    }

    DSCHED_INLINE Time release(int job) const
    {
        return has_releases() ? releases[job] : 0;
    }

    DSCHED_INLINE int row_of(int factory, int job) const
    {
        return factories_differ() ? factory * (jobs + 1) + job : job;
    }

    DSCHED_INLINE View<Time const> time(int factory, int job) const
    {
        return row_in(times.flat(), row_of(factory, job));
    }

    // Without setups, the zeros of no job's times.
    DSCHED_INLINE View<Time const> setup(int previous, int job) const
    {
        return has_setups() ? row_in(setups, Index{previous} * (jobs + 1) + job) : row_in(times.flat(), jobs);
    }

    // A card that knows how a row is aligned reads several of its entries at once.
    DSCHED_INLINE View<Time const> row_in(View<Time const> const table, Index row) const
    {
        constexpr int MACHINES = DSCHED_CONSTANT(machines, 1);
        return aligned<sizeof(Time) * min(MACHINES & -MACHINES, 4)>(table.part(row * machines(), machines()));
    }

    template <class T, class SetupAndTime>
    DSCHED_INLINE Step<T, SetupAndTime> step_of(T release, SetupAndTime setup_and_time, bool mirrored = false) const
    {
        return {release, machines(), timing.marks, mirrored, setup_and_time};
    }

    DSCHED_INLINE Step<Time, JobRows> step(int factory, int previous, int job) const
    {
        return step_of(release(job), JobRows{setup(previous, job), time(factory, job)});
    }

    // The job at each position of a line, which holds jobs only.
    template <class Line> DSCHED_INLINE auto steps(int factory, Line const line) const
    {
        return [this, factory, line](int at) { return step(factory, at > 0 ? line[at - 1] : jobs, line[at]); };
    }

    // Machines that open so late never wait for a date, and those that open far apart never wait for a job.
    Time late_opening(int machine) const
    {
        return NEVER / static_cast<Time>(machines()) * (timing.opens_apart() ? machine + 1 : machines());
    }

    // When a line ends. `free` is a row to work in.
    template <class Line> Time span(int factory, Line const line, Scratch<Time> const free) const
    {
        fill(free, 0U);
        Time end = 0;
        for (int at = 0; at < line.size; ++at)
            end = timing.append(free, free, steps(factory, line)(at)).end;
        return end;
    }
};

// What the fast paths read, each laid out as the rule's own header says. Any may be empty.
struct FastTables
{
    View<Short const> job_rows, pair_rows;
    View<Time const> pair_times;
    // One number, so that the tables' shapes do not depend on the times.
    View<int const> entry_bits;
    // Whether every time of a valid schedule fits 16 bits.
    bool narrow;

    explicit FastTables(Call &call)
        : job_rows(call.optional<Short>("job_rows")), pair_rows(call.optional<Short>("pair_rows")),
          pair_times(call.optional<Time>("pair_times")), entry_bits(call.optional<int>("bits", 1)),
          narrow(call.says("narrow"))
    {
        call.constants.narrow = narrow;
    }

    // The fewest bits in which the tables hold the shop's times; 0 if they do not hold them.
    int bits() const
    {
        return entry_bits.size > 0 ? entry_bits[0] : 0;
    }
};

} // namespace dsched::flowshop
