// A job shop solution as a list of operations for each factory, in an order in which they can be placed.
#pragma once

#include "core/arena.h"
#include "jobshop/shop.h"
#include "objectives/totals.h"

namespace dsched::jobshop
{

// What the annealer reads of a shop.
struct AnnealedShop : Shop
{
    // By factory: how many operations at the front of its list have begun. It may be empty.
    View<int const> begun;
    // With speeds, a machine has an option for each, the fastest first, and this table has their energies.
    Table<float const> option_energy;
    int speeds = 1;

    explicit AnnealedShop(Call &call) : Shop(call), begun(call.optional<int>("begun", factories))
    {
        if (!call.has("option_energy"))
            return;
        option_energy = call.table<float>("option_energy", option_time.rows, option_time.width);
        speeds = max(static_cast<int>(call.table<int>("speeds").rows), 1);
    }
};

// By operation. No operation ends at 0, which spares the innermost loop two branches.
struct Ends
{
    Scratch<Time> all;

    DSCHED_INLINE Time &operator[](Index operation) const
    {
        return all[operation + 1];
    }
};

// A change is made to the lists and machines, and priced by `time_from`. Then it is kept by `settle`, or undone.
struct TimedLists
{
    // The machine of an operation that is to choose one while it is timed.
    static constexpr int UNDECIDED = -1;

    AnnealedShop shop;
    ObjectiveTables tables;
    Weighting weights;
    // The lists one after another, and where each begins.
    Scratch<int> list, begin;
    Scratch<int> factory_of;
    // By operation. Machines count through all factories.
    Scratch<int> choice, machine;
    Scratch<Time> time;
    Ends end;
    // By operation: the one before it in its job, or no operation; and its job's lag.
    Scratch<int> in_job;
    Scratch<Time> job_lag;
    // By machine: its work, and while a list is timed what the calendar remembers and its first and last operations.
    Scratch<Time> load, clear_until;
    Scratch<int> first, last;
    // Of the settled solution, by operation: its place in `list`, its neighbours on the machine, its end, the longest
    // path after it, and the setups in its list up to its own.
    Scratch<int> place, before, after;
    Scratch<Time> settled_end, tail, setups_so_far;
    // Of the settled solution, by machine: the place of its first operation.
    Scratch<int> first_place;
    // With speeds, by machine: the energy of its work.
    Scratch<LongSum> energy;

    TimedLists(AnnealedShop const &shop, ObjectiveTables const &tables, Arena &arena)
        : shop(shop), tables(tables), list(arena.take<int>(shop.operations)),
          begin(arena.take<int>(shop.factories + 1)), factory_of(arena.take<int>(shop.jobs)),
          choice(arena.take<int>(list.size)), machine(arena.take<int>(list.size)), time(arena.take<Time>(list.size)),
          end{arena.take<Time>(list.size + 1)}, in_job(arena.take<int>(list.size)),
          job_lag(arena.take<Time>(list.size)), load(arena.take<Time>(shop.all_machines())),
          clear_until(arena.take<Time>(load.size)), first(arena.take<int>(load.size)), last(arena.take<int>(load.size)),
          place(arena.take<int>(list.size)), before(arena.take<int>(list.size)), after(arena.take<int>(list.size)),
          settled_end(arena.take<Time>(list.size)), tail(arena.take<Time>(list.size)),
          setups_so_far(arena.take<Time>(list.size)), first_place(arena.take<int>(load.size)),
          energy(arena.take<LongSum>(shop.option_energy.rows > 0 ? load.size : 0))
    {
    }

    void clear() const
    {
        fill(machine, UNDECIDED);
        fill(load, 0U);
        fill(energy, LongSum{});
        fill(end.all, 0U);
        fill(tail, 0U);
        fill(begin, 0);
        for (int operation = 0; operation < shop.operations; ++operation)
        {
            in_job[operation] = operation == shop.first[shop.job_of[operation]] ? NO_OPERATION : operation - 1;
            job_lag[operation] = shop.timing.job_lag(operation);
        }
    }

    DSCHED_INLINE bool is_first(int operation) const
    {
        return in_job[operation] == NO_OPERATION;
    }

    DSCHED_INLINE bool is_last(int operation) const
    {
        return operation + 1 == shop.first[shop.job_of[operation] + 1];
    }

    // The first place of a list whose operation may move.
    DSCHED_INLINE int first_open(int factory) const
    {
        return shop.begun.size > 0 ? min(begin[factory] + shop.begun[factory], begin[factory + 1]) : begin[factory];
    }

    DSCHED_INLINE bool has_begun(int operation) const
    {
        return shop.begun.size > 0 && place[operation] < first_open(factory_of[shop.job_of[operation]]);
    }

    DSCHED_INLINE int row(int operation) const
    {
        return shop.row(factory_of[shop.job_of[operation]], operation);
    }

    DSCHED_INLINE Time trip_to(int own, int operation) const
    {
        return shop.timing.has_trips() ? shop.timing.trip(is_first(operation) ? DEPOT : machine[operation - 1], own)
                                       : 0;
    }

