// Simulated annealing in which each proposal is the best of a window of moves.
//
// The energy is a smooth maximum of the factories' makespans, plus the weighted setup time.
#pragma once

#include "flowshop/chains.h"
#include "flowshop/prices.h"

namespace dsched::flowshop
{

// The parameters of the same names on the page of `anneal`, where `setup_weight` is `thrift`.
struct AnnealSettings
{
    // How many calls of this length the chain has behind it. Below 0, it runs cold.
    Setting<int> age;
    Setting<float> hot, cold, first_round, stretch, softness, setup_weight, swap_rate, transfer_rate;

    explicit AnnealSettings(Call &call)
        : age(call.setting<int>()), hot(call.setting<float>()), cold(call.setting<float>()),
          first_round(call.setting<float>()), stretch(call.setting<float>()), softness(call.setting<float>()),
          setup_weight(call.setting<float>()), swap_rate(call.setting<float>()), transfer_rate(call.setting<float>())
    {
    }

    // After so many proposals per job. It falls from hot to cold in each round.
    DSCHED_BOTH float temperature(int lane, float proposals) const
    {
        if (age[lane] < 0)
            return cold[lane];
        float const rounds =
            logarithm(1 + proposals / first_round[lane] * (stretch[lane] - 1)) / logarithm(stretch[lane]);
        float const phase = rounds - static_cast<float>(static_cast<int>(clamp(rounds, 0.0F, 1e9F)));
        return hot[lane] * exponential(phase * logarithm(cold[lane] / hot[lane]));
    }
};

template <class Paths> class Annealer
{
  public:
    static constexpr int WIDEST = 104;

    Lines<Paths> lines;
    float temperature = 1;
    // In time units: how far below the makespan a factory still counts.
    float softness = 1;
    // What a unit of setup time counts, beside a unit of makespan.
    float setup_weight = 0;
    float swap_rate = 0, transfer_rate = 0;

    DSCHED_BOTH Annealer(SearchTables const &tables, int factories, Arena &arena)
        : lines(tables, factories, arena), tables_(tables), prices_(arena, WIDEST), changes_(arena.take<float>(WIDEST)),
          weights_(arena.take<float>(factories)),
          window_size_(min(WIDEST, round_up(lines.jobs * 26 / 25 / factories + 2, 8)))
    {
    }

    // To be called once the lines are read and the softness is set.
    DSCHED_BOTH void weigh()
    {
        top_ = lines.makespan();
        for (int factory = 0; factory < lines.factories; ++factory)
            weights_[factory] = exponential(difference(lines.spans[factory], top_) / softness);
    }

    DSCHED_BOTH Time makespan() const
    {
        return top_;
    }

    // One proposal. Returns how many moves it priced.
    DSCHED_BOTH int step(Rng &rng)
    {
        Proposal const proposal = draw(rng);
        if (proposal.window.count == 0)
            return 0;
        price(proposal);
        add_makespans(proposal);
        int const best = cheapest(rng, proposal.window.count);
        if (prices_.there[best] < NEVER && changes_[best] < temperature * rng.exponential_variate())
            accept(proposal, best);
        return proposal.window.count;
    }

  private:
    // The run after `from` goes to a gap of the window, or in an exchange, in place of the job after that gap.
    struct Proposal
    {
        Place from;
        Run run;
        Window window;
        bool exchanges, leaves;
    };

    DSCHED_BOTH Proposal draw(Rng &rng) const
    {
        float const kind = lines.factories > 1 ? rng.uniform() : HUGE_COST;
        bool const exchanges = kind < swap_rate, leaves = kind < swap_rate + transfer_rate;
        Place const from = lines.random_job(rng);
        int const wanted = exchanges ? 1 : max(1, rng.below(2 * Run::LONGEST) - Run::LONGEST + 1);
        int const count = min(wanted, lines.length(from.factory) - from.gap);
        int const target = leaves ? rng.other(lines.factories, from.factory) : from.factory;
        int const gaps = lines.length(target) + (exchanges ? 0 : leaves ? 1 : 1 - count);
        int const size = min(gaps, window_size_), middle = leaves ? rng.below(gaps) : from.gap;
        Window const window{target, clamp(middle - size / 2, 0, gaps - size), size};
        return {from, lines.run_after(from, count), window, exchanges, leaves};
    }

    template <int Count> DSCHED_BOTH void price_run(Proposal const &proposal)
    {
        if constexpr (Count < Run::LONGEST)
            if (proposal.run.count > Count)
                return price_run<Count + 1>(proposal);
        if (!proposal.leaves)
            return price_shifts<Count>(lines, proposal.run, proposal.from.gap, proposal.window, prices_.there);
        price_insertions<Count>(lines, proposal.run, proposal.window, prices_.there);
        fill(prices_.here.part(0, proposal.window.count), lines.span_without(proposal.from, Count));
    }

    // Fills the prices, and starts each change of energy with that of the setups. All is padded to whole vectors.
    DSCHED_BOTH void price(Proposal const &proposal)
    {
        int const last_vector = round_up(proposal.window.count, 8) - 8;
        fill(prices_.there.part(last_vector, 8), NEVER);
        fill(prices_.here.part(last_vector, 8), NEVER);
        fill(changes_.part(last_vector, 8), 0.0F);
        if (proposal.exchanges)
            price_exchanges(lines, proposal.from, proposal.window, prices_);
        else
            price_run<1>(proposal);
        if (tables_.shop.has_setups())
            price_setups(proposal);
    }

    DSCHED_BOTH void price_setups(Proposal const &proposal)
    {
        auto const link = [tables = tables_](int previous, int job) { return tables.link(previous, job); };
        Scratch<int> const own = lines.line(proposal.from.factory).from(proposal.from.gap);
        Scratch<int> const job = lines.line(proposal.window.factory).from(proposal.window.first);
        Scratch<float> const changes = changes_.part(0, proposal.window.count);
        int const count = proposal.run.count, before = own[0], first = own[1], last = own[count],
                  after = own[count + 1];
        float const cut = link(before, first) + link(last, after);
        if (proposal.exchanges)
        {
            for (int at = 0; at < changes.size; ++at)
            {
                int const previous = job[at], partner = job[at + 1], next = job[at + 2];
                changes[at] = (link(previous, first) + link(first, next)) +
                              (link(before, partner) + link(partner, after)) -
                              (link(previous, partner) + link(partner, next) + cut);
            }
            return;
        }
        float const saved = cut - link(before, after);
        int const closes_up = proposal.leaves ? WIDEST : proposal.from.gap - proposal.window.first;
        for (int at = 0; at < changes.size; ++at)
        {
            int const gap = at > closes_up ? at + count : at, previous = job[gap], next = job[gap + 1];
            changes[at] = link(previous, first) + link(last, next) - (link(previous, next) + saved);
        }
    }

    DSCHED_BOTH void add_makespans(Proposal const &proposal)
    {
        float whole = 0, rest = 0;
        for (int factory = 0; factory < lines.factories; ++factory)
        {
            whole += weights_[factory];
            rest += factory == proposal.from.factory || factory == proposal.window.factory ? 0 : weights_[factory];
        }
        float const soft = softness, steep = 1 / softness, share = 1 / whole;
        auto const weight = [top = top_, steep](Time span) { return exponential(difference(span, top) * steep); };
        int const size = round_up(proposal.window.count, 8);
        if (lines.factories == 1)
            add(size, [top = top_](Time there, Time) { return difference(there, top); });
        else if (!proposal.leaves)
            add(size, [=](Time there, Time) { return soft * logarithm((rest + weight(there)) * share); });
        else
            add(size,
                [=](Time there, Time here) { return soft * logarithm((rest + weight(there) + weight(here)) * share); });
    }

    template <class Change> DSCHED_BOTH DSCHED_INLINE void add(int size, Change const change) const
    {
        Prices const prices = prices_;
        Scratch<float> const changes = changes_;
        float const per_setup = setup_weight;
        if (tables_.shop.has_setups())
            for (int at = 0; at < size; ++at)
                changes[at] = change(prices.there[at], prices.here[at]) + per_setup * changes[at];
        else
            for (int at = 0; at < size; ++at)
                changes[at] = change(prices.there[at], prices.here[at]);
    }

    // Changes within a hundredth of the temperature count as ties, of which there are many without setups.
    DSCHED_BOTH int cheapest(Rng &rng, int count) const
    {
        constexpr int INDEX_BITS = 7;
        static_assert(WIDEST <= 1 << INDEX_BITS);
        TieBreak const tie(rng);
        Scratch<float> const changes = changes_;
        Scratch<Time> const there = prices_.there;
        float const scale = 100 / temperature;
        int const size = round_up(count, 8);
        int best = INT32_MAX;
        for (int at = 0; at < size; ++at)
        {
            int const level = static_cast<int>(clamp(changes[at] * scale, -65535.0F, 65535.0F) + 65535.5F);
            int const key = (level << TieBreak::BITS | tie(at)) << INDEX_BITS | at;
            best = min(best, key | (there[at] < NEVER ? 0 : INT32_MAX - (1 << INDEX_BITS) + 1));
        }
        return best & ((1 << INDEX_BITS) - 1);
    }

    DSCHED_BOTH void accept(Proposal const &proposal, int best)
    {
        Place const to{proposal.window.factory, proposal.window.first + best};
        Run const back = proposal.exchanges ? lines.run_after(to, 1) : Run{};
        lines.splice(proposal.from, proposal.run.count, back);
        lines.splice(to, back.count, proposal.run);
        if (proposal.leaves)
            lines.spans[proposal.from.factory] = prices_.here[best];
        lines.spans[to.factory] = prices_.there[best];
        weigh();
    }

    SearchTables tables_;
    Prices prices_;
    // What each move of the window adds to the energy.
    Scratch<float> changes_;
    // Each factory's term in the smooth maximum, beside the makespan `top_`.
    Scratch<float> weights_;
    Time top_ = 0;
    int window_size_;
};

template <class Paths> struct Anneal
{
    SearchTables tables;
    Chains chains;
    AnnealSettings settings;
    int lanes;

    Anneal(SearchTables const &tables, Call &call)
        : tables(tables), chains(call, tables.shop), settings(call), lanes(call.lanes())
    {
    }

    DSCHED_BOTH Annealer<Paths> workspace(Arena &arena) const
    {
        return {tables, chains.factories, arena};
    }

    DSCHED_BOTH void run(int lane, Annealer<Paths> &chain) const
    {
        if (!chains.begin(lane, chain.lines))
            return;
        float const time = tables.mean_time[0], spread = tables.setup_spread[0];
        // A move changes the smooth maximum by about its factory's share of it.
        float const unit = (0.09F * time + 0.24F * spread) / static_cast<float>(chains.factories);
        chain.softness = settings.softness[lane] * (time + spread);
        chain.setup_weight = settings.setup_weight[lane] / static_cast<float>(tables.shop.machines * chains.factories);
        chain.swap_rate = settings.swap_rate[lane];
        chain.transfer_rate = settings.transfer_rate[lane];
        chain.weigh();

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
            if (chain.makespan() < chains.best_cost[lane])
                chains.keep(lane, chain.lines);
        }
        chain.lines.write(chains.current[lane]);
        chains.moves[lane] = static_cast<float>(moves);
    }
};

} // namespace dsched::flowshop
