// A job shop solution as a list of operations for each factory, in an order in which they can be placed.
#pragma once

#include "core/arena.h"
#include "jobshop/shop.h"
#include "objectives/totals.h"

namespace dsched::jobshop
{

// A change is made to the lists and machines, and priced by `time_from`. Then it is kept by `settle`, or undone.
struct TimedLists
{
    // The machine of an operation that is to choose one while it is timed.
    static constexpr int UNDECIDED = -1;

    Shop shop;
    ObjectiveTables tables;
    Weighting weights;
    // The lists one after another, and where each begins.
    Scratch<int> list, begin;
    Scratch<int> factory_of;
    // By operation. Machines count through all factories.
    Scratch<int> choice, machine;
    Scratch<Time> time, end;
    // By machine: its work, and while a list is timed its first and last operations.
    Scratch<Time> load;
    Scratch<int> first, last;
    // Of the settled solution, by operation: its place in `list`, its neighbours on the machine, its end, the longest
    // path after it, and the setups in its list up to its own.
    Scratch<int> place, before, after;
    Scratch<Time> settled_end, tail, setups_so_far;
    // Of the settled solution, by machine: the place of its first operation.
    Scratch<int> first_place;

    TimedLists(Shop const &shop, ObjectiveTables const &tables, Arena &arena)
        : shop(shop), tables(tables), list(arena.take<int>(shop.operations)),
          begin(arena.take<int>(shop.factories + 1)), factory_of(arena.take<int>(shop.jobs)),
          choice(arena.take<int>(list.size)), machine(arena.take<int>(list.size)), time(arena.take<Time>(list.size)),
          end(arena.take<Time>(list.size)), load(arena.take<Time>(shop.all_machines())),
          first(arena.take<int>(load.size)), last(arena.take<int>(load.size)), place(arena.take<int>(list.size)),
          before(arena.take<int>(list.size)), after(arena.take<int>(list.size)),
          settled_end(arena.take<Time>(list.size)), tail(arena.take<Time>(list.size)),
          setups_so_far(arena.take<Time>(list.size)), first_place(arena.take<int>(load.size))
    {
    }

    DSCHED_INLINE bool is_first(int operation) const
    {
        return operation == shop.first[shop.job_of[operation]];
    }

    DSCHED_INLINE bool is_last(int operation) const
    {
        return operation + 1 == shop.first[shop.job_of[operation] + 1];
    }

    DSCHED_INLINE Time ready(int operation) const
    {
        Time const previous = end[max(operation - 1, 0)];
        return (is_first(operation) ? 0 : previous) + shop.timing.job_lag(operation);
    }

    // When the operation could start after the last one so far on a machine.
    DSCHED_INLINE Time start_on(int own, int operation) const
    {
        int const previous = last[own];
        Time const free = end[max(previous, 0)];
        return shop.timing.start(operation, ready(operation), own, previous, previous == NO_OPERATION ? 0 : free);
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
        if (machine[operation] != UNDECIDED)
            load[machine[operation]] -= time[operation];
        machine[operation] = UNDECIDED;
    }

    void assign(int operation, int option) const
    {
        int const row = shop.row(factory_of[shop.job_of[operation]], operation);
        unassign(operation);
        choice[operation] = option;
        machine[operation] = shop.option_machine[row][option];
        time[operation] = shop.option_time[row][option];
        load[machine[operation]] += time[operation];
    }

    // Times a factory's list from a place on, and returns the place at which it stopped. It gives up, and returns
    // without totals, once an operation past `changed` lies on a path longer than `limit`.
    DSCHED_APART int time_from(int factory, int from, int changed, Time limit, Totals &totals) const
    {
        int const stop = begin[factory + 1];
        find_last_before(factory, from);
        Time setups = from > begin[factory] ? setups_so_far[list[from - 1]] : 0;
        for (int at = from; at < stop; ++at)
        {
            int const operation = list[at];
            if (machine[operation] == UNDECIDED)
                decide(factory, operation);
            int const own = machine[operation], previous = last[own];
            end[operation] = start_on(own, operation) + time[operation];
            first[own] = previous == NO_OPERATION ? operation : first[own];
            last[own] = operation;
            setups += shop.timing.machine_lag(own, previous, operation);
            if (end[operation] + tail[operation] > limit && at > changed)
                return at;
        }
        totals = add_up(factory, setups);
        return stop;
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
            Time const in_job = is_last(operation) ? 0 : tail[operation + 1] + time[operation + 1];
            tail[operation] =
                next == NO_OPERATION
                    ? in_job
                    : max(in_job, tail[next] + time[next] + shop.timing.machine_lag(own, operation, next));
            first_place[own] = at;
            last[own] = operation;
        }
    }

  private:
    // The list before `from` is as it was settled.
    DSCHED_INLINE void find_last_before(int factory, int from) const
    {
        int wanted = 0;
        for (int own = factory * shop.machines; own < (factory + 1) * shop.machines; ++own)
        {
            bool const used = from > begin[factory] && first_place[own] < from;
            last[own] = NO_OPERATION;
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

    // Takes the machine whose end and work together cost least.
    void decide(int factory, int operation) const
    {
        int const row = shop.row(factory, operation);
        float const haste = weights.makespan + weights.flow_time + weights.tardiness + weights.idle_energy;
        float least = HUGE_COST;
        int best = 0;
        for (int option = 0; option < shop.option_count[row]; ++option)
        {
            int const own = shop.option_machine[row][option];
            Time const begins = start_on(own, operation);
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
        for (int job = 0; weights.flow_time + weights.tardiness > 0 && job < shop.jobs; ++job)
            if (factory_of[job] == factory)
                totals.add_job(tables, job, shop.timing.job_lag(shop.first[job]), completion(job));
        for (int own = factory * shop.machines; own < (factory + 1) * shop.machines; ++own)
            if (last[own] != NO_OPERATION)
            {
                float const ends = as_float(end[last[own]]);
                totals.add_machine(tables, own, load[own], end[last[own]] - start(first[own]), share);
                totals.makespan = max(totals.makespan, ends);
                totals.end_squares += share * ends * ends;
            }
        totals.mean_load = share * (totals.total_workload + as_float(setups));
        return totals;
    }
};

} // namespace dsched::jobshop
