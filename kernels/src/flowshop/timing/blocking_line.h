// The order of one line under `Blocking`: profile fitting as a beam search, by the jobs' times alone. For the CPU only.
//
// A job costs the time by which it moves the machines' heads on, less its price. Without prices, the beam would use up
// the jobs that fit anywhere and end with those that fit nowhere. So narrow passes come first, and after each the jobs
// that came late get higher prices.
#pragma once

#include "core/rng.h"
#include "core/shortlist.h"
#include "core/simd.h"
#include "core/ticket.h"
#include "flowshop/line_task.h"
#include "flowshop/timing/blocking.h"

#include <cmath>
#include <numeric>

namespace dsched::flowshop
{

class ProfileBeam
{
  public:
    // It orders the jobs of `line` but for the last `kept`, and numbers them by their places there. If `mirrored`, the
    // machines count from the last one.
    ProfileBeam(LineTask const &task, View<int> const line, int kept, bool mirrored, int widest, Arena &arena)
        : jobs_(static_cast<int>(line.size) - kept), machines_(task.shop.machines()), words_((jobs_ + 63) / 64),
          times_(arena.take<Short>(jobs_ * machines_)),
          open_times_(arena.take<Short>((jobs_ + BLOCK) * (machines_ + 1))), open_jobs_(arena.take<int>(jobs_ + BLOCK)),
          now_(take(widest, arena)), next_(take(widest, arena)), links_(arena.take<Link>(Index{jobs_} * widest)),
          twins_(arena.take<int>(Index{4} * widest)), prices_(arena.take<float>(jobs_)),
          open_(arena.take<std::uint64_t>(words_)), tail_(arena.take<Time>(machines_))
    {
        float sum = 0, longest = 1;
        for (int job = 0; job < jobs_; ++job)
        {
            View<Time const> const time = task.shop.time(task.factory, line[job]);
            prices_[job] = std::accumulate(time.data, time.data + machines_, 0.0F);
            sum += prices_[job];
            longest = max(longest, prices_[job]);
        }
        // Times are counted in ticks, so that a head fits 16 bits.
        float const mean = max(sum / static_cast<float>(times_.size), 1e-3F);
        float const ticks = min(min(100 / mean, 1.0F), 20000 / longest);
        mean_time_ = mean * ticks;
        for (int job = 0; job < jobs_; ++job)
        {
            View<Time const> const time = task.shop.time(task.factory, line[job]);
            prices_[job] *= ticks;
            for (int machine = 0; machine < machines_; ++machine)
                times_[job * machines_ + machine] = static_cast<Short>(
                    std::lround(as_float(time[mirrored ? machines_ - 1 - machine : machine]) * ticks));
        }
        fill(tail_, 0U);
        for (Index at = line.size - 1; at >= jobs_; --at)
        {
            JobRows const rows{task.shop.times[task.shop.jobs], task.shop.time(task.factory, line[at])};
            Blocking::append(tail_, tail_, task.shop.step_of(Time{0}, rows, !mirrored), NoNote{});
        }
        for (Index machine = 0; machine < machines_; ++machine)
            tail_[machine] = static_cast<Time>(as_float(tail_[machine]) * ticks);
    }

    // Writes the best order of a pass. Returns how many children it ranked, or 0 if it was called off.
    float pass(int width, int ticket, View<int> const order)
    {
        Shortlist shortlist(width);
        size_ = 1;
        fill(now_.heads.part(0, machines_), Short{0});
        fill(now_.placed.part(0, words_), std::uint64_t{0});
        now_.states[0] = {};
        float ranked = 0;
        for (int level = 0; level < jobs_; ++level)
        {
            if (is_called_off(ticket))
                return 0;
            ranked += static_cast<float>(size_) * static_cast<float>(jobs_ - level);
            write_open_times();
            shortlist.clear();
            for (int parent = 0; parent < size_; ++parent)
                rank_children(parent, shortlist);
            grow(shortlist.finish(), links_.from(Index{level} * width));
        }
        int best = 0;
        for (int index = 1; index < size_; ++index)
            best = span(index) < span(best) ? index : best;
        for (int level = jobs_ - 1; level >= 0; --level)
        {
            Link const link = links_[Index{level} * width + best];
            order[level] = link.job;
            best = link.parent;
        }
        return ranked;
    }

