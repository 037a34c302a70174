// A walk over the splits of the jobs among identical factories, on the makespans of `SolvedSets`. For the CPU only.
// It either anneals, which finds good sets, or divides the jobs of two factories anew, which puts such sets together.
//
// A split that meets the target can be one in millions, while the sets of jobs are few enough to solve them all. A set
// is credited with what further searches might gain. Those are made once a whole split would meet the target by it.
#pragma once

#include "jobshop/solved_sets.h"
#include "jobshop/splits.h"

namespace dsched::jobshop
{

class SplitWalk
{
  public:
    SplitWalk(Shop const &shop, SetTables const &tables, SolvedSets &memory, int target)
        : shop_(shop), left_(tables.left[0]), memory_(memory), target_(target), sets_(shop.factories)
    {
    }

    // Walks on from the split. At one that meets the target, it stops and notes the schedule as a beam does.
    void run(Rng &rng, View<int> const split, View<int> const step, View<int> const machine)
    {
        // Now and then the credit is higher, since tight sets gain more from long searches.
        float const scale = 1 + (rng.chance(0.2F) ? 1.5F * rng.uniform() : 0);
        for (int searches = 0; searches <= SolvedSets::MOST_SEARCHES; ++searches)
            credit_[searches] =
                scale *
                max(0.04F * static_cast<float>(target_) * power_of_two(-0.5F * static_cast<float>(searches)), 1.0F);
        for (int job = 0; job < shop_.jobs; ++job)
            sets_[split[job]] |= Set{1} << job;
        float const temperature = 0.004F * static_cast<float>(target_) * power_of_two(2 * rng.uniform());
        bool const anneals = rng.chance(0.5F);
        bool met = false;
        while (!met && steps_ < MOST_STEPS && memory_.iterations < MOST_ITERATIONS)
        {
            ++steps_;
            met = anneals ? propose(rng, temperature) && meets_target(step, machine) : redivide(rng, step, machine);
        }
        for (int job = 0; job < shop_.jobs; ++job)
            split[job] = factory_of(job);
    }

  private:
    using Set = SolvedSets::Set;
    // Either takes some hundredths of a second.
    static constexpr int MOST_STEPS = 200000, MOST_ITERATIONS = 30000;
    static constexpr int MOST_DIVIDED = 16;

    int factory_of(int job) const
    {
        auto const holds = [job](Set set) { return (set >> job & 1) != 0; };
        return static_cast<int>(std::find_if(sets_.begin(), sets_.end(), holds) - sets_.begin());
    }

    // How far above the target a set may still be.
    float excess(SolvedSets::Known const known) const
    {
        return max(static_cast<float>(known.span - target_) - credit_[known.searches], 0.0F);
    }

    // A new set is searched, unless its load alone exceeds the target by more than is allowed.
    float excess(Set set, float allowed = HUGE_COST)
    {
        if (SolvedSets::Known const known = memory_[set]; known.searches > 0)
            return excess(known);
        int work = 0;
        for (int job = 0; job < shop_.jobs; ++job)
            work += (set >> job & 1) != 0 ? left_[shop_.first[job]] : 0;
        float const by_load =
            static_cast<float>(work) / static_cast<float>(shop_.machines) - static_cast<float>(target_);
        return by_load > allowed ? by_load : excess(memory_.search_again(set));
    }

    // A job moves, or two swap. Returns whether that is accepted.
    bool propose(Rng &rng, float temperature)
    {
        int const job = rng.below(shop_.jobs), partner = rng.chance(0.8F) ? rng.below(shop_.jobs) : job;
        int const from = factory_of(job), to = partner != job ? factory_of(partner) : rng.below(shop_.factories);
        if (from == to)
            return false;
        Set const moved = Set{1} << job | Set{1} << partner;
        float allowed = excess(sets_[from]) + excess(sets_[to]) + temperature * rng.exponential_variate();
        allowed -= excess(sets_[to] ^ moved, allowed);
        if (allowed < 0 || excess(sets_[from] ^ moved, allowed) > allowed)
            return false;
        sets_[from] ^= moved;
        sets_[to] ^= moved;
        return true;
    }

    // Tries every division of the jobs of the worst factory and another in which one part is known and promising.
    // Returns whether one meets the target. If not, such a part at random stays, and the rest is divided next.
    bool redivide(Rng &rng, View<int> const step, View<int> const machine)
    {
        auto const is_better = [this](Set a, Set b) { return memory_[a].span < memory_[b].span; };
        std::iter_swap(sets_.begin(), std::max_element(sets_.begin(), sets_.end(), is_better));
        std::iter_swap(sets_.begin() + 1, sets_.begin() + 1 + rng.below(shop_.factories - 1));
        Set const both = sets_[0] | sets_[1];
        Set kept = sets_[1];
        if (__builtin_popcount(both) > MOST_DIVIDED)
            return propose(rng, 0.01F * static_cast<float>(target_)) && meets_target(step, machine);
        int promising = 0;
        for (Set part = both; part != 0 && memory_.iterations < MOST_ITERATIONS; part = (part - 1) & both)
        {
            if (excess(memory_[part]) > 0)
                continue;
            kept = rng.below(++promising) == 0 ? part : kept;
            sets_[0] = both ^ part;
            sets_[1] = part;
            if (meets_target(step, machine))
                return true;
        }
        steps_ += 1 << __builtin_popcount(both) >> 3;
        sets_[0] = both ^ kept;
        sets_[1] = kept;
        return false;
    }

    bool meets_target(View<int> const step, View<int> const machine)
    {
        auto const for_all = [this](auto test) { return std::all_of(sets_.begin(), sets_.end(), test); };
        return for_all([this](Set set) { return excess(set, 0) == 0; }) &&
               for_all([this](Set set) { return search_further(set); }) &&
               for_all([&](Set set) { return memory_.recover(set, target_, step, machine); });
    }

    // Searches a set once more if it is above the target. Returns whether it is within it.
    bool search_further(Set set)
    {
        return memory_[set].span <= target_ || memory_.search_again(set).span <= target_;
    }

    Shop const &shop_;
    View<int const> left_;
    SolvedSets &memory_;
    int target_, steps_ = 0;
    std::vector<Set> sets_;
    // By the number of searches.
    float credit_[SolvedSets::MOST_SEARCHES + 1] = {};
};

} // namespace dsched::jobshop
