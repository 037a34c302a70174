// What annealing lowers: a smooth maximum of the factories' makespans, plus the weighted setup time.
#pragma once

#include "flowshop/chains.h"

namespace dsched::flowshop
{

// The run after `from` goes to a gap of the window, or in an exchange, in place of the job after that gap.
struct Proposal
{
    Place from;
    Run run;
    Window window;
    bool exchanges, leaves;
};

// Its loops run over whole vectors of eight entries, of which those past the window are priced at NEVER.
class SmoothMakespan
{
  public:
    static constexpr int WIDEST = 104;

    // In time units: how far below the makespan a factory still counts.
    float softness = 1;
    // What a unit of setup time counts, beside a unit of makespan.
    float setup_weight = 0;
    Time makespan = 0;
    // Whole vectors, and a little more than an even share of the jobs.
    int window_size;
    Prices prices;
    // What each move of the window adds.
    Scratch<float> changes;

    SmoothMakespan(SearchTables const &tables, Arena &arena)
        : window_size(min(int{WIDEST}, round_up(tables.shop.jobs * 26 / 25 / tables.shop.factories + 2, 8))),
          prices(arena, window_size), changes(arena.take<float>(window_size)), tables_(tables),
          weights_(arena.take<float>(tables.shop.factories))
    {
    }

    // To be called whenever a factory's makespan has changed.
    DSCHED_APART void weigh(Scratch<Time> const spans)
    {
        makespan = largest(spans);
        Team::for_each(static_cast<int>(spans.size), [&](int factory) {
            weights_[factory] = exponential(difference(spans[factory], makespan) / softness);
        });
    }

    // To be called before so many prices are written.
    void pad(int count) const
    {
        int const last_vector = round_up(count, 8) - 8;
        Team::for_each(8, [spans = prices, added = changes, last_vector](int at) {
            spans.there[last_vector + at] = spans.here[last_vector + at] = NEVER;
            added[last_vector + at] = 0;
        });
    }

    // Fills the changes from the prices and from the jobs of both lines, and returns the index of the least.
    DSCHED_APART int cheapest(Proposal const &proposal, Scratch<int> const source, Scratch<int> const target,
                              float temperature, Rng &rng) const
    {
        if (tables_.shop.has_setups())
            price_setups(proposal, source.from(proposal.from.gap), target.from(proposal.window.first));
        add_makespans(proposal);
        return least_change(round_up(proposal.window.count, 8), temperature, TieBreak(rng));
    }

  private:
    void price_setups(Proposal const &proposal, Scratch<int> const own, Scratch<int> const job) const
    {
        auto const link = [tables = tables_](int previous, int next) { return tables.link(previous, next); };
        Scratch<float> const added = changes.part(0, proposal.window.count);
        int const count = proposal.run.count, before = own[0], first = own[1], last = own[count],
                  after = own[count + 1];
        float const cut = link(before, first) + link(last, after);
        if (proposal.exchanges)
        {
            Team::for_each(proposal.window.count, [=](int at) {
                int const previous = job[at], partner = job[at + 1], next = job[at + 2];
                added[at] = (link(previous, first) + link(first, next)) +
                            (link(before, partner) + link(partner, after)) -
                            (link(previous, partner) + link(partner, next) + cut);
            });
            return;
        }
        float const saved = cut - link(before, after);
        int const closes_up = proposal.leaves ? WIDEST : proposal.from.gap - proposal.window.first;
        Team::for_each(proposal.window.count, [=](int at) {
            int const gap = at > closes_up ? at + count : at, previous = job[gap], next = job[gap + 1];
            added[at] = link(previous, first) + link(last, next) - (link(previous, next) + saved);
        });
    }

    void add_makespans(Proposal const &proposal) const
    {
        float whole = 0, rest = 0;
        for (int factory = 0; factory < weights_.size; ++factory)
        {
            whole += weights_[factory];
            rest += factory == proposal.from.factory || factory == proposal.window.factory ? 0 : weights_[factory];
        }
        float const soft = softness, steep = 1 / softness, share = 1 / whole;
        auto const weight = [top = makespan, steep](Time span) { return exponential(difference(span, top) * steep); };
        int const size = round_up(proposal.window.count, 8);
        if (weights_.size == 1)
            add(size, [top = makespan](Time there, Time) { return difference(there, top); });
        else if (!proposal.leaves)
            add(size, [=](Time there, Time) { return soft * logarithm((rest + weight(there)) * share); });
        else
            add(size,
                [=](Time there, Time here) { return soft * logarithm((rest + weight(there) + weight(here)) * share); });
    }

    template <class Change> DSCHED_INLINE void add(int size, Change const change) const
    {
        Prices const spans = prices;
        Scratch<float> const added = changes;
        float const per_setup = setup_weight;
        if (tables_.shop.has_setups())
            Team::for_each(
                size, [=](int at) { added[at] = change(spans.there[at], spans.here[at]) + per_setup * added[at]; });
        else
            Team::for_each(size, [=](int at) { added[at] = change(spans.there[at], spans.here[at]); });
    }

    // Changes within a hundredth of the temperature count as ties, of which there are many without setups.
    int least_change(int size, float temperature, TieBreak const tie) const
    {
        constexpr int INDICES = 128;
        static_assert(WIDEST <= INDICES);
        Scratch<float> const added = changes;
        Scratch<Time> const there = prices.there;
        float const scale = 100 / temperature;
        int const best = Team::least(size, INT32_MAX, [=](int at) {
            int const level = static_cast<int>(clamp(added[at] * scale, -65535.0F, 65535.0F) + 65535.5F);
            int const key = (level << TieBreak::BITS | tie(at)) * INDICES + at;
            return key | (there[at] < NEVER ? 0 : INT32_MAX - INDICES + 1);
        });
        return best % INDICES;
    }

    SearchTables tables_;
    // Each factory's term in the smooth maximum.
    Scratch<float> weights_;
};

} // namespace dsched::flowshop