    // The last job's price rises by this share of a mean job's time. The rise falls off steeply towards the front.
    void adjust_prices(View<int> const order, float rate)
    {
        float const step = rate * mean_time_ * static_cast<float>(machines_);
        for (int at = 0; at < jobs_; ++at)
        {
            float const lateness = (static_cast<float>(at) + 0.5F) / static_cast<float>(jobs_);
            prices_[order[at]] += step * exponential(8 * logarithm(lateness));
        }
    }

  private:
    // So many children are ranked side by side.
    static constexpr int VECTORS = 2, BLOCK = VECTORS * WIDTH<Shorts>;

    struct State
    {
        // When the first machine is free, and a hash of the set of jobs.
        std::int64_t clock;
        std::uint32_t hash;
        float score;
    };

    struct Partials
    {
        View<State> states;
        // Counted from the clock.
        View<Short> heads;
        View<std::uint64_t> placed;
    };

    struct Link
    {
        Short parent, job;
    };

    Partials take(Index width, Arena &arena) const
    {
        return {arena.take<State>(width), arena.take<Short>(width * machines_),
                arena.take<std::uint64_t>(width * words_)};
    }

    std::int64_t span(int index) const
    {
        Time longest = 0;
        for (Index machine = 0; machine < machines_; ++machine)
            longest = max(longest, now_.heads[index * machines_ + machine] + tail_[machines_ - 1 - machine]);
        return now_.states[index].clock + longest;
    }

    bool is_placed(int index, int job) const
    {
        return (now_.placed[index * words_ + job / 64] >> job % 64 & 1) != 0;
    }

    // For each block of the jobs that any partial order lacks: their times on each machine, and then their handicaps.
    void write_open_times()
    {
        fill(open_, std::uint64_t{0});
        for (int index = 0; index < size_; ++index)
            for (Index word = 0; word < words_; ++word)
                open_[word] |= ~now_.placed[index * words_ + word];
        float const highest = largest(prices_);
        open_count_ = 0;
        for (int job = 0; job < jobs_; ++job)
            if ((open_[job / 64] >> job % 64 & 1) != 0)
                open_jobs_[open_count_++] = job;
        for (int at = 0; at < round_up(open_count_, BLOCK); ++at)
        {
            int const job = open_jobs_[min(at, open_count_ - 1)];
            View<Short> const column = open_times_.from(Index{at} / BLOCK * BLOCK * (machines_ + 1) + at % BLOCK);
            for (Index machine = 0; machine < machines_; ++machine)
                column[machine * BLOCK] = times_[job * machines_ + machine];
            column[machines_ * BLOCK] =
                at < open_count_ ? static_cast<Short>(min(highest - prices_[job], 60000.0F)) : FULL;
        }
    }

    DSCHED_APART void rank_children(int parent, Shortlist &shortlist)
    {
        View<Short> const head = now_.heads.part(parent * machines_, machines_);
        float const score = now_.states[parent].score;
        for (int first = 0; first < open_count_; first += BLOCK)
        {
            View<Short> const times = open_times_.from(first * (machines_ + 1));
            Shorts leaves[VECTORS] = {}, cost[VECTORS];
            DSCHED_UNROLL
            for (Index at = 0; at < VECTORS; ++at)
                cost[at] = load<Shorts>(times, machines_ * BLOCK + at * WIDTH<Shorts>);
            auto own = Shorts{};
            for (Index machine = 0; machine < machines_; ++machine)
            {
                auto const next = broadcast<Shorts>(head[min(machine + 1, machines_ - 1)]);
                DSCHED_UNROLL
                for (Index at = 0; at < VECTORS; ++at)
                {
                    leaves[at] = max(leaves[at] + load<Shorts>(times, machine * BLOCK + at * WIDTH<Shorts>), next);
                    cost[at] = saturated_sum(cost[at], leaves[at] - own);
                }
                own = next;
            }
            if (score + as_float(least(min(cost[0], cost[1]))[0]) >= shortlist.bar())
                continue;
            Short costs[BLOCK];
            memcpy(costs, cost, sizeof costs);
            for (int at = 0; at < min(BLOCK, open_count_ - first); ++at)
                if (score + as_float(costs[at]) < shortlist.bar() && !is_placed(parent, open_jobs_[first + at]))
                    shortlist.offer(score + as_float(costs[at]), parent << 16 | open_jobs_[first + at]);
        }
    }