    // When the operation's job can leave for it.
    DSCHED_INLINE Time leaves(int operation) const
    {
        return end[in_job[operation]] + job_lag[operation];
    }

    // When it can be at a machine.
    DSCHED_INLINE Time ready_on(int own, int operation) const
    {
        return leaves(operation) + trip_to(own, operation);
    }

    // Whether an operation of the settled solution waits longer for its machine than for its job.
    DSCHED_INLINE bool waits_for_machine(int operation) const
    {
        int const own = machine[operation], previous = before[operation];
        return end[previous] + shop.timing.machine_lag(own, previous, operation) > ready_on(own, operation);
    }

    // When the operation could start after the last one so far on a machine.
    DSCHED_INLINE Time start_on(int own, int operation, Time length) const
    {
        return shop.timing.start(operation, length, ready_on(own, operation), own, last[own], end[last[own]]);
    }

    DSCHED_INLINE Time start(int operation) const
    {
        return end[operation] - time[operation];
    }

    DSCHED_INLINE Time completion(int job) const
    {
        return end[shop.first[job + 1] - 1];
    }

    void unassign(int operation) const
    {
        if (machine[operation] == UNDECIDED)
            return;
        load[machine[operation]] -= time[operation];
        if (energy.size > 0)
            energy[machine[operation]].add(
                -shop.option_energy[shop.row(machine[operation] / shop.machines, operation)][choice[operation]]);
        machine[operation] = UNDECIDED;
    }

    void assign(int operation, int option) const
    {
        unassign(operation);
        choice[operation] = option;
        machine[operation] = shop.option_machine[row(operation)][option];
        time[operation] = shop.option_time[row(operation)][option];
        load[machine[operation]] += time[operation];
        if (energy.size > 0)
            energy[machine[operation]].add(shop.option_energy[row(operation)][option]);
    }

    // Times a factory's list from a place on, and returns the place at which it stopped. It gives up, and returns
    // without totals, once an operation past `changed` lies on a path longer than `limit`.
    DSCHED_APART int time_from(int factory, int from, int changed, Time limit, Totals &totals) const
    {
        int const stop = begin[factory + 1];
        find_last_before(factory, from);
        Time setups = from > begin[factory] ? setups_so_far[list[from - 1]] : 0;
        int const reached = shop.timing.has_setups() || shop.timing.has_trips()
                                ? walk<true, true>(factory, from, changed, limit, setups)
                            : shop.timing.calendar.matters()
                                ? walk<false, true>(factory, from, changed, limit, setups)
                                : walk<false, false>(factory, from, changed, limit, setups);
        if (reached == stop)
            totals = add_up(factory, setups);
        return reached;
    }

    // Sorts a timed list by start, which keeps every operation after those that it waits for, and describes it.
    DSCHED_APART void settle(int factory) const
    {
        int const base = factory * shop.machines, from = begin[factory], stop = begin[factory + 1];
        for (int at = from + 1; at < stop; ++at)
        {
            int const operation = list[at];
            int to = at;
            for (; to > from && start(list[to - 1]) > start(operation); --to)
                list[to] = list[to - 1];
            list[to] = operation;
        }
        fill(last.part(base, shop.machines), NO_OPERATION);
        fill(first_place.part(base, shop.machines), shop.operations);
        Time setups = 0;
        for (int at = from; at < stop; ++at)
        {
            int const operation = list[at], own = machine[operation];
            place[operation] = at;
            before[operation] = last[own];
            settled_end[operation] = end[operation];
            setups_so_far[operation] = setups += shop.timing.machine_lag(own, last[own], operation);
            last[own] = operation;
        }
        fill(last.part(base, shop.machines), NO_OPERATION);
        for (int at = stop - 1; at >= from; --at)
        {
            int const operation = list[at], own = machine[operation], next = after[operation] = last[own];
            Time const in_job = is_last(operation) ? 0
                                                   : tail[operation + 1] + time[operation + 1] +
                                                         trip_to(machine[operation + 1], operation + 1);
            tail[operation] =
                next == NO_OPERATION
                    ? in_job
                    : max(in_job, tail[next] + time[next] + shop.timing.machine_lag(own, operation, next));
            first_place[own] = at;
            last[own] = operation;
        }
    }

