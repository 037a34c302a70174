// The best makespan found so far for each set of jobs in one of several identical factories. For the CPU only.
//
// A set is solved by tabu search, each time for twice as long. A search follows from its set and its number, so a
// schedule need not be kept: it is found again when it is wanted. The longest search is repeated with each call's seed.
#pragma once

#include "jobshop/children.h"
#include "jobshop/tabu.h"

namespace dsched::jobshop
{

class SolvedSets
{
  public:
    // A bit for each job.
    using Set = std::uint32_t;
    static constexpr int MOST_JOBS = 32, LONGEST = 0xFFFF, MOST_SEARCHES = 8;

    struct Known
    {
        int span, searches;
    };

    // The tabu iterations and the priced moves so far.
    std::int64_t iterations = 0, priced = 0;

    // The entries are a hash table, in which a newer set may replace an older one. Each has 12 bits that tell sets
    // apart, 4 for the searches and 16 for the makespan.
    SolvedSets(Shop const &shop, GraphTables const &graph, LoadTables const &loads, View<std::uint32_t> entries,
               std::uint32_t seed, int ticket, Arena &arena)
        : shop_(shop), entries_(entries), seed_(seed), ticket_(ticket), nursery_(shop, loads, arena),
          schedule_(shop, arena), search_(shop, graph, arena)
    {
    }

    // With no searches if the set is new.
    Known operator[](Set set) const
    {
        std::uint32_t const found = entry(set);
        if (found >> 20 != mark(set))
            return {LONGEST, 0};
        return {static_cast<int>(found & LONGEST), at_most(static_cast<int>(found >> 16 & 15), MOST_SEARCHES)};
    }

    Known search_again(Set set)
    {
        Known const before = (*this)[set];
        int const span = search(set, min(before.searches, MOST_SEARCHES - 1));
        return note(
            set, {before.searches > 0 ? min(before.span, span) : span, min(before.searches + 1, int{MOST_SEARCHES})});
    }

    // Finds a schedule within the target again, and notes each of its operations' place in time and machine.
    bool recover(Set set, int target, View<int> const step, View<int> const machine)
    {
        Known found{LONGEST, 0};
        for (int const searches = (*this)[set].searches; found.searches < searches && found.span > target;)
            found.span = min(found.span, search(set, found.searches++));
        if (found.span > target)
        {
            // It was found with another call's seed, or the table has mistaken another set for it.
            note(set, found);
            return false;
        }
        for (int at = 0; at < shop_.operations; ++at)
            if (int const operation = schedule_.in_time[at]; nursery_.child.factory[shop_.job_of[operation]] == 0)
            {
                step[operation] = at;
                machine[operation] = schedule_.machine[operation];
            }
        return true;
    }

  private:
    static constexpr int FIRST_SEARCH = 300, WAYS = 4;

    static std::uint32_t mark(Set set)
    {
        return set * 0x85EBCA6BU >> 20;
    }

    // Of four places in a row, the one that holds the set, or else a free one, or else the last.
    std::uint32_t &entry(Set set) const
    {
        std::uint32_t const hash = set * 0x9E3779B1U;
        auto at = static_cast<Index>(std::uint64_t{hash} * (entries_.size / WAYS) >> 32) * WAYS;
        while (at % WAYS < WAYS - 1 && entries_[at] != 0 && entries_[at] >> 20 != mark(set))
            ++at;
        return entries_[at];
    }

    Known note(Set set, Known const known) const
    {
        entry(set) = mark(set) << 20 | known.searches << 16 | known.span;
        return known;
    }

    // The set goes to factory 0, and the other jobs wait in factory 1.
    DSCHED_APART int search(Set set, int number)
    {
        Rng rng(set * 0xC2B2AE35U + (number + 1 < MOST_SEARCHES ? number : seed_));
        Draft const one = nursery_.child;
        nursery_.shuffle_levels(rng);
        fill(one.choice, 0);
        for (int job = 0; job < shop_.jobs; ++job)
            one.factory[job] = (set >> job & 1) != 0 ? 0 : 1;
        nursery_.balancer.begin(one);
        for (int step = 0; step < 2 * shop_.jobs; ++step)
            if (one.factory[step % shop_.jobs] == 0)
                nursery_.balancer.replace(step % shop_.jobs, 0, 4 / nursery_.tables.bound[0]);
        schedule_.decode(shop_, one);

        search_.tenure = 3 + rng.below(10);
        search_.machine_moves.work_weight = 8;
        search_.begin(one, schedule_.in_time);
        search_.leave_all_but(0);
        int const steps = FIRST_SEARCH << number;
        for (int step = 0; step < steps && !is_called_off(ticket_); ++step)
            priced += search_.iterate(step, rng);
        iterations += steps;
        search_.write_best(one);
        schedule_.decode(shop_, one);
        Time span = 0;
        for (int job = 0; job < shop_.jobs; ++job)
            span = max(span, one.factory[job] == 0 ? schedule_.walk.ends[job] : 0);
        return static_cast<int>(min<Time>(span, LONGEST));
    }

    Shop shop_;
    View<std::uint32_t> entries_;
    std::uint32_t seed_;
    int ticket_;
    Nursery nursery_;
    Schedule schedule_;
    TabuSearch<false> search_;
};

} // namespace dsched::jobshop
