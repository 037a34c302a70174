// What the objectives are made of, and the weighted sum that a search minimises.
//
// The sums are floats, which cannot overflow. They only steer a search; the decoder recomputes what it returns.
#pragma once

#include "core/call.h"
#include "core/maths.h"

namespace dsched
{

constexpr int OBJECTIVES = 10;

// What the objectives read of an instance.
struct ObjectiveTables
{
    // By job.
    View<int const> release, due, product;
    View<float const> weight;
    // By machine of all factories.
    View<float const> power, idle_power;
    // By product.
    View<Time const> assembly_time;
    // Of an operation, and at least 1.
    View<float const> mean_time;

    ObjectiveTables(Call &call, int jobs, int machines)
        : release(call.flat<int>("objectives.release", jobs)), due(call.flat<int>("objectives.due", jobs)),
          product(call.flat<int>("objectives.products", jobs)),
          weight(call.flat<float>("objectives.job_weights", jobs)),
          power(call.flat<float>("objectives.power", machines)),
          idle_power(call.flat<float>("objectives.idle_power", machines)),
          assembly_time(call.flat<Time>("objectives.assembly_times")),
          mean_time(call.flat<float>("objectives.mean_time", 1))
    {
    }

    // By how much the job is late, without its weight.
    DSCHED_INLINE float delay(int job, Time end) const
    {
        return static_cast<float>(max(static_cast<int>(end - static_cast<Time>(due[job])), 0));
    }

    DSCHED_INLINE float tardiness(int job, Time end) const
    {
        return weight[job] * delay(job, end);
    }
};

// Of one factory, or of them all.
struct Totals
{
    float makespan = 0, flow_time = 0, tardiness = 0, work_energy = 0, idle_energy = 0, max_workload = 0;
    float total_workload = 0, weighted_flow_time = 0, tardy_jobs = 0, max_tardiness = 0;
    // The mean squares of the ends, of the machines' workloads and of the delays. They show progress that a maximum
    // hides.
    float end_squares = 0, load_squares = 0, delay_squares = 0;
    // The weights of the late jobs, each times a share that shrinks to 0 as the job nears its due date.
    float far_from_due = 0;
    // A machine's mean time for work and setups, where that is a matter of choice.
    float mean_load = 0;
    // Of all factories only: the end of the last assembly, and by how much a smooth maximum exceeds it.
    float assembly = 0, assembly_excess = 0;

    void add(Totals const &other)
    {
        makespan = max(makespan, other.makespan);
        max_workload = max(max_workload, other.max_workload);
        max_tardiness = max(max_tardiness, other.max_tardiness);
        flow_time += other.flow_time;
        weighted_flow_time += other.weighted_flow_time;
        tardiness += other.tardiness;
        tardy_jobs += other.tardy_jobs;
        work_energy += other.work_energy;
        idle_energy += other.idle_energy;
        total_workload += other.total_workload;
        end_squares += other.end_squares;
        load_squares += other.load_squares;
        delay_squares += other.delay_squares;
        far_from_due += other.far_from_due;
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

    DSCHED_INLINE void add_job(ObjectiveTables const &tables, int job, Time end)
    {
        float const in_shop = difference(end, tables.release[job]);
        makespan = max(makespan, as_float(end));
        flow_time += in_shop;
        weighted_flow_time += tables.weight[job] * in_shop;
        tardiness += tables.tardiness(job, end);
    }

    // The job's part in the objectives that `Weighting::counts_delays`.
    DSCHED_INLINE void add_delay(ObjectiveTables const &tables, int job, Time end)
    {
        float const delay = tables.delay(job, end);
        max_tardiness = max(max_tardiness, delay);
        delay_squares += delay * delay / static_cast<float>(tables.due.size);
        tardy_jobs += delay > 0 ? tables.weight[job] : 0;
        far_from_due += tables.weight[job] * delay / (delay + 2 * tables.mean_time[0]);
    }

    // In the order of `OBJECTIVES` in dsched_jax/objectives/registry.py.
    float objective(int number) const
    {
        float const values[OBJECTIVES] = {makespan,      flow_time,      tardiness,          work_energy + idle_energy,
                                          max_workload,  total_workload, weighted_flow_time, tardy_jobs,
                                          max_tardiness, assembly};
        return values[number];
    }
};

struct Weighting
{
    // The weights of the objectives, and then that of the idle energy alone.
    float makespan = 0, flow_time = 0, tardiness = 0, work_energy = 0, max_workload = 0, total_workload = 0;
    float weighted_flow_time = 0, tardy_jobs = 0, max_tardiness = 0, assembly = 0;
    float idle_energy = 0;
    // What the mean squares and the mean load count beside a maximum.
    float smoothing = 0, load_weight = 0;
    // Whether to price the energy as it will be once the machines are started later.
    bool postponing = false;
    // With a penalty, a tie is to be broken: only the makespan counts, while the sum of the other objectives stays at
    // or below the ceiling. Each unit above it costs the search so much.
    float ceiling = 0, penalty = 0;

