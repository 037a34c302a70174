// A flow shop with what heads and tails cannot follow: downtime, begun operations, speeds as genes, and transport times
// that differ between the factories. Its lines are timed operation by operation.
//
// Transport needs no lag here. Each machine's clock runs ahead by the trips that follow it, so that a job arrives at
// once and its last end is the true one. dsched_jax/kernels/flowshop/clocks.py shifts the tables.
#pragma once

#include "core/calendar.h"
#include "flowshop/shop.h"

namespace dsched::flowshop
{

struct FullShop : Shop
{
    // It has each operation in each factory.
    Calendar calendar;
    // By factory: when each machine opens on its own clock, and then what is added to the release dates. It may be
    // empty.
    Table<Time const> openings;
    // By job, for each factory in turn or for one if they are alike: each machine's length at each speed. It may be
    // empty.
    Table<Time const> speed_times;
    int speeds = 1;

    explicit FullShop(Call &call) : Shop(call), calendar(call, Index{factories} * operations(), all_machines())
    {
        if (call.has("openings"))
            openings = call.table<Time>("openings", factories, machines() + 1);
        if (!call.has("speed_times"))
            return;
        speed_times = call.table<Time>("speed_times");
        speeds = static_cast<int>(speed_times.width / machines());
        if (speeds == 0 || (speed_times.rows != jobs && speed_times.rows != Index{factories} * jobs))
            Call::refuse("speed_times", "fits neither one factory nor all");
    }

    DSCHED_INLINE int operations() const
    {
        return jobs * machines();
    }

    DSCHED_INLINE bool has_speeds() const
    {
        return speed_times.rows > 0;
    }

    // Of an individual: its order, and with speeds one for each operation.
    int genes() const // NOLINT(bugprone-derived-method-shadowing-base-method)
    {
        return Shop::genes() + (has_speeds() ? operations() : 0);
    }

    DSCHED_INLINE Time opening(int factory, int machine) const
    {
        return openings.rows > 0 ? openings[factory][machine] : 0;
    }

    DSCHED_INLINE Time arrival(int factory, int job) const
    {
        return release(job) + opening(factory, machines());
    }

    DSCHED_INLINE View<Time const> lengths(int factory, int job) const
    {
        return has_speeds() ? speed_times[speed_times.rows > jobs ? factory * jobs + job : job] : time(factory, job);
    }
};

// A job for a timing rule, as `Step` is. `Speeds` holds a gene for each operation of the shop, if it has speeds.
template <class Speeds> struct FullStep
{
    struct Fitted : Operation<Time>
    {
        Calendar const &calendar;
        int number, machine_of_all;
        Time &clear_until;

        // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method)
        DSCHED_INLINE Time start(Time ready, Time free) const
        {
            return calendar.fit(number, machine_of_all, Operation::start(ready, free), setup, time, clear_until);
        }
    };

    FullShop const &shop;
    Speeds speed;
    // By machine, for the calendar.
    Scratch<Time> clear_until;
    int factory, previous, job;
    Time release = shop.arrival(factory, job);

    template <class Visit> DSCHED_INLINE void each_operation(Visit visit) const
    {
        View<Time const> const setups = shop.setup(previous, job), lengths = shop.lengths(factory, job);
        View<bool const> const marks = shop.timing.marks;
        int const machines = shop.machines(), speeds = shop.speeds;
        for (int machine = 0; machine < machines; ++machine)
        {
            int const number = job * machines + machine;
            Time const time = lengths[speeds > 1 ? machine * speeds + at_most(speed[number], speeds - 1) : machine];
            visit(Fitted{{setups[machine], time, machine, marks.size > 0 && marks[machine]},
                         shop.calendar,
                         factory * shop.operations() + number,
                         factory * machines + machine,
                         clear_until[machine]});
        }
    }
};

// The step of each position of a line, to be taken in order. `clear_until` is a row of machines to work in.
template <class Speeds, class Line>
DSCHED_INLINE auto steps_of(FullShop const &shop, Speeds const speed, Scratch<Time> const clear_until, int factory,
                            Line const line)
{
    fill(clear_until, 0U);
    return [&shop, speed, clear_until, factory, line](int at) {
        return FullStep<Speeds>{shop, speed, clear_until, factory, at > 0 ? line[at - 1] : shop.jobs, line[at]};
    };
}

} // namespace dsched::flowshop
