// What the objectives are made of, and the weighted sum that a search minimises.
//
// The sums are floats, which cannot overflow. They only steer a search; the decoder recomputes what it returns.
#pragma once

#include "core/call.h"
#include "core/maths.h"

namespace dsched
{

constexpr int OBJECTIVES = 6;

// What the objectives read of an instance.
struct ObjectiveTables
{
    // By job.
    View<int const> due;
    View<float const> weight;
    // By machine of all factories.
    View<float const> power, idle_power;

    ObjectiveTables(Call &call, int jobs, int machines)
        : due(call.flat<int>("due", jobs)), weight(call.flat<float>("job_weights", jobs)),
          power(call.flat<float>("power", machines)), idle_power(call.flat<float>("idle_power", machines))
    {
    }

    DSCHED_INLINE float tardiness(int job, Time end) const
    {
        return weight[job] * static_cast<float>(max(static_cast<int>(end - static_cast<Time>(due[job])), 0));
    }
};

// Of one factory, or of them all.
struct Totals
{
    float makespan = 0, flow_time = 0, tardiness = 0, work_energy = 0, idle_energy = 0, max_workload = 0;
    float total_workload = 0;
    // The mean squares of the ends and of the machines' workloads. They show progress that a maximum hides.
    float end_squares = 0, load_squares = 0;
    // A machine's mean time for work and setups, where that is a matter of choice.
    float mean_load = 0;

    void add(Totals const &other)
    {
        makespan = max(makespan, other.makespan);
        max_workload = max(max_workload, other.max_workload);
        flow_time += other.flow_time;
        tardiness += other.tardiness;
        work_energy += other.work_energy;
        idle_energy += other.idle_energy;
        total_workload += other.total_workload;
        end_squares += other.end_squares;
        load_squares += other.load_squares;
        mean_load += other.mean_load;
    }

    // `span` runs from the machine's first start to its last end, and `share` is one over the number of machines.
    DSCHED_INLINE void add_machine(ObjectiveTables const &tables, int machine, Time work, Time span, float share)
    {
        float const load = as_float(work);
        work_energy += tables.power[machine] * load;
        idle_energy += tables.idle_power[machine] * difference(span, work);
        max_workload = max(max_workload, load);
        total_workload += load;
        load_squares += share * load * load;
    }

    DSCHED_INLINE void add_job(ObjectiveTables const &tables, int job, Time release, Time end)
    {
        makespan = max(makespan, as_float(end));
        flow_time += difference(end, release);
        tardiness += tables.tardiness(job, end);
    }

    // In the order of `OBJECTIVES` in dsched_jax/objectives/registry.py.
    float objective(int number) const
    {
        float const values[OBJECTIVES] = {makespan,     flow_time,     tardiness, work_energy + idle_energy,
                                          max_workload, total_workload};
        return values[number];
    }
};

// The weights of the objectives in their order, and then that of the idle energy alone.
struct Weighting
{
    float makespan = 0, flow_time = 0, tardiness = 0, work_energy = 0, max_workload = 0, total_workload = 0;
    float idle_energy = 0;
    // What the mean squares and the mean load count beside a maximum.
    float smoothing = 0, load_weight = 0;
    // Whether to price the energy as it will be once the machines are started later.
    bool postponing = false;

    bool needs_loads() const
    {
        return work_energy + max_workload + total_workload > 0;
    }

    bool is_makespan_alone() const
    {
        return !needs_loads() && flow_time + tardiness == 0;
    }

    float value(Totals const &totals) const
    {
        return makespan * totals.makespan + flow_time * totals.flow_time + tardiness * totals.tardiness +
               work_energy * totals.work_energy + idle_energy * totals.idle_energy +
               max_workload * totals.max_workload + total_workload * totals.total_workload;
    }

    DSCHED_INLINE float smoothed(float maximum, float mean_square) const
    {
        return maximum + smoothing * sqrtf(max(mean_square, 0.0F));
    }

    // What the search goes by.
    float guide(Totals const &totals) const
    {
        return value(totals) + makespan * (smoothed(0, totals.end_squares) + load_weight * totals.mean_load) +
               max_workload * smoothed(0, totals.load_squares);
    }
};

// What became of a proposal.
struct Outcome
{
    bool accepted = false;
    float worsening = 0;
};

} // namespace dsched