    // From the weights in the order of `Totals::objective`.
    static Weighting of(View<float const> const given)
    {
        return {given[0], given[1], given[2], given[3], given[4], given[5],
                given[6], given[7], given[8], given[9], given[3]};
    }

    bool needs_loads() const
    {
        return work_energy + max_workload + total_workload > 0;
    }

    bool counts_delays() const
    {
        return tardy_jobs + max_tardiness > 0;
    }

    // What it costs if all jobs end later, and if only those that are late do.
    float of_every_job() const
    {
        return flow_time + weighted_flow_time;
    }

    float of_late_jobs() const
    {
        return tardiness + tardy_jobs + max_tardiness;
    }

    // Whether the ends of single jobs count, and not only the last.
    bool needs_jobs() const
    {
        return of_every_job() + of_late_jobs() + assembly > 0;
    }

    bool is_makespan_alone() const
    {
        return !needs_loads() && !needs_jobs();
    }

    // By when a job that ends at this time must end if operations are slowed down, so that no objective of time grows.
    Time deadline(Time end, Time last_end) const
    {
        return needs_jobs() ? end : makespan > 0 ? last_end : UINT32_MAX;
    }

    float value(Totals const &totals) const
    {
        if (penalty > 0)
            return others(totals) > ceiling ? HUGE_COST : totals.makespan;
        return makespan * totals.makespan + others(totals);
    }

    DSCHED_INLINE float smoothed(float maximum, float mean_square) const
    {
        return maximum + smoothing * sqrtf(max(mean_square, 0.0F));
    }

    // What the search goes by.
    float guide(Totals const &totals) const
    {
        float const of_makespan =
            makespan * (smoothed(totals.makespan, totals.end_squares) + load_weight * totals.mean_load);
        if (penalty > 0)
            return of_makespan + penalty * max(others(totals) - ceiling, 0.0F);
        float const of_maxima =
            max_workload * smoothed(0, totals.load_squares) + max_tardiness * smoothed(0, totals.delay_squares);
        return of_makespan + others(totals) + of_maxima + tardy_jobs * smoothing * totals.far_from_due +
               assembly * (smoothing * totals.assembly_excess + load_weight * totals.mean_load);
    }

  private:
    float others(Totals const &totals) const
    {
        return flow_time * totals.flow_time + tardiness * totals.tardiness + work_energy * totals.work_energy +
               idle_energy * totals.idle_energy + max_workload * totals.max_workload +
               total_workload * totals.total_workload + weighted_flow_time * totals.weighted_flow_time +
               tardy_jobs * totals.tardy_jobs + max_tardiness * totals.max_tardiness + assembly * totals.assembly;
    }
};

// The first speed after this one that takes less energy, or else this one.
DSCHED_INLINE int next_cheaper(View<float const> const energies, int speed)
{
    for (int slower = speed + 1; slower < energies.size; ++slower)
        if (energies[slower] < energies[speed])
            return slower;
    return speed;
}

// What became of a proposal.
struct Outcome
{
    bool accepted = false;
    float worsening = 0;
};

} // namespace dsched
