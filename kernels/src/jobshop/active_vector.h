// `active` on the CPU, with a machine's gaps, unsorted, in the 16-bit entries of `Count` vectors.
//
// Of the gaps that fit, the one that opens first is the place, so one masked minimum finds it. An individual that runs
// out of entries or of bits is left to another decoder. No operation may take zero time.
#pragma once

#include "core/simd.h"
#include "jobshop/decode.h"

namespace dsched::jobshop
{

template <int Count> class ActiveBlock
{
  public:
    // So many individuals take turns, which hides the latency of each one's steps.
    static constexpr int SIZE = 4;

    ActiveBlock(Decode<Active> const &kernel, Arena &arena)
        : shop_(kernel.shop), population_(kernel.population),
          options_(arena.take<Option>(shop_.option_time.flat().size)), jobs_(arena.take<Job>(Index{shop_.jobs} * SIZE)),
          machines_(arena.take<Machine>(Index{shop_.all_machines()} * SIZE)),
          turns_(arena.take<Turn>(Index{shop_.operations} * SIZE))
    {
        for (Index at = 0; at < options_.size; ++at)
        {
            int const machine = shop_.option_machine.flat()[at];
            options_[at] = {repeated(shop_.option_time.flat()[at]), repeated(shop_.shortest.flat()[machine] - 1),
                            &machines_[Index{machine} * SIZE]};
        }
        for (int slot = 0; slot < SLOTS; ++slot)
            idle_.turn[slot / WIDTH<Shorts>][slot % WIDTH<Shorts>] = static_cast<Short>(slot - 1);
        idle_.closes[0][0] = FULL;
    }

    // The sequences must hold only job numbers.
    void run(int first)
    {
        fill(machines_, idle_);
        for (int one = 0; one < SIZE; ++one)
            for (int job = 0; job < shop_.jobs; ++job)
                jobs_[job * SIZE + one] = {
                    {0},
                    shop_.first[job],
                    shop_.row(at_most(population_.factory[first + one][job], shop_.factories - 1), 0)};
        look_up(first);
        View<Turn> const turns = turns_;
        for (Index at = 0; at < turns.size; at += SIZE)
        {
            Turn turn[SIZE];
            Machine *machine[SIZE];
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
            {
                turn[one] = turns[at + one];
                machine[one] = turn[one].option->machines + one;
            }
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
                place(turn[one].job->ready, *turn[one].option, *machine[one]);
        }
    }

    Time completion(int one, int job) const
    {
        return jobs_[job * SIZE + one].ready.value();
    }

    bool is_exact(int one, Time makespan) const
    {
        // The last entry's turn has come and gone if it is -1, and a gap was lost if it is less.
        bool exact = makespan < FULL;
        for (int machine = 0; machine < shop_.all_machines(); ++machine)
            exact &= static_cast<Short>(machines_[machine * SIZE + one].turn[Count - 1][WIDTH<Shorts> - 1] + 1) < SLOTS;
        return exact;
    }

  private:
    static constexpr int SLOTS = Count * WIDTH<Shorts>;

    struct Machine
    {
        Shorts opens[Count], closes[Count];
        // Counts down with each new gap. The entry at 0 takes the next one.
        Shorts turn[Count];
    };

    struct Option
    {
        Repeated time;
        // The longest gap that no operation of the machine fits.
        Repeated useless;
        // The machine in each individual of the block.
        Machine *machines;
    };

    struct Job
    {
        Repeated ready;
        int next, first_row;
    };

    struct Turn
    {
        Job *job;
        Option const *option;
    };

    static Repeated repeated(Time time)
    {
        return {min<Time>(time, FULL) * 0x10001U};
    }

    // Finds the job and the option of every gene.
    void look_up(int first)
    {
        Shop const shop = shop_;
        Index const length = shop.operations;
        View<int const> const sequences = population_.sequence.flat().part(first * length, SIZE * length);
        View<int const> const choices = population_.choice.flat().part(first * length, SIZE * length);
        for (Index at = 0; at < length; ++at)
        {
            Job *job[SIZE];
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
                job[one] = &jobs_[Index{sequences[one * length + at]} * SIZE + one];
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
            {
                int const operation = min(job[one]->next++, shop.operations - 1), row = job[one]->first_row + operation;
                Index const option = row * shop.option_time.width + shop.option(row, choices[one * length + operation]);
                turns_[at * SIZE + one] = {job[one], &options_[option]};
            }
        }
    }

    static DSCHED_INLINE void place(Repeated &job_ready, Option const &option, Machine &machine)
    {
        auto const ready = job_ready.get<Shorts>(), time = option.time.template get<Shorts>();
        Shorts lowest;
        DSCHED_UNROLL
        for (int part = 0; part < Count; ++part)
        {
            Shorts const end = saturated_sum(max(machine.opens[part], ready), time);
            Shorts const fitting = machine.opens[part] | Shorts(end > machine.closes[part]);
            lowest = part == 0 ? fitting : min(lowest, fitting);
        }
        Shorts const opens = least(lowest), start = max(opens, ready), end = saturated_sum(start, time);
        auto const useful = Shorts(start - opens > option.useless.template get<Shorts>());
        // The gap keeps what lies after the operation. What lies before it goes to the spare entry, where the next
        // one overwrites it if it is of no use.
        DSCHED_UNROLL
        for (int part = 0; part < Count; ++part)
        {
            auto const spare = machine.turn[part] == 0;
            machine.opens[part] = spare ? opens : machine.opens[part] == opens ? end : machine.opens[part];
            machine.closes[part] = spare ? start : machine.closes[part];
            machine.turn[part] += useful;
        }
        job_ready.set(end);
    }

    Machine idle_{};
    Shop shop_;
    Population<int const> population_;
    Scratch<Option> options_;
    Scratch<Job> jobs_;
    Scratch<Machine> machines_;
    Scratch<Turn> turns_;
};

} // namespace dsched::jobshop
