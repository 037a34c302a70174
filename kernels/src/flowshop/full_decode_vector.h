// The decoder of a `FullShop` on the CPU, with an individual in each 16-bit entry of a vector. It knows no setups and
// no begun operations, and gives only the jobs' ends. An individual that could outgrow 16 bits is decoded again in 32.
#pragma once

#include "core/simd.h"
#include "flowshop/full_decode.h"

namespace dsched::flowshop
{

class FullBlock
{
  public:
    static constexpr int LANES = WIDTH<Shorts>;
    // Each downtime costs every operation of its machine some instructions.
    static constexpr int MOST_WINDOWS = 12;

    FullBlock(FullDecode const &kernel, Arena &arena)
        : kernel_(kernel), shop_(kernel.shop), row_words_(round_up(shop_.machines(), 8)),
          windows_(static_cast<int>(shop_.calendar.windows.width)),
          rows_(shop_.has_speeds() ? shop_.speed_times.rows : shop_.times.rows),
          lengths_(arena.take<Short>(rows_ * shop_.speeds * row_words_)),
          speeds_(arena.take<Short>(shop_.has_speeds() ? Index{LANES} * shop_.operations() + 8 : 0)),
          free_(arena.take<Shorts>(shop_.machines())), stops_(arena.take<Shorts>(Index{shop_.machines()} * windows_)),
          work_(kernel.workspace(arena))
    {
        fill(lengths_, 0);
        fill(speeds_, 0);
        Time longest = 0;
        for (Index row = 0; row < rows_; ++row)
        {
            View<Time const> const given = shop_.has_speeds() ? shop_.speed_times[row] : shop_.times[row];
            Time work = 0;
            for (int machine = 0; machine < shop_.machines(); ++machine)
            {
                View<Time const> const own = given.part(Index{machine} * shop_.speeds, shop_.speeds);
                for (int speed = 0; speed < shop_.speeds; ++speed)
                    lengths_[(row * shop_.speeds + speed) * row_words_ + machine] = static_cast<Short>(own[speed]);
                work += largest(own);
            }
            longest = max(longest, work);
        }
        too_late_ = longest < FULL ? FULL - 1 - longest : 0;
    }

    bool is_of_use() const
    {
        return too_late_ > 0;
    }

    // Decodes LANES individuals from `first` on.
    template <class Rule> DSCHED_APART void run(int first)
    {
        Outputs const &outputs = kernel_.outputs;
        Shorts makespan{};
        begin(first);
        for (int at = 0; at < kernel_.orders.width; ++at)
        {
            Jobs jobs{*this};
            Shorts is_job;
            int numbers[LANES];
            for (int lane = 0; lane < LANES; ++lane)
            {
                int const gene = numbers[lane] = at_most(kernel_.orders[first + lane][at], shop_.jobs),
                          job = min(gene, shop_.jobs - 1);
                is_job[lane] = gene == job ? FULL : 0;
                jobs.release[lane] = cut(shop_.release(job) + arrival_[lane]);
                jobs.rows[lane] = (first_row_[lane] + job) * shop_.speeds * row_words_;
                jobs.genes[lane] = (lane * shop_.jobs + job) * shop_.machines();
            }
            Shorts const end = Rule::append(free_, free_, jobs, NoNote{}).end & is_job;
            makespan = max(makespan, end);
            for (int lane = 0; lane < LANES; ++lane)
                if (numbers[lane] == shop_.jobs)
                    enter(lane, min(factory_[lane] + 1, shop_.factories - 1));
                else
                    outputs.note_completion(first + lane, numbers[lane], end[lane]);
        }
        for (int lane = 0; lane < LANES; ++lane)
            if (makespan[lane] < too_late_)
                outputs.note_makespan(first + lane, makespan[lane]);
            else
                kernel_.run(first + lane, work_);
    }

  private:
    struct Fitted : Operation<Shorts>
    {
        // The starts and the ends of the machine's downtimes.
        View<Shorts> stops;

        // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method)
        DSCHED_INLINE Shorts start(Shorts const ready, Shorts const free) const
        {
            Shorts starts = max(ready, free);
            for (Index at = 0; at < stops.size; at += 2)
                starts = starts + time <= stops[at] ? starts : max(starts, stops[at + 1]);
            return starts;
        }
    };

    // The jobs at one position, as a step of the timing rule.
    struct Jobs
    {
        FullBlock const &block;
        Shorts release{};
        // Where each one's lengths and its speeds begin.
        int rows[LANES]{}, genes[LANES]{};

