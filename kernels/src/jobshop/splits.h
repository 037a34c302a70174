// Splits of the jobs over the factories that leave each of them room under a target. For the CPU only.
#pragma once

#include "core/rng.h"
#include "jobshop/beam.h"

#include <cmath>

namespace dsched::jobshop
{

class Splitter
{
  public:
    // Each job's factory.
    View<int> split;
    // The factories that keep their jobs.
    View<bool> fixed;
    // The most jobs that a split should put in one factory.
    int room;

    Splitter(Shop const &shop, SetTables const &tables, View<int> split, View<bool> fixed)
        : split(split), fixed(fixed), room(min(shop.jobs, (shop.jobs - 1) / shop.factories + 2)), shop_(shop),
          tables_(tables)
    {
    }

    std::vector<int> jobs_in(int factory) const
    {
        std::vector<int> jobs;
        for (int job = 0; job < shop_.jobs; ++job)
            if (split[job] == factory)
                jobs.push_back(job);
        return jobs;
    }

    // The factory's most work per machine, in all or in a set, and its number of jobs.
    std::pair<float, int> tightness(int factory) const
    {
        constexpr int SETS = SetTables::MOST_SETS;
        float whole = 0, machines = 0, forced[SETS] = {}, sizes[SETS] = {};
        int count = 0;
        for (int job = 0; job < shop_.jobs; ++job)
        {
            if (split[job] != factory)
                continue;
            ++count;
            whole += static_cast<float>(tables_.left[factory][shop_.first[job]]);
            for (int set = 0; set < SETS; ++set)
                forced[set] += tables_.forced[factory][job * SETS + set];
        }
        for (int machine = 0; machine < shop_.machines; ++machine)
        {
            machines += static_cast<float>(tables_.used[factory][machine]);
            for (int set = 0; set < SETS; ++set)
                sizes[set] += tables_.members[factory][machine * SETS + set];
        }
        float tightest = whole / max(machines, 1.0F);
        for (int set = 0; set < SETS; ++set)
            tightest = max(tightest, forced[set] / max(sizes[set], 1.0F));
        return {tightest, count};
    }

    // Makes so many random changes.
    void shake(Rng &rng, int changes)
    {
        for (int done = 0; done < changes; ++done)
            for (int tried = 0; tried < TRIES; ++tried)
                if (Change change = draw(rng); is_legal(change))
                {
                    toggle(change);
                    break;
                }
    }

    // Moves and swaps jobs, until no factory is tighter than `goal` or holds too many, or the rounds are over.
    void balance(Rng &rng, float goal)
    {
        std::vector<float> excesses(shop_.factories);
        for (int round = 0; round < ROUNDS; ++round)
        {
            for (int factory = 0; factory < shop_.factories; ++factory)
                excesses[factory] = excess(factory, goal);
            float lowest = *std::max_element(excesses.begin(), excesses.end());
            Change best{};
            for (int tried = 0; tried < TRIES && lowest > 0; ++tried)
            {
                Change change = draw(rng);
                if (!is_legal(change))
                    continue;
                float const worst = worst_excess_after(change, excesses, goal);
                best = worst < lowest ? change : best;
                lowest = min(lowest, worst);
            }
            if (best.job != NONE)
                toggle(best);
        }
    }

  private:
    // Random changes that are compared in each round of balancing.
    static constexpr int TRIES = 48, ROUNDS = 12, NONE = -1;

    // A job goes to a factory, and perhaps a partner from there takes its place.
    struct Change
    {
        int job = NONE, factory = 0, partner = NONE;
    };

    Change draw(Rng &rng) const
    {
        int const job = rng.below(shop_.jobs), other = rng.below(shop_.jobs);
        if (rng.chance(0.1F))
            return {job, rng.below(shop_.factories), NONE};
        return {job, split[other], rng.chance(0.8F) ? other : NONE};
    }

    bool is_legal(Change const change) const
    {
        int const from = split[change.job];
        return from != change.factory && !fixed[from] && !fixed[change.factory] &&
               shop_.allowed[change.job][change.factory] &&
               (change.partner == NONE || shop_.allowed[change.partner][from]);
    }

    // Makes the change, and turns it into the one that undoes it.
    void toggle(Change &change) const
    {
        swap(split[change.job], change.factory);
        if (change.partner != NONE)
            split[change.partner] = change.factory;
    }

    // In eighths of a unit of time.
    float excess(int factory, float goal) const
    {
        auto const [tight, count] = tightness(factory);
        float const over = fixed[factory] ? 0 : std::ceil(8 * max(tight - goal, 0.0F));
        return over + 1e6F * static_cast<float>(max(count - room, 0));
    }

    float worst_excess_after(Change change, std::vector<float> const &excesses, float goal) const
    {
        int const from = split[change.job], to = change.factory;
        toggle(change);
        float worst = max(excess(from, goal), excess(to, goal));
        toggle(change);
        for (int factory = 0; factory < shop_.factories; ++factory)
            worst = factory == from || factory == to ? worst : max(worst, excesses[factory]);
        return worst;
    }

    Shop const &shop_;
    SetTables const &tables_;
};

} // namespace dsched::jobshop
