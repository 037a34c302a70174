// Beam search that extends the least loaded factory at either end, after Libralesso and others. For the CPU only.
//
// A partial schedule is ranked by its machine bound and, while it is young, by its share of idle time. Setups are not
// part of the ranking.
#pragma once

#include "core/arena.h"
#include "core/rng.h"
#include "core/shortlist.h"
#include "core/ticket.h"
#include "flowshop/shop.h"

#include <numeric>

namespace dsched::flowshop
{

// The partial schedules of a beam. The front is side 0 and the back side 1, and each side counts the machines from its
// own first one.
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
        : shop_(shop), jobs_(shop.jobs), machines_(shop.machines), factories_(factories), now_(take(width, arena)),
          next_(take(width, arena)), shortlist_(width), open_jobs_(arena.take<int>(jobs_)),
          open_times_(arena.take<float>((jobs_ + BLOCK) * machines_)), totals_(arena.take<float>(machines_)),
          terms_(arena.take<Terms>(machines_))
    {
        fill(totals_, 0.0F);
        for (int job = 0; job < jobs_; ++job)
            for (int machine = 0; machine < machines_; ++machine)
                totals_[machine] += as_float(shop.times[job][machine]);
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

    // Places one more job. `caution` weighs the idle share against the bound. Returns how many children it ranked.
    Index extend(int level, float caution)
    {
        side_ = static_cast<int>(level / factories_ % 2);
        list_open_jobs();
        shortlist_.clear();
        float const progress = static_cast<float>(level + 1) / static_cast<float>(jobs_);
        for (int parent = 0; parent < size; ++parent)
            rank_children(parent, progress, (1 - progress) * caution / static_cast<float>(machines_));
        Index const ranked = size * (jobs_ - level);
        size = 0;
        for (std::uint32_t const child : shortlist_.finish())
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
    // So many jobs are ranked side by side.
    static constexpr int BLOCK = 16;

    // What a parent adds to its children's scores on one machine.
    struct Terms
    {
        float edge, idle;
        // The time taken on this side of the other factories.
        float rest;
        // This factory's load and the others' mean, each with an equal part of the work left.
        float own, others;
    };

    Partials<int, float> take(Index width, Arena &arena) const
    {
        return {arena.take<int>(width * jobs_), arena.take<float>(width * 2 * machines_ * factories_),
                arena.take<float>(width * 2 * machines_)};
    }

    Index real_machine(Index machine) const
    {
        return side_ == 0 ? machine : machines_ - 1 - machine;
    }

    float edge(Partials<int, float> const &partial, Index factory, int side, Index machine) const
    {
        return partial.edges[(2 * factory + side) * machines_ + machine];
    }

    float load(Partials<int, float> const &partial, Index factory, Index machine) const
    {
        return edge(partial, factory, side_, machine) + edge(partial, factory, 1 - side_, machines_ - 1 - machine);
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

    // Lists the jobs that some partial schedule has not placed, and their times by block, machine and job.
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
        for (Index at = 0; at < round_up<Index>(open_count_, BLOCK); ++at)
            for (Index machine = 0; machine < machines_; ++machine)
                open_times_[(at / BLOCK * machines_ + machine) * BLOCK + at % BLOCK] =
                    as_float(shop_.times[at < open_count_ ? open[at] : jobs_][real_machine(machine)]);
    }

    // Fills the terms, and returns the other side's share of idle time.
    float write_terms(Partials<int, float> const &parent) const
    {
        Index const own = least_loaded(parent);
        float share = 0;
        for (Index machine = 0; machine < machines_; ++machine)
        {
            Index const opposite = machines_ - 1 - machine;
            float here = 0, there = 0;
            for (Index factory = 0; factory < factories_; ++factory)
            {
                here += edge(parent, factory, side_, machine);
                there += edge(parent, factory, 1 - side_, opposite);
            }
            float const idle = parent.idle[side_ * machines_ + machine];
            float const idle_there = parent.idle[(1 - side_) * machines_ + opposite];
            float const left =
                (totals_[real_machine(machine)] + idle + idle_there - (here + there)) / static_cast<float>(factories_);
            float const taken = edge(parent, own, side_, machine), own_load = load(parent, own, machine);
            float const others = (here + there - own_load) / static_cast<float>(max<Index>(1, factories_ - 1));
            terms_[machine] = {taken, idle, here - taken + 1, own_load + left, others + left};
            share += idle_there / (there + 1);
        }
        return share;
    }

    DSCHED_APART void rank_children(int parent, float bound_weight, float idle_weight)
    {
        View<int> const place = (*this)[parent].place;
        float const base = write_terms((*this)[parent]), each = 1 / static_cast<float>(factories_);
        for (Index first = 0; first < open_count_; first += BLOCK)
        {
            float ready[BLOCK] = {}, here[BLOCK] = {}, there[BLOCK] = {}, share[BLOCK] = {};
            for (Index machine = 0; machine < machines_; ++machine)
            {
                Terms const terms = terms_[machine];
                View<float> const times = open_times_.part(first * machines_ + machine * BLOCK, BLOCK);
                _Pragma("GCC unroll 1") for (int at = 0; at < BLOCK; ++at)
                {
                    float const start = max(ready[at], terms.edge), wait = start - terms.edge, part = times[at] * each;
                    ready[at] = start + times[at];
                    here[at] = max(here[at], terms.own + wait + (times[at] - part));
                    there[at] = max(there[at], terms.others - part);
                    share[at] += (terms.idle + wait) / (terms.rest + ready[at]);
                }
            }
            for (int at = 0; at < BLOCK; ++at)
                share[at] = (here[at] + static_cast<float>(factories_ - 1) * there[at]) *
                            (bound_weight + idle_weight * (base + share[at]));
            for (int at = 0; at < min<Index>(BLOCK, open_count_ - first); ++at)
                if (share[at] < shortlist_.bar() && place[open_jobs_[first + at]] == 0)
                    shortlist_.offer(share[at], static_cast<std::uint32_t>(parent * jobs_ + open_jobs_[first + at]));
        }
    }

    void grow(Partials<int, float> const &child, Partials<int, float> const &parent, int job, int level) const
    {
        Index const factory = least_loaded(parent);
        assign(child, parent);
        child.place[job] = static_cast<int>(factory * (2 * jobs_ + 1) + (side_ == 0 ? level + 1 : 2 * jobs_ - level));
        View<float> const taken = child.edges.part((2 * factory + side_) * machines_, machines_);
        float ready = 0;
        for (Index machine = 0; machine < machines_; ++machine)
        {
            child.idle[side_ * machines_ + machine] += max(ready - taken[machine], 0.0F);
            taken[machine] = ready = max(ready, taken[machine]) + as_float(shop_.times[job][real_machine(machine)]);
        }
    }

    Shop shop_;
    Index jobs_, machines_, factories_;
    Partials<int, float> now_, next_;
    Shortlist shortlist_;
    View<int> open_jobs_;
    View<float> open_times_;
    Index open_count_ = 0;
    // Each machine's work in all.
    View<float> totals_;
    View<Terms> terms_;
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
    Setting<float> caution, usual_caution;
    Setting<int> levels;
    Setting<std::uint32_t> seed;
    Setting<int> ticket;
    Table<int> new_place;
    Table<float> new_edges, new_idle;
    Table<bool> new_alive;
    View<int> new_level;
    View<float> new_caution;
    Table<int> found;
    View<float> moves;
    int lanes;

    explicit FlowBeam(Call &call)
        : shop(call), place(call.table<int>()), edges(call.table<float>()), idle(call.table<float>()),
          alive(call.table<bool>()), level(call.setting<int>()), caution(call.setting<float>()),
          usual_caution(call.setting<float>()), levels(call.setting<int>()), seed(call.setting<std::uint32_t>()),
          ticket(call.setting<int>()), new_place(call.result<int>()), new_edges(call.result<float>()),
          new_idle(call.result<float>()), new_alive(call.result<bool>()), new_level(call.result<int>().flat()),
          new_caution(call.result<float>().flat()), found(call.result<int>()), moves(call.result<float>().flat()),
          lanes(call.lanes())
    {
        if (place.width > UINT32_MAX)
            throw std::invalid_argument("the beam is too wide");
    }

    Beam workspace(Arena &arena) const
    {
        return {shop, static_cast<int>(found.width) - shop.jobs + 1, static_cast<int>(alive.width), arena};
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
        for (int done = 0; done < levels[lane] && reached < shop.jobs && !is_called_off(ticket[lane]); ++done)
            ranked += beam.extend(reached++, caution[lane]);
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
        new_caution[lane] =
            ends ? usual_caution[lane] * power_of_two(2 * Rng(seed[lane]).uniform() - 1) : caution[lane];
        moves[lane] = static_cast<float>(ranked);
    }
};

} // namespace dsched::flowshop
