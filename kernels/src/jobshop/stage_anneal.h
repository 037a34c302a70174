// Simulated annealing on the job order of a hybrid flow shop. Each proposal is the best of eight changes. For the CPU
// only.
#pragma once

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
          turns_(arena.take<int>(tables.jobs))
    {
    }

    void read(View<int const> const genes)
    {
        read_order(order, genes, turns_);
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

    // The present order's schedule, as each stage's jobs in the order of their starts.
    void write(View<int> const stage_orders) const
    {
        int const jobs = tables_.jobs;
        load();
        for (int step = 0; step < tables_.stages; ++step)
        {
            int const stage = tables_.stage_at(step, backwards);
            View<int> const own = stage_orders.part(Index{stage} * jobs, jobs);
            for (int at = 0; !backwards && at < jobs; ++at)
                own[at] = job_at(at);
            decoder_.run_stage(stage);
            // What ends last in the shop run backwards starts first.
            for (int at = 0; backwards && at < jobs; ++at)
                own[at] = job_at(jobs - 1 - at);
        }
    }

  private:
    // The jobs near either end decide when the busiest stage begins and ends, so they move more often.
    Change drawn(Rng &rng) const
    {
        int const jobs = tables_.jobs, inward = rng.below(max(jobs >> rng.below(5), min(jobs, 8)));
        return Change::near(rng, rng.chance(0.5F) ? inward : jobs - 1 - inward, jobs);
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
    // A row of jobs to work in.
    View<int> turns_;
};

struct StageAnneal
{
    StageTables tables;
    Table<int const> start;
    Setting<std::uint32_t> seed;
    Setting<int> ticket, steps;
    Setting<bool> backwards;
    Setting<float> first_temperature, last_temperature, smoothing;
    // Where each chain ends, and the best order that it passes with its makespan and the orders of all its stages.
    Table<int> current, best;
    View<Time> best_cost;
    Table<int> stage_orders;
    int lanes;

    explicit StageAnneal(Call &call)
        : tables(call), start(call.row_per_lane<int>("order", tables.jobs)), seed(call.setting<std::uint32_t>("seed")),
          ticket(call.setting<int>("ticket")), steps(call.setting<int>("steps")),
          backwards(call.setting<bool>("backwards")), first_temperature(call.setting<float>("first_temperature")),
          last_temperature(call.setting<float>("last_temperature")), smoothing(call.setting<float>("smoothing")),
          current(call.result<int>("current", tables.jobs)), best(call.result<int>("best", tables.jobs)),
          best_cost(call.numbers<Time>("cost")),
          stage_orders(call.result<int>("stage_orders", tables.times.flat().size)), lanes(call.lanes())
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
        chain.write(stage_orders[lane]);
    }
};

} // namespace dsched::jobshop
