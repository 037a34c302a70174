// Beam search that extends the least loaded factory at either end, after Libralesso and others. For the CPU only.
#pragma once

#include "core/rng.h"
#include "core/shortlist.h"
#include "core/ticket.h"
#include "flowshop/guide.h"

#include <numeric>

namespace dsched::flowshop
{

// The partial schedules of a beam. Sides and their machines are numbered as in `Guide`.
template <class Int, class Float> struct Partials
{
    // By job: 0 if it is unplaced, else a number that sorts it into its factory and position.
    View<Int> place;
    // By factory, side and machine: the time taken.
    View<Float> edges;
    // By side and machine, summed over the factories.
    View<Float> idle;
};

class Beam
{
  public:
    int size = 0;

    Beam(Shop const &shop, int factories, int width, Arena &arena)
        : shop_(shop), jobs_(shop.jobs), machines_(shop.machines()), factories_(factories), now_(take(width, arena)),
          next_(take(width, arena)), guide_(shop, factories, arena), ticks_(arena.take<Short>(jobs_ * machines_)),
          open_jobs_(arena.take<int>(jobs_)), open_times_(arena.take<Short>((jobs_ + BLOCK) * machines_))
    {
        for (Index at = 0; at < ticks_.size; ++at)
            ticks_[at] = guide_.in_ticks(as_float(shop.times.flat()[at]));
    }

    template <class Int, class Float> Partials<Int, Float> one(Partials<Int, Float> const &all, Index index) const
    {
        Index const edges = 2 * machines_ * factories_;
        return {all.place.part(index * jobs_, jobs_), all.edges.part(index * edges, edges),
                all.idle.part(index * 2 * machines_, 2 * machines_)};
    }

    Partials<int, float> operator[](Index index) const
    {
        return one(now_, index);
    }

    template <class To, class From> static void assign(To const &to, From const &from)
    {
        copy(to.place, from.place);
        copy(to.edges, from.edges);
        copy(to.idle, from.idle);
    }

    // Leaves only the empty schedule.
    void restart()
    {
        size = 1;
        fill((*this)[0].place, 0);
        fill((*this)[0].edges, 0.0F);
        fill((*this)[0].idle, 0.0F);
    }

    // Places one more job, and keeps what the shortlist takes. Returns how many children it ranked.
    DSCHED_APART Index extend(int level, float idle_weight, Shortlist &shortlist)
    {
        list_open_jobs();
        side_ = waits((*this)[0], 1) > waits((*this)[0], 0) ? 1 : 0;
        write_open_times();
        guide_.prepare(level, {placed((*this)[0], 0), placed((*this)[0], 1)}, idle_weight);
        shortlist.clear();
        for (int parent = 0; parent < size; ++parent)
            rank_children(parent, shortlist);
        Index const ranked = size * (jobs_ - level);
        size = 0;
        for (std::uint32_t const child : shortlist.finish())
            grow(one(next_, size++), (*this)[child / jobs_], static_cast<int>(child % jobs_), level);
        swap(now_, next_);
        return ranked;
    }

    // The best partial schedule as an individual, which is of use once the beam is complete.
    void write_best(View<int> const order) const
    {
        int best = 0;
        for (int index = 1; index < size; ++index)
            best = span((*this)[index]) < span((*this)[best]) ? index : best;
        View<int> const place = (*this)[best].place;
        auto const key = [&](int gene) {
            return std::pair<Index, int>(gene < jobs_ ? place[gene] : (gene - jobs_ + 1) * (2 * jobs_ + 1), gene);
        };
        std::iota(order.data, order.data + order.size, 0);
        std::sort(order.data, order.data + order.size, [&](int a, int b) { return key(a) < key(b); });
    }

  private:
    static constexpr int BLOCK = Guide::BLOCK;

    Partials<int, float> take(Index width, Arena &arena) const
    {
        return {arena.take<int>(width * jobs_), arena.take<float>(width * 2 * machines_ * factories_),
                arena.take<float>(width * 2 * machines_)};
    }

    Index real_machine(int side, Index machine) const
    {
        return side == 0 ? machine : machines_ - 1 - machine;
    }

    View<float> edges(Partials<int, float> const &partial, Index factory, int side) const
    {
        return partial.edges.part((2 * factory + side) * machines_, machines_);
    }

