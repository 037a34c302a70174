// A hybrid flow shop whose stages have identical machines, scheduled from one order of the jobs. For the CPU only.
//
// The first stage takes the jobs in that order, and each later one as they arrive, on the machine that is free first.
// A stage's machines are kept sorted by their ends, each with its job in the low bits. Taking the first machine thus
// yields the job that arrives next at the following stage, and nothing else need be sorted.
#pragma once

#include "core/arena.h"
#include "core/eight.h"
#include "jobshop/shop.h"

namespace dsched::jobshop
{

struct StageTables
{
    // By stage and job, shifted up by `job_bits`.
    Table<Time const> times;
    // By stage.
    View<int const> machines;
    int jobs, stages, job_bits = 0;

    explicit StageTables(Call &call)
        : times(call.table<Time>("stage_times")), machines(call.flat<int>("stage_machines", times.rows)),
          jobs(static_cast<int>(times.width)), stages(static_cast<int>(times.rows))
    {
        while (1 << job_bits < jobs)
            ++job_bits;
    }

    Time job_mask() const
    {
        return (1U << job_bits) - 1;
    }

    // Backwards, the shop runs from its last stage to its first, which has the same makespans.
    int stage_at(int step, bool backwards) const
    {
        return backwards ? stages - 1 - step : step;
    }

    int machines_in_use(int stage) const
    {
        return clamp(machines[stage], 1, jobs);
    }
};

// Decodes eight orders side by side.
class StageDecoder
{
  public:
    // By position: the jobs. `run` overwrites them with the jobs and their ends, in the order of those.
    View<Eight> queue;

    StageDecoder(StageTables const &tables, Arena &arena)
        : queue(arena.take<Eight>(tables.jobs)), tables_(tables), free_(arena.take<Eight>(tables.jobs))
    {
    }

    void run(bool backwards) const
    {
        for (int step = 0; step < tables_.stages; ++step)
            run_stage(tables_.stage_at(step, backwards));
    }

    void run_stage(int stage) const
    {
        with_count(tables_.machines_in_use(stage), [&](auto count) { pass<count()>(stage); });
    }

  private:
    // Up to so many machines stay in registers.
    static constexpr int MOST_HELD = 6;

    // Calls `use` with the count as a type, or with 0 if it is larger.
    template <int Count = MOST_HELD, class Use> static void with_count(int count, Use use)
    {
        if (Count == 0 || count == Count)
            use(std::integral_constant<int, Count>{});
        else if constexpr (Count > 0)
            with_count<Count - 1>(count, use);
    }

    static DSCHED_INLINE Eight looked_up(View<Time const> const table, Eight const index)
    {
        return eight_of([&](int change) { return table[index[change]]; });
    }

    template <int Count> DSCHED_APART void pass(int stage) const
    {
        int const machines = Count > 0 ? Count : tables_.machines_in_use(stage), jobs = tables_.jobs;
        Eight held[MOST_HELD];
        View<Eight> const free = Count > 0 ? View<Eight>{held, Count} : free_.part(0, machines), waiting = queue;
        View<Time const> const times = tables_.times[stage];
        Eight const mask = eight_times(tables_.job_mask());
        DSCHED_UNROLL
        for (int machine = 0; machine < machines; ++machine)
            free[machine] = Eight{};
        for (int at = 0; at < jobs; ++at)
        {
            Eight const job = waiting[at] & mask, leaving = free[0];
            Eight entering = (max(waiting[at], leaving) & ~mask) + (looked_up(times, job) | job);
            DSCHED_UNROLL
            for (int machine = 1; machine < machines; ++machine)
            {
                free[machine - 1] = min(entering, free[machine]);
                entering = max(entering, free[machine]);
            }
            free[machines - 1] = entering;
            // The first ones to be taken were idle.
            if (at >= machines)
                waiting[at - machines] = leaving;
        }
        DSCHED_UNROLL
        for (int machine = 0; machine < machines; ++machine)
            waiting[jobs - machines + machine] = free[machine];
    }

    StageTables tables_;
    View<Eight> free_;
};

} // namespace dsched::jobshop
