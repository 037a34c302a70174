// Simulated annealing in which each proposal is the best of a window of moves.
#pragma once

#include "flowshop/chains.h"
#include "flowshop/smooth_makespan.h"

namespace dsched::flowshop
{

// The parameters of the same names on the page of `anneal`.
struct AnnealSettings
{
    // How many calls of this length the chain has behind it. Below 0, it runs cold.
    Setting<int> age;
    Setting<float> hot, cold, first_round, stretch, softness, setup_weight, swap_rate, transfer_rate;

    explicit AnnealSettings(Call &call)
        : age(call.setting<int>("age")), hot(call.setting<float>("hot")), cold(call.setting<float>("cold")),
          first_round(call.setting<float>("first_round")), stretch(call.setting<float>("stretch")),
          softness(call.setting<float>("softness")), setup_weight(call.setting<float>("setup_weight")),
          swap_rate(call.setting<float>("swap_rate")), transfer_rate(call.setting<float>("transfer_rate"))
    {
    }

    // After so many proposals per job. It falls from hot to cold in each round.
    float temperature(int lane, float proposals) const
    {
        if (age[lane] < 0)
            return cold[lane];
        float const rounds =
            logarithm(1 + proposals / first_round[lane] * (stretch[lane] - 1)) / logarithm(stretch[lane]);
        float const phase = rounds - static_cast<float>(static_cast<int>(clamp(rounds, 0.0F, 1e9F)));
        return hot[lane] * exponential(phase * logarithm(cold[lane] / hot[lane]));
    }
};

class Annealer
{
  public:
    SmoothMakespan guide;
    Lines lines;
    float temperature = 1, swap_rate = 0, transfer_rate = 0;

    Annealer(SearchTables const &tables, Arena &arena) : guide(tables, arena), lines(tables, arena)
    {
    }

    // One proposal. Returns how many moves it priced.
    DSCHED_APART int step(Rng &rng)
    {
        Proposal const proposal = draw(rng);
        if (proposal.window.count == 0)
            return 0;
        guide.pad(proposal.window.count);
        price(proposal);
        int const best = guide.cheapest(proposal, lines.line(proposal.from.factory),
                                        lines.line(proposal.window.factory), temperature, rng);
        if (guide.prices.there[best] < NEVER && guide.changes[best] < temperature * rng.exponential_variate())
            accept(proposal, best);
        return proposal.window.count;
    }

  private:
    Proposal draw(Rng &rng) const
    {
        float const kind = lines.factories > 1 ? rng.uniform() : HUGE_COST;
        bool const exchanges = kind < swap_rate, leaves = kind < swap_rate + transfer_rate;
        Place const from = lines.random_job(rng);
        int const wanted = exchanges ? 1 : max(1, rng.below(2 * Run::LONGEST) - Run::LONGEST + 1);
        int const count = min(wanted, lines.length(from.factory) - from.gap);
        int const target = leaves ? rng.other(lines.factories, from.factory) : from.factory;
        int const gaps = lines.length(target) + (exchanges ? 0 : leaves ? 1 : 1 - count);
        int const size = min(gaps, guide.window_size), middle = leaves ? rng.below(gaps) : from.gap;
        Window const window{target, clamp(middle - size / 2, 0, gaps - size), size};
        return {from, lines.run_after(from, count), window, exchanges, leaves};
    }

    void price(Proposal const &proposal) const
    {
        Prices const prices = guide.prices;
        if (proposal.exchanges)
            lines.price->exchanges(lines, proposal.from, proposal.window, prices);
        else if (!proposal.leaves)
            lines.price->shifts(lines, proposal.run, proposal.from.gap, proposal.window, prices.there);
        else
        {
            lines.price->insertions(lines, proposal.run, proposal.window, prices.there);
            fill_together(prices.here.part(0, proposal.window.count),
                          lines.span_without(proposal.from, proposal.run.count));
        }
    }

    void accept(Proposal const &proposal, int best)
    {
        Place const to{proposal.window.factory, proposal.window.first + best};
        Run const back = proposal.exchanges ? lines.run_after(to, 1) : Run{};
        lines.splice(proposal.from, proposal.run.count, back);
        lines.splice(to, back.count, proposal.run);
        if (proposal.leaves)
            lines.set_span(proposal.from.factory, guide.prices.here[best]);
        lines.set_span(to.factory, guide.prices.there[best]);
        guide.weigh(lines.spans);
    }
};

struct Anneal
{
    SearchTables tables;
    Chains chains;
    AnnealSettings settings;
    int lanes;

    explicit Anneal(Call &call) : tables(call), chains(call, tables.shop), settings(call), lanes(call.lanes())
    {
    }

    Annealer workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    void run(int lane, Annealer &chain) const
    {
        if (!chains.begin(lane, chain.lines))
            return;
        float const time = tables.mean_time[0], spread = tables.setup_spread[0];
        // A move changes the smooth maximum by about its factory's share of it.
        float const unit = (0.09F * time + 0.24F * spread) / static_cast<float>(tables.shop.factories);
        chain.guide.softness = settings.softness[lane] * (time + spread);
        chain.guide.setup_weight =
            settings.setup_weight[lane] / static_cast<float>(tables.shop.machines() * tables.shop.factories);
        chain.swap_rate = settings.swap_rate[lane];
        chain.transfer_rate = settings.transfer_rate[lane];
        chain.guide.weigh(chain.lines.spans);

        Rng rng(chains.seed[lane]);
        int const steps = chains.steps[lane];
        float const before = static_cast<float>(settings.age[lane]) * static_cast<float>(steps);
        std::int64_t moves = 0;
        for (int step = 0; step < steps; ++step)
        {
            if (step % 128 == 0)
            {
                if (is_called_off(chains.ticket[lane]))
                    break;
                float const done = (before + static_cast<float>(step)) / static_cast<float>(tables.shop.jobs);
                chain.temperature = unit * settings.temperature(lane, done);
            }
            moves += chain.step(rng);
            if (chain.guide.makespan < chains.best_cost[lane])
                chains.keep(lane, chain.lines);
        }
        chain.lines.write(chains.current[lane]);
        chains.count_moves(lane, moves);
    }
};

} // namespace dsched::flowshop
