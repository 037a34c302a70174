// The four ways to place an operation, and the walk along a sequence that they share. All in 32 bits.
#pragma once

#include "core/arena.h"
#include "jobshop/shop.h"

namespace dsched::jobshop
{

// An operation that is to be placed: its row of the option tables, when and on which machine its job is ready to leave,
// and the individual's choice.
struct Pending
{
    int operation, row;
    Time ready;
    int origin, choice;
};

struct Placement
{
    int machine;
    Time start, end;
};

// The end of each machine's last operation, and with setups that operation.
struct Appending
{
    static constexpr bool TAKES_CHOICES = false;

    Scratch<Time> free;
    Scratch<int> last;

    Appending(Shop const &shop, Arena &arena)
        : free(arena.take<Time>(shop.all_machines())),
          last(arena.take<int>(shop.timing.has_setups() ? shop.all_machines() : 0))
    {
    }

    void clear() const
    {
        fill(free, 0U);
        fill(last, NO_OPERATION);
    }

    DSCHED_INLINE Placement after_last(Shop const &shop, Pending const &next, int option) const
    {
        int const machine = shop.option_machine[next.row][option];
        int const previous = shop.timing.has_setups() ? last[machine] : NO_OPERATION;
        Time const time = shop.option_time[next.row][option],
                   ready = next.ready + shop.timing.trip(next.origin, machine);
        Time const start = shop.timing.start(next.operation, time, ready, machine, previous, free[machine]);
        return {machine, start, start + time};
    }

    DSCHED_INLINE Placement append(Shop const &shop, Pending const &next, int option) const
    {
        Placement const placement = after_last(shop, next, option);
        free[placement.machine] = placement.end;
        if (shop.timing.has_setups())
            last[placement.machine] = next.operation;
        return placement;
    }

    // The first option with the least `key(option)`.
    template <class Key> static DSCHED_INLINE int best_option(Shop const &shop, int row, Key key)
    {
        std::uint64_t least = UINT64_MAX;
        int best = 0;
        // A row is filled up with its last option, so a card may take them all and keep its threads in step.
        constexpr int ALL = DSCHED_CONSTANT(options, 0);
        DSCHED_UNROLL_ON_CARD
        for (int option = 0; option < (ALL > 0 ? ALL : shop.option_count[row]); ++option)
        {
            std::uint64_t const own = key(option);
            best = own < least ? option : best;
            least = min(own, least);
        }
        return best;
    }
};

// The machine on which the operation ends first. Ties go to the shorter time, then to the lower machine.
struct Earliest : Appending
{
    using Appending::Appending;

    Placement place(Shop const &shop, Pending const &next) const
    {
        auto const end_and_time = [&](int option) {
            return std::uint64_t{after_last(shop, next, option).end} << 32 | shop.option_time[next.row][option];
        };
        return append(shop, next, best_option(shop, next.row, end_and_time));
    }
};

// The machine with the least work, this operation included. Ties go to the lower machine.
struct Workload : Appending
{
    Scratch<Time> load;

    Workload(Shop const &shop, Arena &arena) : Appending(shop, arena), load(arena.take<Time>(shop.all_machines()))
    {
    }

    void clear() const // NOLINT(bugprone-derived-method-shadowing-base-method)
    {
        Appending::clear();
        fill(load, 0U);
    }

    Placement place(Shop const &shop, Pending const &next) const
    {
        auto const work = [&](int option) {
            return load[shop.option_machine[next.row][option]] + shop.option_time[next.row][option];
        };
        Placement const placement = append(shop, next, best_option(shop, next.row, work));
        load[placement.machine] += placement.end - placement.start;
        return placement;
    }
};

// The machine that the individual chose.
struct SemiActive : Appending
{
    static constexpr bool TAKES_CHOICES = true;

    using Appending::Appending;

    Placement place(Shop const &shop, Pending const &next) const
    {
        return append(shop, next, shop.option(next.row, next.choice));
    }
};

// The earliest gap that fits, on the machine that the individual chose.
//
// A machine's gaps form a list from its open end, which has the machine's number, back in time. An operation splits a
// gap, and what lies before it becomes a new one.
struct Active
{
    static constexpr bool TAKES_CHOICES = true;