    // Of children with the same jobs and the same last one, only the best stays.
    DSCHED_APART void grow(std::vector<std::uint32_t> const &children, View<Link> const links)
    {
        View<int> const twins = twins_.part(0, 4 * static_cast<Index>(children.size()));
        fill(twins, -1);
        float const highest = largest(prices_);
        float lowest = HUGE_COST;
        int size = 0;
        for (std::uint32_t const child : children)
        {
            Link const link{static_cast<Short>(child >> 16), static_cast<Short>(child & FULL)};
            State state = now_.states[link.parent];
            View<Short> const before = now_.heads.part(link.parent * machines_, machines_);
            View<Short> const head = next_.heads.part(size * machines_, machines_),
                              time = times_.from(link.job * machines_);
            int const clock = max<int>(time[0], before[min<Index>(1, machines_ - 1)]);
            int leaves = 0, moved = 0;
            for (Index machine = 0; machine < machines_; ++machine)
            {
                leaves = max<int>(leaves + time[machine], before[min(machine + 1, machines_ - 1)]);
                moved += leaves - before[machine];
                head[machine] = static_cast<Short>(leaves - clock);
            }
            state.clock += clock;
            state.score += static_cast<float>(moved + static_cast<int>(min(highest - prices_[link.job], 60000.0F)));
            state.hash += static_cast<std::uint32_t>(hashed_below(0, link.job, INT32_MAX));
            int &twin = twins[hashed_below(state.hash, link.job, static_cast<int>(twins.size))];
            if (twin < 0 || next_.states[twin].hash != state.hash || links[twin].job != link.job)
                twin = size++;
            else if (state.score < next_.states[twin].score)
                copy(next_.heads.part(twin * machines_, machines_), head);
            else
                continue;
            next_.states[twin] = state;
            links[twin] = link;
            copy(next_.placed.part(twin * words_, words_), now_.placed.part(link.parent * words_, words_));
            next_.placed[twin * words_ + link.job / 64] |= std::uint64_t{1} << link.job % 64;
            lowest = min(lowest, state.score);
        }
        swap(now_, next_);
        size_ = size;
        for (int index = 0; index < size_; ++index)
            now_.states[index].score -= lowest;
    }

    int jobs_;
    Index machines_, words_;
    float mean_time_ = 1;
    View<Short> times_, open_times_;
    View<int> open_jobs_;
    int open_count_ = 0, size_ = 0;
    Partials now_, next_;
    // By level and partial order.
    View<Link> links_;
    View<int> twins_;
    View<float> prices_;
    View<std::uint64_t> open_;
    // Of the jobs that are kept, from the last machine on.
    View<Time> tail_;
};

// Narrow passes set the prices, and together take half as long as the pass at the full width that follows them.
inline void fit_profiles(LineTask &task, int kept, bool mirrored, int width)
{
    constexpr int NARROW_PASSES = 30;
    Arena arena;
    View<int> const line = arena.take<int>(task.line.size), order = arena.take<int>(line.size - kept);
    auto const turned = [&](Index at) { return mirrored ? line.size - 1 - at : at; };
    for (Index at = 0; at < line.size; ++at)
        line[at] = task.line[turned(at)];
    ProfileBeam beam(task, line, kept, mirrored, width, arena);
    // The lower digits of the task's number, since the first decides the direction.
    float const rate = 0.015F + 0.02F * static_cast<float>(static_cast<int>(task.random * 4096) % 64) / 64;
    for (int pass = 0; pass <= NARROW_PASSES; ++pass)
    {
        float const ranked = beam.pass(pass < NARROW_PASSES ? max(width / 60, 1) : width, task.ticket, order);
        if (ranked == 0)
            return;
        task.moves += ranked;
        beam.adjust_prices(order, rate);
    }
    for (Index at = 0; at < order.size; ++at)
        task.line[turned(at)] = line[order[at]];
}

// A beam begins a line well and ends it badly. So one from the other end chooses the last jobs first.
inline void reorder(Blocking /*rule*/, LineTask &task, Arena & /*arena*/)
{
    int const jobs = static_cast<int>(task.line.size), width = min(task.width, min(1 << 15, (1 << 25) / jobs));
    bool const mirrored = task.random > 0.5F;
    fit_profiles(task, 0, !mirrored, max(width / 5, 1));
    fit_profiles(task, min(jobs / 3, (task.shop.machines() + 1) / 2), mirrored, width);
}

} // namespace dsched::flowshop
