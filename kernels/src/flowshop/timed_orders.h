// A flow shop solution whose lines are timed again, in full, from a changed position on.
#pragma once

#include "flowshop/full_shop.h"
#include "objectives/totals.h"

namespace dsched::flowshop
{

// What the annealer reads of a shop.
struct AnnealedShop : FullShop
{
    // By factory: how many jobs at the front of its line have begun. It may be empty.
    View<int const> begun;
    // With speeds, by factory and job: the energy of each machine's operation at each speed.
    View<float const> speed_energy;

    explicit AnnealedShop(Call &call)
        : FullShop(call), begun(call.optional<int>("begun", factories)),
          speed_energy(
              call.optional<float>("speed_energy", has_speeds() ? Index{factories} * operations() * speeds : 0))
    {
    }

    DSCHED_INLINE View<float const> energies(int factory, int operation) const
    {
        return speed_energy.part((Index{factory} * operations() + operation) * speeds, speeds);
    }
};

// A change is made to the order or the speeds, and priced by `time_from`. Then it is kept by `settle`, or undone.
struct TimedOrders
{
    AnnealedShop shop;
    ObjectiveTables tables;
    Weighting weights;
    // The lines one after another, and where each begins.
    Scratch<int> order, begin;
    // By operation, if there are speeds.
    Scratch<int> speed;
    // By job: its end when it was last timed.
    Scratch<Time> end;
    // Of the settled solution, by job.
    Scratch<int> factory_of, position;
    Scratch<Time> settled_end;

    TimedOrders(AnnealedShop const &shop, ObjectiveTables const &tables, Arena &arena)
        : shop(shop), tables(tables), order(arena.take<int>(shop.jobs)), begin(arena.take<int>(shop.factories + 1)),
          speed(arena.take<int>(shop.has_speeds() ? shop.operations() : 0)), end(arena.take<Time>(shop.jobs)),
          factory_of(arena.take<int>(shop.jobs)), position(arena.take<int>(shop.jobs)),
          settled_end(arena.take<Time>(shop.jobs)), heads_(arena.take<Time>(shop.operations())),
          starts_(arena.take<Time>(speed.size)), free_(arena.take<Time>(shop.machines())),
          spare_(arena.take<Time>(free_.size)), load_(arena.take<Time>(free_.size)),
          first_start_(arena.take<Time>(free_.size)), last_end_(arena.take<Time>(free_.size)),
          clear_until_(arena.take<Time>(free_.size))
    {
    }

    DSCHED_INLINE Scratch<int> line(int factory) const
    {
        return order.part(begin[factory], begin[factory + 1] - begin[factory]);
    }

    // The first position of a line whose job may move.
    DSCHED_INLINE int first_open(int factory) const
    {
        return shop.begun.size > 0 ? min(shop.begun[factory], begin[factory + 1] - begin[factory]) : 0;
    }

    // The line before `from` is as it was settled.
    DSCHED_APART Totals time_from(int factory, int from) const
    {
        Scratch<int> const jobs = line(factory);
        auto const step_at = steps_of(shop, speed, clear_until_, factory, jobs);
        from = weights.needs_loads() || shop.timing.pushes() ? 0 : from;
        Totals totals;
        resume(factory, from);
        if (weights.needs_loads())
            time_with_loads(factory, totals);
        else
            for (int at = from; at < jobs.size; ++at)
                end[jobs[at]] = shop.timing.append(free_, free_, step_at(at)).end;
        for (int at = 0; weights.of_every_job() + weights.tardiness > 0 && at < jobs.size; ++at)
            totals.add_job(tables, jobs[at], end[jobs[at]]);
        for (int at = 0; weights.counts_delays() && at < jobs.size; ++at)
            totals.add_delay(tables, jobs[at], end[jobs[at]]);
        totals.makespan = jobs.size > 0 ? as_float(end[jobs[jobs.size - 1]]) : 0;
        totals.end_squares = totals.makespan * totals.makespan / static_cast<float>(shop.factories);
        return totals;
    }

    DSCHED_APART void settle(int factory, int from) const
    {
        Scratch<int> const jobs = line(factory);
        auto const step_at = steps_of(shop, speed, clear_until_, factory, jobs);
        from = shop.timing.pushes() ? 0 : from;
        resume(factory, from);
        for (int at = from; at < jobs.size; ++at)
        {
            int const job = jobs[at];
            auto const note = [&](int machine, Time start, Time /*end*/) {
                if (starts_.size > 0)
                    starts_[job * shop.machines() + machine] = start;
            };
            settled_end[job] = end[job] = shop.timing.append(free_, free_, step_at(at), note).end;
            copy(head(job), free_);
            factory_of[job] = factory;
            position[job] = at;
        }
    }