    struct Gap
    {
        Time opens, closes;
        // The operations on both sides, and the gap before this one; -1 if there is none.
        int previous, following, earlier;
    };

    Scratch<Gap> gaps;
    int machines, count = 0;
    // Without, it places as `SemiActive` does.
    bool fills_gaps = true;

    Active(Shop const &shop, Arena &arena)
        : gaps(arena.take<Gap>(shop.all_machines() + shop.operations)), machines(shop.all_machines())
    {
    }

    void clear()
    {
        count = machines;
        fill(gaps.part(0, machines), Gap{0, NEVER, NO_OPERATION, NO_OPERATION, -1});
    }

    // With setups an operation must start before the following one, or their order could not be told from their times.
    // That one's new setup may not reach into a downtime.
    static DSCHED_INLINE bool suits_following(Shop const &shop, Gap const &gap, int machine, Time start, Time setup)
    {
        return !shop.timing.has_setups() ||
               (start < gap.closes &&
                shop.timing.calendar.fit(gap.following, machine, gap.closes, setup, 0) == gap.closes);
    }

    Placement place(Shop const &shop, Pending const &next)
    {
        int const option = shop.option(next.row, next.choice), machine = shop.option_machine[next.row][option];
        Time const time = shop.option_time[next.row][option],
                   ready = next.ready + shop.timing.trip(next.origin, machine);
        auto const start_in = [&](Gap const &gap) {
            return shop.timing.start(next.operation, time, ready, machine, gap.previous, gap.opens);
        };
        int fit = machine;
        for (int at = gaps[machine].earlier; at >= 0 && gaps[at].closes >= ready + time; at = gaps[at].earlier)
        {
            Gap const &gap = gaps[at];
            Time const start = start_in(gap), lag = shop.timing.machine_lag(machine, next.operation, gap.following);
            fit = start + time + lag <= gap.closes && suits_following(shop, gap, machine, start, lag) ? at : fit;
        }
        Gap &gap = gaps[fit];
        Time const start = start_in(gap);
        if (fills_gaps && start - gap.opens >= shop.shortest.flat()[machine])
        {
            gaps[count] = {gap.opens, start, gap.previous, next.operation, gap.earlier};
            gap.earlier = count++;
        }
        gap.opens = start + time;
        gap.previous = next.operation;
        return {machine, start, start + time};
    }
};

template <class Placing> struct Walk
{
    Placing placing;
    Scratch<int> next;
    // By job: the end of its last placed operation.
    Scratch<Time> ends;
    // With trips, the machine of that operation.
    Scratch<int> origins;

    Walk(Shop const &shop, Arena &arena)
        : placing(shop, arena), next(arena.take<int>(shop.jobs)), ends(arena.take<Time>(shop.jobs)),
          origins(arena.take<int>(shop.timing.has_trips() ? shop.jobs : 0))
    {
    }

    void begin(Shop const &shop)
    {
        placing.clear();
        copy(next, shop.first.part(0, shop.jobs));
        fill(ends, 0U);
        fill(origins, DEPOT);
    }

    // Places the job's next operation and calls `note(operation, placement)`. A job that has none left is passed over.
    template <class Genes, class Note>
    DSCHED_INLINE void step(Shop const &shop, int job, int factory, Genes const choices, Note note)
    {
        int const operation = next[job];
        if (operation == shop.first[job + 1])
            return;
        int const row = shop.row(at_most(factory, shop.factories - 1), operation);
        Time const ready = ends[job] + shop.timing.job_lag(operation);
        int const origin = shop.timing.has_trips() ? origins[job] : DEPOT;
        Placement const placement = placing.place(shop, {operation, row, ready, origin, choices[operation]});
        if (shop.timing.has_trips())
            origins[job] = placement.machine;
        next[job] = operation + 1;
        ends[job] = placement.end;
        note(operation, placement);
    }

    template <class Genes, class Note> void run(Shop const shop, Individual<Genes> const one, Note note)
    {
        begin(shop);
        for (int at = 0; at < shop.operations; ++at)
        {
            int const job = at_most(one.sequence[at], shop.jobs - 1);
            step(shop, job, one.factory[job], one.choice, note);
        }
    }
};

} // namespace dsched::jobshop