    // Takes each operation of a settled list one speed down, the last first, if that saves energy and fits before the
    // jobs' deadlines. Returns whether any has changed. The tails are lost.
    template <class Deadline> DSCHED_INLINE bool slow_down(int factory, Deadline deadline) const
    {
        Scratch<Time> const latest_start = tail;
        bool changed = false;
        for (int at = begin[factory + 1] - 1; at >= begin[factory]; --at)
        {
            int const operation = list[at], own = machine[operation], next = after[operation];
            Time limit = is_last(operation)
                             ? deadline(shop.job_of[operation])
                             : latest_start[operation + 1] - trip_to(machine[operation + 1], operation + 1);
            if (next != NO_OPERATION)
                limit = min(limit, latest_start[next] - shop.timing.machine_lag(own, operation, next));
            int const speed = choice[operation] % shop.speeds, fastest = choice[operation] - speed;
            int const slower =
                fastest + next_cheaper(shop.option_energy[row(operation)].part(fastest, shop.speeds), speed);
            Time const starts = start(operation), length = shop.option_time[row(operation)][slower];
            Time const setup = shop.timing.machine_lag(own, before[operation], operation);
            if (slower != choice[operation] && starts + length <= limit &&
                shop.timing.calendar.fit(operation, own, starts, setup, length) == starts)
            {
                assign(operation, slower);
                changed = true;
            }
            // A downtime could turn a small push into a long delay.
            latest_start[operation] = shop.timing.calendar.matters() ? starts : limit - time[operation];
        }
        return changed;
    }

  private:
    // The loop of `time_from`. Without `Lagged` there are no setups or trips, and without `Fitted` no calendar.
    template <bool Lagged, bool Fitted>
    DSCHED_INLINE int walk(int factory, int from, int changed, Time limit, Time &setups) const
    {
        int const stop = begin[factory + 1];
        for (int at = from; at < stop; ++at)
        {
            int const operation = list[at];
            if (machine[operation] == UNDECIDED)
                decide(factory, operation);
            int const own = machine[operation];
            Time const setup = Lagged ? shop.timing.machine_lag(own, last[own], operation) : 0;
            Time starts = max(leaves(operation) + (Lagged ? trip_to(own, operation) : 0), end[last[own]] + setup);
            if (Fitted)
                starts = shop.timing.calendar.fit(operation, own, starts, setup, time[operation], clear_until[own]);
            end[operation] = starts + time[operation];
            first[own] = last[own] == NO_OPERATION ? operation : first[own];
            last[own] = operation;
            setups += setup;
            if (end[operation] + tail[operation] > limit && at > changed)
                return at;
        }
        return stop;
    }

    // The list before `from` is as it was settled.
    DSCHED_INLINE void find_last_before(int factory, int from) const
    {
        int wanted = 0;
        for (int own = factory * shop.machines; own < (factory + 1) * shop.machines; ++own)
        {
            bool const used = from > begin[factory] && first_place[own] < from;
            last[own] = NO_OPERATION;
            clear_until[own] = 0;
            first[own] = used ? list[first_place[own]] : NO_OPERATION;
            wanted += static_cast<int>(used);
        }
        for (int at = from - 1; wanted > 0; --at)
        {
            int &latest = last[machine[list[at]]];
            wanted -= static_cast<int>(latest == NO_OPERATION);
            latest = latest == NO_OPERATION ? list[at] : latest;
        }
    }

    // Takes the machine whose end and work together cost least. The operation keeps its speed.
    void decide(int factory, int operation) const
    {
        int const row = shop.row(factory, operation);
        float const haste =
            weights.makespan + weights.of_every_job() + weights.of_late_jobs() + weights.assembly + weights.idle_energy;
        float least = HUGE_COST;
        int best = 0;
        for (int option = choice[operation] % shop.speeds; option < shop.option_count[row]; option += shop.speeds)
        {
            int const own = shop.option_machine[row][option];
            Time const begins = start_on(own, operation, shop.option_time[row][option]);
            float const rate = 3 * haste + weights.work_energy * tables.power[own] + weights.total_workload;
            float const work = as_float(shop.option_time[row][option]);
            float const cost =
                haste * as_float(begins) + rate * work + weights.max_workload * (as_float(load[own]) + work);
            best = cost < least ? option : best;
            least = min(cost, least);
        }
        assign(operation, best);
    }

    DSCHED_INLINE Totals add_up(int factory, Time setups) const
    {
        Totals totals;
        float const share = 1 / static_cast<float>(shop.all_machines());
        for (int job = 0; weights.of_every_job() + weights.tardiness > 0 && job < shop.jobs; ++job)
            if (factory_of[job] == factory)
                totals.add_job(tables, job, completion(job));
        for (int job = 0; weights.counts_delays() && job < shop.jobs; ++job)
            if (factory_of[job] == factory)
                totals.add_delay(tables, job, completion(job));
        for (int own = factory * shop.machines; own < (factory + 1) * shop.machines; ++own)
            if (last[own] != NO_OPERATION)
            {
                float const ends = as_float(end[last[own]]);
                totals.add_machine(tables, own, load[own], end[last[own]] - start(first[own]), share);
                totals.makespan = max(totals.makespan, ends);
                totals.end_squares += share * ends * ends;
            }
        if (energy.size > 0)
        {
            LongSum sum{};
            for (int own = factory * shop.machines; own < (factory + 1) * shop.machines; ++own)
                sum.add(energy[own].high);
            totals.work_energy = sum.high;
        }
        totals.mean_load = share * (totals.total_workload + as_float(setups));
        return totals;
    }
};

} // namespace dsched::jobshop