        // The lengths on eight machines, for the lane and for the one that is eight further.
        DSCHED_INLINE Shorts lengths(int lane, int machine) const
        {
            auto const at_speed = [&](int speed) {
                return from_eights([&](int half) {
                    return load<Short8>(block.lengths_, rows[8 * half + lane] + speed * block.row_words_ + machine);
                });
            };
            Shorts chosen = at_speed(0);
            if (block.shop_.speeds == 1)
                return chosen;
            Shorts const wanted =
                from_eights([&](int half) { return load<Short8>(block.speeds_, genes[8 * half + lane] + machine); });
            for (int speed = 1; speed < block.shop_.speeds; ++speed)
                chosen = wanted == broadcast<Shorts>(speed) ? at_speed(speed) : chosen;
            return chosen;
        }

        template <class Visit> DSCHED_INLINE void each_operation(Visit visit) const
        {
            int const machines = block.shop_.machines(), windows = block.windows_;
            View<Shorts> const stops = block.stops_;
            for (int first = 0; first < machines; first += 8)
            {
                Shorts times[8];
                DSCHED_UNROLL
                for (int lane = 0; lane < 8; ++lane)
                    times[lane] = lengths(lane, first);
                transpose(times);
                for (int machine = first; machine < min(first + 8, machines); ++machine)
                    visit(Fitted{{Shorts{}, times[machine - first], machine, false},
                                 stops.part(Index{machine} * windows, windows)});
            }
        }
    };

    // A job that starts at the latest time that is kept still ends within 16 bits.
    Short cut(Time time) const
    {
        return static_cast<Short>(min(time, too_late_));
    }

    void begin(int first)
    {
        if (shop_.has_speeds())
        {
            View<int const> const genes =
                kernel_.speeds.flat().part(first * kernel_.speeds.width, LANES * kernel_.speeds.width);
            View<Short> const narrow = speeds_;
            int const last = shop_.speeds - 1;
            for (Index at = 0; at < genes.size; ++at)
                narrow[at] = static_cast<Short>(at_most(genes[at], last));
        }
        for (int lane = 0; lane < LANES; ++lane)
        {
            kernel_.outputs.clear(first + lane);
            enter(lane, 0);
        }
    }

    // A lane begins the line of a factory.
    void enter(int lane, int factory)
    {
        int const rows_of_factory = shop_.has_speeds() ? shop_.jobs : shop_.jobs + 1;
        factory_[lane] = factory;
        first_row_[lane] = rows_ > rows_of_factory ? factory * rows_of_factory : 0;
        arrival_[lane] = shop_.opening(factory, shop_.machines());
        for (int machine = 0; machine < shop_.machines(); ++machine)
            free_[machine][lane] = cut(shop_.opening(factory, machine));
        View<Time const> const own = shop_.calendar.windows.flat().part(factory * stops_.size, stops_.size);
        for (Index at = 0; at < own.size; ++at)
            stops_[at][lane] = cut(own[at]);
    }

    FullDecode const &kernel_;
    FullShop const &shop_;
    // `windows_` counts starts and ends.
    int row_words_, windows_;
    Index rows_;
    // By row of the shop's times, speed and machine; and the block's genes for the speeds.
    View<Short> lengths_, speeds_;
    // By machine, for the factory that each lane is in.
    View<Shorts> free_, stops_;
    FullDecode::Work work_;
    Time too_late_;
    int factory_[LANES]{}, first_row_[LANES]{};
    Time arrival_[LANES]{};
};

// Returns whether the vector path could take the call.
template <class Rule> bool fast_decoder(Rule /*rule*/, FullDecode const &kernel)
{
    FullShop const &shop = kernel.shop;
    // A rule with a lead goes through a job's operations once.
    if constexpr (Rule::LEAD > 0 && !Rule::PUSHES)
    {
        if (kernel.lanes < FullBlock::LANES || shop.has_setups() || shop.calendar.earliest.size > 0 ||
            shop.calendar.windows.width > Index{2} * FullBlock::MOST_WINDOWS ||
            shop.times.flat().size * shop.speeds > 1 << 24)
            return false;
        Arena arena;
        FullBlock block(kernel, arena);
        // The last block overlaps the one before it.
        for (int first = 0; block.is_of_use() && first < kernel.lanes; first += FullBlock::LANES)
            block.run<Rule>(min(first, kernel.lanes - FullBlock::LANES));
        return block.is_of_use();
    }
    return false;
}

} // namespace dsched::flowshop