    float load(Partials<int, float> const &partial, Index factory, Index machine) const
    {
        return edges(partial, factory, 0)[machine] + edges(partial, factory, 1)[machines_ - 1 - machine];
    }

    // The work at one side of all factories.
    float placed(Partials<int, float> const &partial, int side) const
    {
        float work = 0;
        for (Index machine = 0; machine < machines_; ++machine)
        {
            for (Index factory = 0; factory < factories_; ++factory)
                work += edges(partial, factory, side)[machine];
            work -= partial.idle[side * machines_ + machine];
        }
        return work;
    }

    // The idle time that a sample of the open jobs would cause. The side with more goes first, while it has a choice.
    float waits(Partials<int, float> const &partial, int side) const
    {
        View<float> const free = edges(partial, least_loaded(partial), side);
        float sum = 0;
        for (Index at = 0; at < open_count_; at += max<Index>(1, open_count_ / 24))
        {
            float ready = 0;
            for (Index machine = 0; machine < machines_; ++machine)
            {
                sum += max(ready - free[machine], 0.0F);
                ready = max(ready, free[machine]) + as_float(shop_.times[open_jobs_[at]][real_machine(side, machine)]);
            }
        }
        return sum;
    }

    float span(Partials<int, float> const &partial) const
    {
        float longest = 0;
        for (Index factory = 0; factory < factories_; ++factory)
            for (Index machine = 0; machine < machines_; ++machine)
                longest = max(longest, load(partial, factory, machine));
        return longest;
    }

    Index least_loaded(Partials<int, float> const &partial) const
    {
        Index best = 0;
        float least = HUGE_COST;
        for (Index factory = 0; factories_ > 1 && factory < factories_; ++factory)
        {
            float sum = 0;
            for (Index machine = 0; machine < machines_; ++machine)
                sum += load(partial, factory, machine);
            best = sum < least ? factory : best;
            least = min(least, sum);
        }
        return best;
    }

    // Lists the jobs that some partial schedule has not placed.
    void list_open_jobs()
    {
        View<int> const open = open_jobs_;
        fill(open, 0);
        for (int index = 0; index < size; ++index)
        {
            View<int> const place = (*this)[index].place;
            for (Index job = 0; job < open.size; ++job)
                open[job] |= static_cast<int>(place[job] == 0);
        }
        open_count_ = 0;
        for (int job = 0; job < jobs_; ++job)
            if (open[job] != 0)
                open[open_count_++] = job;
    }

    // By block, machine and job. The last block is filled up with the last job.
    void write_open_times() const
    {
        for (Index at = 0; at < round_up<Index>(open_count_, BLOCK); ++at)
        {
            View<Short> const own = ticks_.part(open_jobs_[min(at, open_count_ - 1)] * machines_, machines_);
            for (Index machine = 0; machine < machines_; ++machine)
                open_times_[(at / BLOCK * machines_ + machine) * BLOCK + at % BLOCK] =
                    own[real_machine(side_, machine)];
        }
    }

    void rank_children(int index, Shortlist &shortlist)
    {
        Partials<int, float> const parent = (*this)[index];
        float const own = guide_.consider(parent.idle, edges(parent, least_loaded(parent), side_), side_);
        for (Index first = 0; first < open_count_ && own < shortlist.bar(); first += BLOCK)
        {
            float scores[BLOCK];
            guide_.score(open_times_.part(first * machines_, BLOCK * machines_), own, scores);
            int below = 0;
            DSCHED_ROLLED
            for (float const score : scores)
                below += static_cast<int>(score < shortlist.bar());
            for (int at = 0; below > 0 && at < min<Index>(BLOCK, open_count_ - first); ++at)
                if (scores[at] < shortlist.bar() && parent.place[open_jobs_[first + at]] == 0)
                    shortlist.offer(scores[at], static_cast<std::uint32_t>(index * jobs_ + open_jobs_[first + at]));
        }
    }

    void grow(Partials<int, float> const &child, Partials<int, float> const &parent, int job, int level) const
    {
        Index const factory = least_loaded(parent);
        assign(child, parent);
        child.place[job] = static_cast<int>(factory * (2 * jobs_ + 1) + (side_ == 0 ? level + 1 : 2 * jobs_ - level));
        View<float> const taken = edges(child, factory, side_);
        float ready = 0;
        for (Index machine = 0; machine < machines_; ++machine)
        {
            child.idle[side_ * machines_ + machine] += max(ready - taken[machine], 0.0F);
            taken[machine] = ready =
                max(ready, taken[machine]) + as_float(shop_.times[job][real_machine(side_, machine)]);
        }
    }