    // Takes each operation of a settled line one speed down, the last first, if that saves energy and fits before the
    // jobs' deadlines. Returns whether any has changed.
    template <class Deadline> DSCHED_INLINE bool slow_down(int factory, Deadline deadline) const
    {
        // An operation may push later ones only if that delays them by no more.
        bool const may_push = shop.timing.is_separable() && !shop.calendar.matters();
        Scratch<int> const jobs = line(factory);
        Scratch<Time> const latest_on = spare_;
        bool changed = false;
        fill(latest_on, UINT32_MAX);
        for (int at = static_cast<int>(jobs.size) - 1; at >= 0; --at)
        {
            int const job = jobs[at];
            View<Time const> const setups = shop.setup(at > 0 ? jobs[at - 1] : shop.jobs, job);
            Time latest = deadline(job);
            for (int machine = shop.machines() - 1; machine >= 0; --machine)
            {
                int const operation = job * shop.machines() + machine, on = factory * shop.machines() + machine;
                View<Time const> const lengths =
                    shop.lengths(factory, job).part(Index{machine} * shop.speeds, shop.speeds);
                Time const start = starts_[operation], limit = min(latest, latest_on[machine]);
                int const slower = next_cheaper(shop.energies(factory, operation), speed[operation]);
                if (slower != speed[operation] && start + lengths[slower] <= limit &&
                    shop.calendar.fit(factory * shop.operations() + operation, on, start, setups[machine],
                                      lengths[slower]) == start)
                {
                    speed[operation] = slower;
                    changed = true;
                }
                latest = may_push ? limit - lengths[speed[operation]] : start;
                latest_on[machine] = latest - setups[machine];
            }
        }
        return changed;
    }

  private:
    DSCHED_INLINE Scratch<Time> head(int job) const
    {
        return heads_.part(Index{job} * shop.machines(), shop.machines());
    }

    // Sets when the machines are free for the job at this position.
    DSCHED_INLINE void resume(int factory, int position_in_line) const
    {
        Scratch<int> const jobs = line(factory);
        if (position_in_line > 0)
        {
            copy(free_, head(jobs[position_in_line - 1]));
            return;
        }
        for (int machine = 0; machine < shop.machines(); ++machine)
            free_[machine] = weights.postponing ? shop.late_opening(machine) : shop.opening(factory, machine);
        shop.timing.open(free_, spare_, static_cast<int>(jobs.size),
                         steps_of(shop, speed, clear_until_, factory, jobs));
    }

    DSCHED_INLINE void time_with_loads(int factory, Totals &totals) const
    {
        Scratch<int> const jobs = line(factory);
        auto const step_at = steps_of(shop, speed, clear_until_, factory, jobs);
        fill(load_, 0U);
        for (int at = 0; at < jobs.size; ++at)
            end[jobs[at]] = shop.timing
                                .append(free_, free_, step_at(at),
                                        [&](int machine, Time start, Time ends) {
                                            first_start_[machine] = at == 0 ? start : first_start_[machine];
                                            last_end_[machine] = ends;
                                            load_[machine] += ends - start;
                                        })
                                .end;
        for (int machine = 0; jobs.size > 0 && machine < shop.machines(); ++machine)
            totals.add_machine(tables, factory * shop.machines() + machine, load_[machine],
                               last_end_[machine] - first_start_[machine], 1 / static_cast<float>(shop.all_machines()));
        if (!shop.has_speeds())
            return;
        totals.work_energy = 0;
        for (int at = 0; at < jobs.size; ++at)
        {
            float of_job = 0;
            for (int operation = jobs[at] * shop.machines(); operation < (jobs[at] + 1) * shop.machines(); ++operation)
                of_job += shop.energies(factory, operation)[speed[operation]];
            totals.work_energy += of_job;
        }
    }

    // Of the settled solution: by job and machine, when the job leaves it free; and with speeds each operation's start.
    Scratch<Time> heads_, starts_;
    // By machine of the line that is being timed.
    Scratch<Time> free_, spare_, load_, first_start_, last_end_, clear_until_;
};

} // namespace dsched::flowshop
