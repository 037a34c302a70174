// Giving jobs to factories and operations to machines so that the machines' loads are low and even.
#pragma once

#include "core/rng.h"
#include "jobshop/individual.h"

namespace dsched::jobshop
{

class Balancer
{
  public:
    // The factory that is to be chosen by its loads.
    static constexpr int ANY = -1;

    Balancer(Shop const &shop, Arena &arena)
        : shop_(shop), loads_(arena.take<float>(shop.all_machines())), trial_(arena.take<float>(shop.machines))
    {
    }

    void begin(Draft const one)
    {
        one_ = one;
        fill(loads_, 0.0F);
        for (int job = 0; job < shop_.jobs; ++job)
            add_loads(job, 1);
    }

    // Takes a job off its machines, and puts it where the sum of exp(steepness * load) grows least.
    DSCHED_APART void replace(int job, int factory, float steepness) const
    {
        add_loads(job, -1);
        float const top = largest(loads_);
        if (factory == ANY)
        {
            factory = one_.factory[job];
            float lowest = HUGE_COST;
            for (int other = 0; shop_.factories > 1 && other < shop_.factories; ++other)
            {
                float const growth = shop_.allowed[job][other] ? choose(job, other, steepness, top) : HUGE_COST;
                factory = growth < lowest ? other : factory;
                lowest = min(lowest, growth);
            }
        }
        one_.factory[job] = factory;
        choose(job, factory, steepness, top);
        add_loads(job, 1);
    }

  private:
    void add_loads(int job, float sign) const
    {
        for (int operation = shop_.first[job]; operation < shop_.first[job + 1]; ++operation)
        {
            int const row = shop_.row(one_.factory[job], operation), option = one_.choice[operation];
            loads_[shop_.option_machine[row][option]] += sign * as_float(shop_.option_time[row][option]);
        }
    }

    // Sets the job's choices for that factory, one operation after the other. Returns how much the sum grows.
    float choose(int job, int factory, float steepness, float top) const
    {
        int const first_machine = factory * shop_.machines;
        for (int machine = 0; machine < trial_.size; ++machine)
            trial_[machine] = exponential(steepness * (loads_[first_machine + machine] - top));
        float total = 0;
        for (int operation = shop_.first[job]; operation < shop_.first[job + 1]; ++operation)
        {
            int const row = shop_.row(factory, operation);
            float lowest = HUGE_COST;
            int best = 0;
            for (int option = 0; option < shop_.option_count[row]; ++option)
            {
                float const factor = exponential(min(steepness * as_float(shop_.option_time[row][option]), 20.0F));
                float const growth = trial_[shop_.option_machine[row][option] - first_machine] * (factor - 1);
                best = growth < lowest ? option : best;
                lowest = min(lowest, growth);
            }
            one_.choice[operation] = best;
            float &term = trial_[shop_.option_machine[row][best] - first_machine];
            term = min(term + lowest, 1e20F);
            total += lowest;
        }
        return total;
    }

    Shop shop_;
    Draft one_;
    Scratch<float> loads_;
    // The terms of the sum in the factory that is being tried.
    Scratch<float> trial_;
};

} // namespace dsched::jobshop