    Shop shop_;
    Index jobs_, machines_, factories_;
    Partials<int, float> now_, next_;
    Guide guide_;
    // The times by job and machine, as the guide takes them.
    View<Short> ticks_;
    View<int> open_jobs_;
    View<Short> open_times_;
    Index open_count_ = 0;
    int side_ = 0;
};

// Some levels of one beam in each lane. A complete beam gives up its best schedule and starts again.
struct FlowBeam
{
    Shop shop;
    Table<int const> place;
    Table<float const> edges, idle;
    Table<bool const> alive;
    Setting<int> level;
    // The weight of idle time in this pass, and the one round which later passes draw theirs.
    Setting<float> idle_weight, usual_idle_weight;
    // How many jobs to place, and how many partial schedules to keep, if there is room.
    Setting<int> levels, width;
    Setting<std::uint32_t> seed;
    Setting<int> ticket;
    Table<int> new_place;
    Table<float> new_edges, new_idle;
    Table<bool> new_alive;
    View<int> new_level;
    View<float> new_idle_weight;
    Table<int> found;
    View<float> moves;
    int lanes;

    explicit FlowBeam(Call &call)
        : shop(call), place(call.row_per_lane<int>("beam.place")),
          edges(call.row_per_lane<float>("beam.edges", place.width / shop.jobs * 2 * shop.all_machines())),
          idle(call.row_per_lane<float>("beam.idle", edges.width / shop.factories)),
          alive(call.row_per_lane<bool>("beam.alive", place.width / shop.jobs)), level(call.setting<int>("beam.level")),
          idle_weight(call.setting<float>("idle_weight")), usual_idle_weight(call.setting<float>("usual_idle_weight")),
          levels(call.setting<int>("levels")), width(call.setting<int>("width")),
          seed(call.setting<std::uint32_t>("seed")), ticket(call.setting<int>("ticket")),
          new_place(call.result<int>("beam.place", place.width)),
          new_edges(call.result<float>("beam.edges", edges.width)),
          new_idle(call.result<float>("beam.idle", idle.width)),
          new_alive(call.result<bool>("beam.alive", alive.width)), new_level(call.numbers<int>("beam.level")),
          new_idle_weight(call.numbers<float>("idle_weight")), found(call.result<int>("order", shop.genes())),
          moves(call.numbers<float>("moves")), lanes(call.lanes())
    {
        if (place.width > UINT32_MAX)
            throw std::invalid_argument("the beam is too wide");
    }

    Beam workspace(Arena &arena) const
    {
        return {shop, shop.factories, static_cast<int>(alive.width), arena};
    }

    void run(int lane, Beam &beam) const
    {
        Partials<int const, float const> const given{place[lane], edges[lane], idle[lane]};
        beam.size = 0;
        for (Index index = 0; index < alive.width; ++index)
            if (alive[lane][index])
                Beam::assign(beam[beam.size++], beam.one(given, index));

        int reached = at_most(level[lane], shop.jobs);
        Index ranked = 0;
        Shortlist shortlist(clamp(width[lane], 1, static_cast<int>(alive.width)));
        for (int done = 0; done < levels[lane] && reached < shop.jobs && beam.size > 0 && !is_called_off(ticket[lane]);
             ++done)
            ranked += beam.extend(reached++, idle_weight[lane], shortlist);
        // Only scores that overflow, or a damaged state, leave a beam empty.
        bool const ends = reached == shop.jobs || beam.size == 0;
        if (beam.size == 0)
            beam.restart();
        beam.write_best(found[lane]);
        if (ends)
            beam.restart();

        Partials<int, float> const kept{new_place[lane], new_edges[lane], new_idle[lane]};
        for (Index index = 0; index < alive.width; ++index)
        {
            new_alive[lane][index] = index < beam.size;
            Beam::assign(beam.one(kept, index), beam[index < beam.size ? index : 0]);
        }
        new_level[lane] = ends ? 0 : reached;
        new_idle_weight[lane] =
            ends ? usual_idle_weight[lane] * power_of_two(2 * Rng(seed[lane]).uniform() - 1) : idle_weight[lane];
        moves[lane] = static_cast<float>(ranked);
    }
};

} // namespace dsched::flowshop
