// A sequence that takes the jobs one after the other. It suits shops whose jobs mostly flow one way, where tabu search
// alone is slow to carry a whole job to the start or the end.
#pragma once

#include "core/rng.h"
#include "core/ticket.h"
#include "jobshop/individual.h"

namespace dsched::jobshop
{

class JobOrder
{
  public:
    JobOrder(Shop const &shop, Arena &arena)
        : shop_(shop), walk_(shop, arena), jobs_(arena.take<int>(shop.jobs)),
          sequence_(arena.take<int>(shop.operations)), priority_(arena.take<float>(shop.jobs)),
          stage_(arena.take<float>(shop.all_machines())), visits_(arena.take<float>(shop.all_machines()))
    {
    }

    // If Johnson's order beats the individual's sequence, it tries so many swaps of two jobs and takes its place.
    DSCHED_APART void offer(Draft const one, Rng &rng, int swaps, int ticket)
    {
        sort_as_johnson(one, rng);
        Time best = makespan_in_order(one);
        if (best >= makespan(one))
            return;
        for (int left = swaps; left > 0 && !is_called_off(ticket); --left)
        {
            int const first = rng.below(shop_.jobs), second = rng.below(shop_.jobs);
            swap(jobs_[first], jobs_[second]);
            Time const swapped = makespan_in_order(one);
            if (swapped > best)
                swap(jobs_[first], jobs_[second]);
            best = min(best, swapped);
        }
        write(one.sequence);
    }

  private:
    // Calls `visit(machine, time, place)` for a job's operations. Its places run from -0.5 to 0.5.
    template <class Visit> void along_route(Draft const one, int job, Visit visit) const
    {
        int const first = shop_.first[job], length = shop_.first[job + 1] - first;
        for (int at = 0; at < length; ++at)
        {
            int const row = shop_.row(one.factory[job], first + at), option = one.choice[first + at];
            visit(shop_.option_machine[row][option], as_float(shop_.option_time[row][option]),
                  (static_cast<float>(at) + 0.5F) / static_cast<float>(length) - 0.5F);
        }
    }

    // Johnson's rule for two machines: those that come early in the routes, and those that come late.
    void sort_as_johnson(Draft const one, Rng &rng) const
    {
        fill(stage_, 0.0F);
        fill(visits_, 0.0F);
        for (int job = 0; job < shop_.jobs; ++job)
            along_route(one, job, [this](int machine, float /*time*/, float place) {
                stage_[machine] += (place - stage_[machine]) / (visits_[machine] += 1);
            });
        for (int job = 0; job < shop_.jobs; ++job)
        {
            float early = 1e-3F, late = 1e-3F;
            along_route(one, job, [&](int machine, float time, float /*place*/) {
                early += max(-stage_[machine], 0.0F) * time;
                late += max(stage_[machine], 0.0F) * time;
            });
            early *= 0.95F + 0.1F * rng.uniform();
            late *= 0.95F + 0.1F * rng.uniform();
            priority_[job] = early < late ? -1 / early : 1 / late;
            jobs_[job] = job;
        }
        sort(jobs_, [this](int a, int b) { return priority_[a] < priority_[b]; });
    }

    void write(Scratch<int> const sequence) const
    {
        for (int at = 0, size = 0; at < shop_.jobs; ++at)
            for (int left = shop_.first[jobs_[at] + 1] - shop_.first[jobs_[at]]; left > 0; --left)
                sequence[size++] = jobs_[at];
    }

    DSCHED_APART Time makespan(Draft const one)
    {
        walk_.run(shop_, one, [](int /*operation*/, Placement /*placement*/) {});
        return largest(walk_.ends);
    }

    Time makespan_in_order(Draft const one)
    {
        write(sequence_);
        return makespan({sequence_, one.factory, one.choice});
    }

    Shop shop_;
    Walk<Active> walk_;
    Scratch<int> jobs_, sequence_;
    Scratch<float> priority_;
    // By machine: its mean place in the routes, and how many operations it has.
    Scratch<float> stage_, visits_;
};

} // namespace dsched::jobshop
