// `earliest` and `workload` on the CPU, with a factory's machines in the 16-bit entries of `Count` vectors.
//
// Times are shifted up to make room for each option's rank in a tie. One minimum then gives the end and the machine.
// Sums saturate, and an individual that reaches the top is left to the 32-bit decoder.
#pragma once

#include "core/simd.h"
#include "jobshop/decode.h"

namespace dsched::jobshop
{

template <class Rule, class V, int Count> class AppendingBlock
{
  public:
    // So many individuals take turns, which hides the latency of each one's steps.
    static constexpr int SIZE = 8;
    static constexpr int MACHINES = Count * WIDTH<V>;

    AppendingBlock(Decode<Rule> const &kernel, Arena &arena)
        : shop_(kernel.shop), population_(kernel.population),
          // A job that occurs too often runs on into the rows after its own, so there are some to spare.
          keys_(arena.take<Machines>(shop_.option_count.size + shop_.operations)),
          jobs_(arena.take<Job>(Index{shop_.jobs} * SIZE)),
          factories_(arena.take<Factory>(Index{shop_.factories} * SIZE))
    {
        while (1 << rank_bits_ < shop_.option_time.width)
            ++rank_bits_;
        memset(keys_.data, 0xFF, keys_.size * sizeof(Machines));
        for (int factory = 0; factory < shop_.factories; ++factory)
            for (int operation = 0; operation < shop_.operations; ++operation)
                write_keys(shop_.row(factory, operation), factory * shop_.machines);
    }

    // The sequences must hold only job numbers.
    void run(int first)
    {
        fill(factories_, Factory{});
        for (int one = 0; one < SIZE; ++one)
            for (int job = 0; job < shop_.jobs; ++job)
            {
                int const factory = at_most(population_.factory[first + one][job], shop_.factories - 1);
                jobs_[job * SIZE + one] = {
                    {0},
                    static_cast<unsigned>(shop_.row(factory, shop_.first[job]) * sizeof(Machines)),
                    &factories_[factory * SIZE + one]};
            }
        Index const length = shop_.operations;
        View<int const> const sequences = population_.sequence.flat().part(first * length, SIZE * length);
        View<char const> const keys{reinterpret_cast<char const *>(keys_.data), keys_.size * Index{sizeof(Machines)}};
        View<Job> const jobs = jobs_;
        V const whole = broadcast<V>(Time{FULL} << rank_bits_);
        for (Index at = 0; at < length; ++at)
        {
            Job *turn[SIZE];
            Factory *home[SIZE];
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
            {
                turn[one] = &jobs[Index{sequences[one * length + at]} * SIZE + one];
                home[one] = turn[one]->factory;
            }
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
                place(*turn[one], *home[one], keys, whole);
        }
    }

    Time completion(int one, int job) const
    {
        return jobs_[job * SIZE + one].ready.value() >> rank_bits_;
    }

    bool is_exact(int, Time makespan) const
    {
        return makespan < Time{FULL} >> rank_bits_;
    }

  private:
    static constexpr bool BY_LOAD = std::is_same_v<Rule, Workload>;

    struct Machines
    {
        V part[Count];
    };

    struct Factory
    {
        V free[Count], load[Count];
    };

    struct Job
    {
        Repeated ready;
        // Where the keys of its next operation start, in bytes.
        unsigned keys;
        Factory *factory;
    };

    void write_keys(int row, int first_machine)
    {
        View<Time const> const times = shop_.option_time[row].part(0, shop_.option_count[row]);
        for (int option = 0; option < times.size; ++option)
        {
            Time rank = BY_LOAD ? option : 0;
            for (int other = 0; !BY_LOAD && other < times.size; ++other)
                rank += static_cast<Time>(times[other] < times[option] + static_cast<Time>(other < option));
            int const machine = shop_.option_machine[row][option] - first_machine;
            keys_[row].part[machine / WIDTH<V>][machine % WIDTH<V>] =
                static_cast<Short>(min<Time>(min<Time>(times[option], FULL) << rank_bits_ | rank, FULL));
        }
    }

    static DSCHED_INLINE V least_of(V const (&parts)[Count])
    {
        V lowest = parts[0];
        DSCHED_UNROLL
        for (int part = 1; part < Count; ++part)
            lowest = min(lowest, parts[part]);
        return least(lowest);
    }

    static DSCHED_INLINE void place(Job &job, Factory &factory, View<char const> const keys, V const whole)
    {
        V const ready = job.ready.template get<V>();
        V ends[Count], scores[Count], chosen[Count];
        DSCHED_UNROLL
        for (int part = 0; part < Count; ++part)
        {
            V const key = load<V>(keys, Index{job.keys} + part * Index{sizeof(V)});
            ends[part] = saturated_sum(max(factory.free[part], ready), key);
            scores[part] = BY_LOAD ? saturated_sum(factory.load[part], key) : ends[part];
        }
        job.keys += sizeof(Machines);
        V const best = least_of(scores);
        DSCHED_UNROLL
        for (int part = 0; part < Count; ++part)
        {
            chosen[part] = V(scores[part] == best) & whole;
            factory.free[part] = max(factory.free[part], ends[part] & chosen[part]);
            if constexpr (BY_LOAD)
            {
                factory.load[part] = max(factory.load[part], best & chosen[part]);
                ends[part] |= ~chosen[part];
            }
        }
        job.ready.set((BY_LOAD ? least_of(ends) : best) & whole);
    }

    Shop shop_;
    Population<int const> population_;
    Scratch<Machines> keys_;
    Scratch<Job> jobs_;
    Scratch<Factory> factories_;
    int rank_bits_ = 0;
};

} // namespace dsched::jobshop
