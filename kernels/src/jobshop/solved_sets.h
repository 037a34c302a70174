// A memory of the sets of jobs that a beam has fitted into one factory, and of some that it could not. For the CPU
// only.
//
// With three factories or more, a split that meets the target can be too rare to draw, while each of its sets is not.
// A remembered set is only a promise, since the target may have fallen: a beam must solve it again.
#pragma once

#include "jobshop/individual.h"
#include "jobshop/splits.h"

namespace dsched::jobshop
{

class SolvedSets
{
  public:
    // A bit for each job.
    using Set = std::uint32_t;

    // The entries are two hash tables, in which 0 is free and a newer set replaces an older one.
    SolvedSets(Shop const &shop, View<Set> entries)
        : shop_(shop), solved_(entries.part(0, entries.size / 2)), failed_(entries.from(entries.size / 2))
    {
    }

    bool is_used() const
    {
        return solved_.size > 0 && shop_.jobs <= 32;
    }

    void note_solved(View<int> const split, int factory) const
    {
        if (is_used())
            entry(solved_, set_of(split, factory)) = set_of(split, factory);
    }

    void note_failed(View<int> const split, int factory) const
    {
        if (!is_used())
            return;
        Set const set = set_of(split, factory);
        entry(failed_, set) = set;
        if (entry(solved_, set) == set)
            entry(solved_, set) = 0;
    }

    // Looks for a split with a solved set in all factories but the last. The jobs that are left must fit the target by
    // their load, and seldom get another try once they have failed.
    bool recall(Rng &rng, Splitter const &splitter, float target) const
    {
        int const last = shop_.factories - 1;
        for (int tried = 0; tried < TRIES && is_used(); ++tried)
        {
            draw(rng, splitter.split);
            Set const left = set_of(splitter.split, last);
            auto const [tight, count] = splitter.tightness(last);
            if (tight <= target && count <= splitter.room && (entry(failed_, left) != left || rng.chance(0.01F)))
                return true;
        }
        return false;
    }

  private:
    static constexpr int TRIES = 16, PROBES = 1024;

    static Set &entry(View<Set> const table, Set set)
    {
        return table[static_cast<Index>(std::uint64_t{set * 0x9E3779B1U} * table.size >> 32)];
    }

    static Set set_of(View<int> const split, int factory)
    {
        Set set = 0;
        for (int job = 0; job < split.size; ++job)
            set |= static_cast<Set>(split[job] == factory) << job;
        return set;
    }

    // Where no set is found, the last factory is left with too many jobs.
    void draw(Rng &rng, View<int> const split) const
    {
        fill(split, shop_.factories - 1);
        Set taken = 0;
        for (int factory = 0; factory < shop_.factories - 1; ++factory)
        {
            Set set = 0;
            for (int probe = 0; probe < PROBES && set == 0; ++probe)
            {
                set = solved_[rng.below(static_cast<int>(solved_.size))];
                set = (set & taken) == 0 ? set : 0;
            }
            taken |= set;
            for (int job = 0; job < shop_.jobs; ++job)
                split[job] = (set >> job & 1) != 0 ? factory : split[job];
        }
        for (int job = 0; job < shop_.jobs; ++job)
            split[job] = home_from(shop_, job, split[job]);
    }

    Shop const &shop_;
    View<Set> solved_, failed_;
};

} // namespace dsched::jobshop
