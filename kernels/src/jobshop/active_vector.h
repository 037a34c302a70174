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
        : shop_(kernel.shop), population_(kernel.population), width_(static_cast<unsigned>(shop_.option_time.width)),
          options_(arena.take<Option>(shop_.option_time.flat().size)), jobs_(arena.take<Jobs>(shop_.jobs)),
          machines_(arena.take<Machine>(Index{shop_.all_machines()} * SIZE)),
          // A job that occurs too often runs on into the entries after its own, so there are some to spare.
          chosen_(arena.take<unsigned>(Index{shop_.operations} * (SIZE + 1))),
          idle_(arena.take<Machine>(shop_.all_machines()))
    {
        for (int row = 0; row < shop_.option_count.size; ++row)
            for (int choice = 0; choice < shop_.option_time.width; ++choice)
            {
                int const option = shop_.option(row, choice), machine = shop_.option_machine[row][option];
                options_[row * shop_.option_time.width + choice] = {repeated(shop_.option_time[row][option]),
                                                                    repeated(shop_.shortest.flat()[machine] - 1),
                                                                    &machines_[Index{machine} * SIZE]};
            }
        fill(chosen_, 0U);
        for (int machine = 0; machine < shop_.all_machines(); ++machine)
            write_idle(machine);
    }

    // Returns whether it could decode the block, which it cannot if a gene is no job's number.
    DSCHED_APART bool run(int first)
    {
        Index const length = shop_.operations;
        View<int const> const sequences = population_.sequence.flat().part(first * length, SIZE * length);
        unsigned most = 0;
        for (Index at = 0; at < sequences.size; ++at)
            most = max(most, static_cast<unsigned>(sequences[at]));
        if (most >= static_cast<unsigned>(shop_.jobs))
            return false;
        for (int machine = 0; machine < shop_.all_machines(); ++machine)
            fill(machines_.part(Index{machine} * SIZE, SIZE), idle_[machine]);
        for (int one = 0; one < SIZE; ++one)
            begin(one, population_[first + one]);
        View<int const> const choices = population_.choice.flat().part(first * length, SIZE * length);
        View<Jobs> const jobs = jobs_;
        View<char const> const options{reinterpret_cast<char const *>(options_.data),
                                       options_.size * Index{sizeof(Option)}};
        View<unsigned> const chosen = chosen_;
        bool const has_trips = shop_.timing.has_trips();
        for (Index at = 0; at < length; ++at)
        {
            prefetch_after(sequences, at * SIZE);
            prefetch_after(choices, at * SIZE);
            // All addresses are found first, so that no load waits to learn where an earlier store goes.
            Jobs *turn[SIZE];
            Option const *option[SIZE];
            Machine *machines[SIZE];
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
                turn[one] = &jobs[sequences[one * length + at]];
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
            {
                Job &job = turn[one]->of[one];
                option[one] = reinterpret_cast<Option const *>(&options[job.first_option + chosen[job.next++]]);
                machines[one] = option[one]->machines;
            }
            for (int one = 0; has_trips && one < SIZE; ++one)
                travel(turn[one]->of[one], static_cast<int>((machines[one] - machines_.data) / SIZE));
            DSCHED_UNROLL
            for (int one = 0; one < SIZE; ++one)
                place(turn[one]->of[one].ready, *option[one], machines[one][one]);
        }
        return true;
    }

    Time completion(int one, int job) const
    {
        return jobs_[job].of[one].ready.value();
    }

    bool is_exact(int one, Time makespan) const
    {
        // The last entry's turn has come and gone if it is -1, and a gap was lost if it is less.
        bool exact = makespan < LATEST;
        for (int machine = 0; machine < shop_.all_machines(); ++machine)
            exact &= static_cast<Short>(machines_[machine * SIZE + one].turn[Count - 1][WIDTH<Shorts> - 1] + 1) < SLOTS;
        return exact;
    }

  private:
    static constexpr int SLOTS = Count * WIDTH<Shorts>;
    // Times have 15 bits, since a CPU compares signed numbers faster.
    static constexpr Short LATEST = 0x7FFF;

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

    struct alignas(16) Job
    {
        Repeated ready;
        // Its next entry of `chosen_`, and where its factory's options start, in bytes.
        unsigned next, first_option;
        // With transport, where it is.
        int origin;
    };

    // One job in each individual of the block.
    struct Jobs
    {
        Job of[SIZE];
    };

    static Repeated repeated(Time time)
    {
        return Repeated::of(min<Time>(time, LATEST));
    }

    // Before any operation, a machine's gaps are those between its downtimes.
    void write_idle(int machine) const
    {
        Table<Time const> const windows = shop_.timing.calendar.windows;
        Machine &idle = idle_[machine] = Machine{};
        int gaps = 0;
        for (Index at = 0; at <= windows.width; at += 2)
        {
            Time const opens = at > 0 ? windows[machine][at - 1] : 0;
            Time const closes = at < windows.width ? min<Time>(windows[machine][at], LATEST) : LATEST;
            if (opens >= closes)
                continue;
            idle.opens[gaps / WIDTH<Shorts>][gaps % WIDTH<Shorts>] = static_cast<Short>(opens);
            idle.closes[gaps / WIDTH<Shorts>][gaps % WIDTH<Shorts>] = static_cast<Short>(closes);
            ++gaps;
        }
        for (int slot = 0; slot < SLOTS; ++slot)
            idle.turn[slot / WIDTH<Shorts>][slot % WIDTH<Shorts>] = static_cast<Short>(slot - gaps);
    }

    DSCHED_INLINE void travel(Job &job, int machine) const
    {
        job.ready = repeated(job.ready.value() + shop_.timing.trip(job.origin, machine));
        job.origin = machine;
    }

    void begin(int one, Individual<View<int const>> const genes)
    {
        auto const length = static_cast<unsigned>(shop_.operations), width = width_;
        constexpr unsigned BYTES = sizeof(Option);
        auto const factory_of = [&](int job) { return at_most(genes.factory[job], shop_.factories - 1); };
        for (int job = 0; job < shop_.jobs; ++job)
            jobs_[job].of[one] = {repeated(shop_.timing.job_lag(shop_.first[job])), one * length + shop_.first[job],
                                  factory_of(job) * length * width * BYTES, DEPOT};
        // The rows of options repeat to the full width, so a choice below that needs no division.
        View<unsigned> const chosen = chosen_.part(Index{one} * length, length);
        unsigned most = 0;
        for (unsigned operation = 0; operation < length; ++operation)
        {
            most = max<unsigned>(most, genes.choice[operation]);
            chosen[operation] = (operation * width + genes.choice[operation]) * BYTES;
        }
        for (int operation = 0; most >= width && operation < shop_.operations; ++operation)
        {
            int const row = shop_.row(factory_of(shop_.job_of[operation]), operation);
            chosen[operation] = (operation * width + shop_.option(row, genes.choice[operation])) * BYTES;
        }
    }

    // If no gap fits, the end is FULL, and so are all later ones of the job.
    static DSCHED_INLINE void place(Repeated &job_ready, Option const &option, Machine &machine)
    {
        auto const ready = job_ready.get<Shorts>(), time = option.time.template get<Shorts>();
        auto const exceeds = [](Shorts a, Shorts b) { return Shorts(SignedShorts(a) > SignedShorts(b)); };
        Shorts lowest;
        DSCHED_UNROLL
        for (int part = 0; part < Count; ++part)
        {
            Shorts const too_late = exceeds(max(machine.opens[part], ready), machine.closes[part] - time);
            lowest = part == 0 ? machine.opens[part] | too_late : min(lowest, machine.opens[part] | too_late);
        }
        Shorts const opens = least(lowest), start = max(opens, ready), end = saturated_sum(start, time);
        Shorts const useful = exceeds(start - opens, option.useless.template get<Shorts>());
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

    Shop shop_;
    Population<int const> population_;
    unsigned width_;
    Scratch<Option> options_;
    Scratch<Jobs> jobs_;
    Scratch<Machine> machines_;
    // Each operation's option, in bytes from its factory's first.
    Scratch<unsigned> chosen_;
    Scratch<Machine> idle_;
};

} // namespace dsched::jobshop
