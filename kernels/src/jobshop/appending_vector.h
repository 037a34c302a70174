// `earliest` and `workload` on the CPU, with a factory's machines in the 16-bit entries of `Count` vectors.
//
// Times are shifted up to make room for each option's rank in a tie. One minimum then gives the end and the machine.
// Sums saturate, and an individual that reaches the top is left to the 32-bit decoder.
#pragma once

#include "core/simd.h"
#include "jobshop/decode.h"

namespace dsched::jobshop
{

template <class Placing, class V, int Count> class AppendingBlock
{
  public:
    // So many individuals take turns, which hides the latency of each one's steps.
    static constexpr int SIZE = 8;

    AppendingBlock(Decode<Placing> const &kernel, Arena &arena)
        : shop_(kernel.shop), population_(kernel.population),
          // A job that occurs too often runs on into the rows after its own, so there are some to spare.
          rows_(arena.take<Row>(shop_.option_count.size + shop_.operations)), jobs_(arena.take<Jobs>(shop_.jobs)),
          factories_(arena.take<Factory>(Index{shop_.factories} * SIZE)), releases_(arena.take<Repeated>(shop_.jobs))
    {
        while (1 << rank_bits_ < shop_.option_time.width)
            ++rank_bits_;
        for (int job = 0; job < shop_.jobs; ++job)
            releases_[job] = Repeated::of(shifted(shop_.timing.job_lag(shop_.first[job])));
        if (shop_.timing.has_trips() || shop_.timing.calendar.matters())
            write_delays(arena);
        memset(rows_.data, 0xFF, rows_.size * sizeof(Row));
        for (int factory = 0; factory < shop_.factories; ++factory)
            for (int operation = 0; operation < shop_.operations; ++operation)
                write_row(shop_.row(factory, operation), factory * shop_.machines);
    }

    // Returns whether it could decode the block, which it always can.
    bool run(int first)
    {
        fill(factories_, Factory{});
        for (int one = 0; one < SIZE; ++one)
            for (int job = 0; job < shop_.jobs; ++job)
            {
                int const factory = at_most(population_.factory[first + one][job], shop_.factories - 1);
                jobs_[job].of[one] = {releases_[job],
                                      static_cast<unsigned>(shop_.row(factory, shop_.first[job]) * sizeof(Row)),
                                      &factories_[factory * SIZE + one]};
                if (travels_.size > 0)
                    travels_[job * SIZE + one] = {factory * (shop_.machines + 1),
                                                  factory * static_cast<int>(shop_.timing.calendar.windows.width),
                                                  factory * (shop_.machines + 1)};
            }
        Index const length = shop_.operations;
        View<int const> const sequences = population_.sequence.flat().part(first * length, SIZE * length);
        for (Index start = 0; start < length; start += TILE)
        {
            auto const size = min<Index>(TILE, length - start);
            find_jobs(sequences, start, size);
            if (travels_.size > 0)
                walk_with_delays(size);
            else if (shop_.factories == 1)
                walk<true>(sequences, start, size);
            else
                walk<false>(sequences, start, size);
        }
        return true;
    }

    Time completion(int one, int job) const
    {
        return jobs_[job].of[one].ready.value() >> (BY_LOAD ? 0 : rank_bits_);
    }

    bool is_exact(int one, Time makespan) const
    {
        Time const top = Time{FULL} >> rank_bits_;
        if constexpr (!BY_LOAD)
            return makespan < top;
        V most{};
        for (int factory = 0; factory < shop_.factories; ++factory)
            for (V const loads : factories_[factory * SIZE + one].load)
                most = max(most, loads);
        return makespan < FULL && (Time{FULL} - least(~most)[0]) >> rank_bits_ < top;
    }

  private:
    // So many positions have their jobs looked up at once, in vectors.
    static constexpr int TILE = 128;
    static constexpr bool BY_LOAD = std::is_same_v<Placing, Workload>;

    // An operation's key on each machine: its shifted time and its rank. For `workload`, which shifts only the loads,
    // the plain times follow. Where it is not eligible, both are FULL.
    struct Row
    {
        V part[BY_LOAD ? 2 * Count : Count];
    };

    struct Factory
    {
        V free[Count], load[Count];
    };

    struct Job
    {
        Repeated ready;
        // Where the row of its next operation starts, in bytes.
        unsigned row;
        Factory *factory;
    };

    // One job in each individual of the block.
    struct Jobs
    {
        Job of[SIZE];
    };

    // A time for each machine of a factory.
    struct ByMachine
    {
        V part[Count];

        void set(int machine, Short value)
        {
            part[machine / WIDTH<V>][machine % WIDTH<V>] = value;
        }
    };

    // With transport or downtime, a job's first entries of `trips_` and `stops_`, and the one for where it is.
    struct Travel
    {
        int trips, stops, origin;
    };

    Short shifted(Time time) const
    {
        return static_cast<Short>(min<Time>(min<Time>(time, FULL) << (BY_LOAD ? 0 : rank_bits_), FULL));
    }

    void write_delays(Arena &arena)
    {
        Table<Time const> const windows = shop_.timing.calendar.windows;
        // An end has its rank in its low bits, and must not seem to reach into a downtime for that.
        Time const ranks = BY_LOAD ? 0 : (1U << rank_bits_) - 1;
        travels_ = arena.take<Travel>(Index{shop_.jobs} * SIZE);
        trips_ = arena.take<ByMachine>(Index{shop_.factories} * (shop_.machines + 1));
        stops_ = arena.take<ByMachine>(shop_.factories * windows.width);
        fill(trips_, ByMachine{});
        fill(stops_, ByMachine{});
        for (int to = 0; to < shop_.all_machines(); ++to)
        {
            int const factory = to / shop_.machines, own = to % shop_.machines;
            for (int from = DEPOT; from < shop_.machines; ++from)
                trips_[factory * (shop_.machines + 1) + from + 1].set(
                    own, shifted(shop_.timing.trip(from == DEPOT ? DEPOT : to - own + from, to)));
            for (int at = 0; at < windows.width; ++at)
                stops_[factory * windows.width + at].set(own, shifted(windows[to][at]) | (at % 2 == 0 ? ranks : 0));
        }
    }

    void write_row(int row, int first_machine)
    {
        View<Time const> const times = shop_.option_time[row].part(0, shop_.option_count[row]);
        for (int option = 0; option < times.size; ++option)
        {
            Time rank = BY_LOAD ? option : 0;
            for (int other = 0; !BY_LOAD && other < times.size; ++other)
                rank += static_cast<Time>(times[other] < times[option] + static_cast<Time>(other < option));
            int const machine = shop_.option_machine[row][option] - first_machine;
            rows_[row].part[machine / WIDTH<V>][machine % WIDTH<V>] =
                static_cast<Short>(min<Time>(min<Time>(times[option], FULL) << rank_bits_ | rank, FULL));
            if constexpr (BY_LOAD)
                rows_[row].part[Count + machine / WIDTH<V>][machine % WIDTH<V>] =
                    static_cast<Short>(min<Time>(times[option], FULL));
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

    DSCHED_APART void find_jobs(View<int const> const sequences, Index start, Index size)
    {
        int const last = shop_.jobs - 1;
        Index const length = shop_.operations;
        for (int one = 0; one < SIZE; ++one)
        {
            View<int const> const genes = sequences.part(one * length + start, size);
            View<unsigned> const turns{turns_[one], TILE};
            for (Index at = 0; at < size; ++at)
                turns[at] = at_most(genes[at], last) * unsigned{sizeof(Jobs)};
        }
    }

    // With one factory, the machines of all individuals stay in registers as far as they fit.
    template <bool OneFactory> DSCHED_APART void walk(View<int const> const sequences, Index start, Index size)
    {
        constexpr int GROUP = OneFactory ? SIZE : SIZE / 2;
        View<char const> const rows{reinterpret_cast<char const *>(rows_.data), rows_.size * Index{sizeof(Row)}};
        View<char> const jobs{reinterpret_cast<char *>(jobs_.data), jobs_.size * Index{sizeof(Jobs)}};
        V const whole = broadcast<V>(Time{FULL} << rank_bits_);
        Factory only[SIZE];
        DSCHED_UNROLL
        for (int one = 0; one < SIZE; ++one)
            if (OneFactory)
                only[one] = factories_[one];
        for (Index at = 0; at < size; ++at)
        {
            prefetch_after(sequences, (start + at) * SIZE);
            DSCHED_UNROLL
            for (int group = 0; group < SIZE; group += GROUP)
            {
                // A group's addresses are found first, so that no load waits to learn where an earlier store goes.
                Jobs *turn[GROUP];
                Factory *home[GROUP];
                DSCHED_UNROLL
                for (int one = 0; one < GROUP; ++one)
                {
                    turn[one] = reinterpret_cast<Jobs *>(&jobs[turns_[group + one][at]]);
                    home[one] = turn[one]->of[group + one].factory;
                }
                DSCHED_UNROLL
                for (int one = 0; one < GROUP; ++one)
                    place(turn[one]->of[group + one], OneFactory ? only[one] : *home[one], rows, whole, NoDelays{});
            }
        }
        DSCHED_UNROLL
        for (int one = 0; one < SIZE; ++one)
            if (OneFactory)
                factories_[one] = only[one];
    }

    struct NoDelays
    {
        static DSCHED_INLINE V start(int /*part*/, V const ready, V const free, V const /*time*/)
        {
            return max(free, ready);
        }

        template <class Mask> static DSCHED_INLINE void go_to(int /*part*/, Mask const /*chosen*/)
        {
        }
    };

    struct Delays
    {
        ByMachine const &trips;
        View<ByMachine> stops;
        // Its least entry becomes the machine that is chosen.
        V &target;

        DSCHED_INLINE V start(int part, V const ready, V const free, V const time) const
        {
            V starts = max(free, saturated_sum(ready, trips.part[part]));
            for (Index at = 0; at < stops.size; at += 2)
                starts = saturated_sum(starts, time) <= stops[at].part[part] ? starts
                                                                             : max(starts, stops[at + 1].part[part]);
            return starts;
        }

        template <class Mask> DSCHED_INLINE void go_to(int part, Mask const chosen) const
        {
            V numbers;
            for (int entry = 0; entry < WIDTH<V>; ++entry)
                numbers[entry] = static_cast<Short>(part * WIDTH<V> + entry);
            target = min(target, chosen ? numbers : ~V{});
        }
    };

    DSCHED_APART void walk_with_delays(Index size)
    {
        View<char const> const rows{reinterpret_cast<char const *>(rows_.data), rows_.size * Index{sizeof(Row)}};
        View<Jobs> const jobs = jobs_;
        View<Travel> const travels = travels_;
        View<ByMachine> const trips = trips_, stops = stops_;
        V const whole = broadcast<V>(Time{FULL} << rank_bits_);
        Index const windows = shop_.timing.calendar.windows.width;
        int const last = shop_.machines - 1;
        for (Index at = 0; at < size; ++at)
            for (int one = 0; one < SIZE; ++one)
            {
                Index const number = turns_[one][at] / sizeof(Jobs);
                Job &job = jobs[number].of[one];
                Travel &travel = travels[number * SIZE + one];
                V target = ~V{};
                place(job, *job.factory, rows, whole,
                      Delays{trips[travel.origin], stops.part(travel.stops, windows), target});
                travel.origin = travel.trips + 1 + min<int>(least(target)[0], last);
            }
    }

    template <class Delay>
    static DSCHED_INLINE void place(Job &job, Factory &factory, View<char const> const rows, V const whole,
                                    Delay const &delays)
    {
        unsigned const row = job.row;
        job.row = row + sizeof(Row);
        auto const read = [&](int part) { return load<V>(rows, Index{row} + part * Index{sizeof(V)}); };
        V const ready = job.ready.template get<V>();
        V ends[Count], scores[Count];
        DSCHED_UNROLL
        for (int part = 0; part < Count; ++part)
        {
            V const time = read(BY_LOAD ? Count + part : part);
            ends[part] = saturated_sum(delays.start(part, ready, factory.free[part], time), time);
            scores[part] = BY_LOAD ? saturated_sum(factory.load[part], read(part)) : ends[part];
        }
        V const best = least_of(scores), score = best & whole;
        DSCHED_UNROLL
        for (int part = 0; part < Count; ++part)
        {
            auto const chosen = scores[part] == best;
            delays.go_to(part, chosen);
            factory.free[part] = chosen ? (BY_LOAD ? ends[part] : score) : factory.free[part];
            if constexpr (BY_LOAD)
            {
                factory.load[part] = chosen ? score : factory.load[part];
                ends[part] = chosen ? ends[part] : ~V{};
            }
        }
        job.ready.set(BY_LOAD ? least_of(ends) : score);
    }

    // Where each individual's job at each position of the tile is, in bytes.
    unsigned turns_[SIZE][TILE];
    Shop shop_;
    Population<int const> population_;
    Scratch<Row> rows_;
    Scratch<Jobs> jobs_;
    Scratch<Factory> factories_;
    View<Repeated> releases_;
    // By job and individual; by factory, the trips from its depot and from each machine; and the starts and ends of its
    // downtimes.
    View<Travel> travels_;
    View<ByMachine> trips_, stops_;
    int rank_bits_ = 0;
};

} // namespace dsched::jobshop
