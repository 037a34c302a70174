// A hybrid flow shop whose stages have identical machines, scheduled from one order of the jobs. For the CPU only.
//
// The first stage takes the jobs in that order, and each later one as they arrive, on the machine that is free first.
// A stage's machines are kept sorted by their ends, each with its job in the low bits. Taking the first machine thus
// yields the job that arrives next at the following stage, and nothing else need be sorted.
#pragma once

#include "core/arena.h"
#include "core/eight.h"
#include "core/rng.h"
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

// Copies an order of the jobs. Of an invalid one, repeated jobs are dropped and missing ones go last.
inline void read_order(View<int> const order, View<int const> const genes, View<int> const seen)
{
    int const jobs = static_cast<int>(order.size);
    fill(seen, 0);
    for (int at = 0, size = 0; at < 2 * jobs; ++at)
        if (int const job = at < jobs ? at_most(genes[at], jobs - 1) : at - jobs; seen[job]++ == 0)
            order[size++] = job;
}

// The job at one position of an order goes to another, or the two swap.
struct Change
{
    int from, to;
    bool swaps;

    // Between this position and another, mostly a near one.
    static Change near(Rng &rng, int one, int jobs)
    {
        int const reach = max(3, jobs >> rng.below(6));
        int const first = max(one - reach, 0), count = min(one + reach, jobs - 1) - first + 1;
        int const other = count > 1 ? first + rng.other(count, one - first) : one;
        bool const swaps = rng.chance(0.5F);
        return rng.chance(0.5F) ? Change{one, other, swaps} : Change{other, one, swaps};
    }

    // Calls `put(position, job)` for each position that changes.
    template <class Put> DSCHED_INLINE void apply(Put put, View<int> const old) const
    {
        int const step = to < from ? -1 : 1;
        for (int at = from; !swaps && at != to; at += step)
            put(at, old[at + step]);
        if (swaps)
            put(from, old[to]);
        put(to, old[from]);
    }
};

// Up to so many machines of a stage stay in registers.
constexpr int MOST_HELD = 6;

// Calls `use` with a count of machines as a type, or with 0 if it is larger than that.
template <int Count = MOST_HELD, class Use> void with_count(int count, Use use)
{
    if (Count == 0 || count == Count)
        use(std::integral_constant<int, Count>{});
    else if constexpr (Count > 0)
        with_count<Count - 1>(count, use);
}

// A stage's machines, each as its end with its job in the low bits, the earliest first. T is a time or a vector of
// them.
template <class T, int Count> class Machines
{
  public:
    // `spare` is used if they are too many for the registers.
    DSCHED_INLINE Machines(int count, View<T> const spare)
        : free_(Count > 0 ? View<T>{held_, Count} : spare.part(0, count))
    {
        DSCHED_UNROLL
        for (int machine = 0; machine < free_.size; ++machine)
            free_[machine] = T{};
    }

    DSCHED_INLINE T operator[](int machine) const
    {
        return free_[machine];
    }

    // The first machine gets this job and end.
    DSCHED_INLINE void replace_first(T entering) const
    {
        DSCHED_UNROLL
        for (int machine = 1; machine < free_.size; ++machine)
        {
            free_[machine - 1] = min(entering, free_[machine]);
            entering = max(entering, free_[machine]);
        }
        free_[free_.size - 1] = entering;
    }

  private:
    T held_[MOST_HELD];
    View<T> free_;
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
    static DSCHED_INLINE Eight looked_up(View<Time const> const table, Eight const index)
    {
        return eight_of([&](int change) { return table[index[change]]; });
    }

    template <int Count> DSCHED_APART void pass(int stage) const
    {
        int const machines = Count > 0 ? Count : tables_.machines_in_use(stage), jobs = tables_.jobs;
        Machines<Eight, Count> free(machines, free_);
        View<Eight> const waiting = queue;
        View<Time const> const times = tables_.times[stage];
        Eight const mask = eight_times(tables_.job_mask());
        for (int at = 0; at < jobs; ++at)
        {
            Eight const job = waiting[at] & mask, leaving = free[0];
            free.replace_first((max(waiting[at], leaving) & ~mask) + (looked_up(times, job) | job));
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
