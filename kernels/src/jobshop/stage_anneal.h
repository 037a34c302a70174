// Simulated annealing on the job order of a hybrid flow shop. Each proposal is the best of eight changes. For the CPU
// only.
#pragma once

#include "core/rng.h"
#include "core/ticket.h"
#include "jobshop/stages.h"

namespace dsched::jobshop
{

class StageChain
{
  public:
    View<int> order;
    bool backwards = false;
    // What the mean of the last ends counts beside the makespan.
    float smoothing = 0;
    // Of the present order.
    Time makespan = 0;
    float guide = 0;

    StageChain(StageTables const &tables, Arena &arena)
        : order(arena.take<int>(tables.jobs)), tables_(tables), decoder_(tables, arena),
          machine_of_(arena.take<int>(tables.jobs)), turns_(arena.take<int>(tables.jobs))
    {
    }

    // Of an invalid order, repeated jobs are dropped and missing ones go last.
    void read(View<int const> const genes)
    {
        View<int> const seen = turns_;
        fill(seen, 0);
        for (int at = 0, size = 0; at < 2 * tables_.jobs; ++at)
            if (int const job = at < tables_.jobs ? at_most(genes[at], tables_.jobs - 1) : at - tables_.jobs;
                seen[job]++ == 0)
                order[size++] = job;
        load();
        decoder_.run(backwards);
        take_values(0);
    }

    DSCHED_APART void propose(Rng &rng, float temperature)
    {
        Change changes[CHANGES];
        load();
        for (int change = 0; change < CHANGES; ++change)
        {
            changes[change] = drawn(rng);
            changes[change].apply([&](int at, int job) { decoder_.queue[at][change] = job; }, order);
        }
        decoder_.run(backwards);
        int best = -1;
        float lowest = guide;
        for (int change = 0; change < CHANGES; ++change)
            if (float const own = guide_of(change) - temperature * rng.exponential_variate(); own <= lowest)
            {
                lowest = own;
                best = change;
            }
        if (best < 0)
            return;
        copy(turns_, order);
        changes[best].apply([&](int at, int job) { order[at] = job; }, turns_);
        take_values(best);
    }

    // The present order's schedule as an individual, stage by stage.
    void write(Individual<View<int>> const one) const
    {
        int const jobs = tables_.jobs;
        load();
        fill(one.factory, 0);
        for (int step = 0; step < tables_.stages; ++step)
        {
            int const stage = tables_.stage_at(step, backwards), machines = tables_.machines_in_use(stage);
            for (int at = 0; at < jobs; ++at)
                turns_[at] = job_at(at);
            decoder_.run_stage(stage);
            for (int at = 0; at < jobs; ++at)
            {
                int const job = turns_[at];
                // It has taken the machine of the job that left then.
                one.choice[job * tables_.stages + stage] = machine_of_[job] =
                    at < machines ? at : machine_of_[job_at(at - machines)];
                one.sequence[stage * jobs + (backwards ? jobs - 1 - at : at)] = job;
            }
        }
    }

  private:
    // The job at one position goes to another, or the two swap.
    struct Change
    {
        int from, to;
        bool swaps;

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

    // The jobs near either end decide when the busiest stage begins and ends, so they move more often.
    Change drawn(Rng &rng) const
    {
        int const jobs = tables_.jobs, inward = rng.below(max(jobs >> rng.below(5), min(jobs, 8)));
        int const one = rng.chance(0.5F) ? inward : jobs - 1 - inward, reach = max(3, jobs >> rng.below(6));
        int const first = max(one - reach, 0), count = min(one + reach, jobs - 1) - first + 1;
        int const other = count > 1 ? first + rng.other(count, one - first) : one;
        return rng.chance(0.5F) ? Change{one, other, rng.chance(0.5F)} : Change{other, one, rng.chance(0.5F)};
    }

    void load() const
    {
        for (int at = 0; at < tables_.jobs; ++at)
            decoder_.queue[at] = eight_times(order[at]);
    }

    int job_at(int position) const
    {
        return static_cast<int>(decoder_.queue[position][0] & tables_.job_mask());
    }

    Time end_at(int position, int change) const
    {
        return decoder_.queue[position][change] >> tables_.job_bits;
    }

    float guide_of(int change) const
    {
        int const machines = tables_.machines_in_use(tables_.stage_at(tables_.stages - 1, backwards));
        float sum = 0;
        for (int at = tables_.jobs - machines; at < tables_.jobs; ++at)
            sum += as_float(end_at(at, change));
        return as_float(end_at(tables_.jobs - 1, change)) * (1 - smoothing) +
               smoothing * sum / static_cast<float>(machines);
    }

    void take_values(int change)
    {
        makespan = end_at(tables_.jobs - 1, change);
        guide = guide_of(change);
    }

    StageTables tables_;
    StageDecoder decoder_;
    // By job, and by position.
    View<int> machine_of_, turns_;
};

struct StageAnneal
{
    StageTables tables;
    Table<int const> start;
    Setting<std::uint32_t> seed;
    Setting<int> ticket, steps;
    Setting<bool> backwards;
    Setting<float> first_temperature, last_temperature, smoothing;
    // Where each chain ends, and the best order that it passes with its makespan and its individual.
    Table<int> current, best;
    View<Time> best_cost;
    Population<int> individuals;
    int lanes;

    explicit StageAnneal(Call &call)
        : tables(call), start(call.row_per_lane<int>("order", tables.jobs)), seed(call.setting<std::uint32_t>("seed")),
          ticket(call.setting<int>("ticket")), steps(call.setting<int>("steps")),
          backwards(call.setting<bool>("backwards")), first_temperature(call.setting<float>("first_temperature")),
          last_temperature(call.setting<float>("last_temperature")), smoothing(call.setting<float>("smoothing")),
          current(call.result<int>("current", tables.jobs)), best(call.result<int>("best", tables.jobs)),
          best_cost(call.numbers<Time>("cost")),
          individuals{call.result<int>("individual.sequence", tables.times.flat().size),
                      call.result<int>("individual.factory", tables.jobs),
                      call.result<int>("individual.choice", tables.times.flat().size)},
          lanes(call.lanes())
    {
    }

    StageChain workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    void run(int lane, StageChain &chain) const
    {
        Rng rng(seed[lane]);
        chain.backwards = backwards[lane];
        chain.smoothing = smoothing[lane];
        chain.read(start[lane]);
        best_cost[lane] = chain.makespan;
        copy(best[lane], chain.order);
        float const cooling =
            logarithm(last_temperature[lane] / first_temperature[lane]) / static_cast<float>(max(steps[lane], 1));
        for (int step = 0; step < steps[lane] && !is_called_off(ticket[lane]); ++step)
        {
            chain.propose(rng, first_temperature[lane] * exponential(cooling * static_cast<float>(step)));
            if (chain.makespan >= best_cost[lane])
                continue;
            best_cost[lane] = chain.makespan;
            copy(best[lane], chain.order);
        }
        copy(current[lane], chain.order);
        copy(chain.order, best[lane]);
        chain.write(individuals[lane]);
    }
};

} // namespace dsched::jobshop
