// The moves of `adaptive-anneal` in any flow shop and for any objective, each priced by timing its lines again. A job
// goes to another place or swaps with another; a whole product passes others; an operation or a job changes its speed.
#pragma once

#include "flowshop/timed_orders.h"
#include "objectives/factories.h"

namespace dsched::flowshop
{

class OrderMoves
{
  public:
    using Shop = AnnealedShop;
    // A line is timed operation by operation, so on a card one thread has the chain's block to itself.
    static constexpr int TEAM = 1;
    static constexpr float PRICED = 1;
    // Of the share of proposals to accept. That is set for `LineMoves`, whose proposal is the best of eight.
    static constexpr float SHARE = 0.15F;
    static constexpr bool KNOWS_SPEEDS = true;
    // Machines that start later are priced as such, by opening them late.
    static constexpr float IDLE_LEFT = 1;

    Totals totals;

    OrderMoves(Shop const &shop, ObjectiveTables const &tables, Arena &arena)
        : lines_(shop, tables, arena), factories_(shop.factories, tables, arena),
          old_order_(arena.take<int>(shop.jobs)), old_speeds_(arena.take<int>(shop.machines()))
    {
    }

    // The order, and then any speeds. Of an invalid order, repeated genes are dropped and missing jobs go last.
    DSCHED_APART void read(View<int const> const genes, Weighting const &weights)
    {
        Shop const &shop = lines_.shop;
        Scratch<int> const seen = old_order_;
        int const length = shop.jobs + shop.factories - 1;
        int size = 0, factory = 0;
        lines_.weights = weights;
        fill(seen, 0);
        lines_.begin[0] = 0;
        for (int at = 0; at < length + shop.jobs; ++at)
        {
            int const job = at < length ? at_most(genes[at], shop.jobs) : at - length;
            if (job < shop.jobs && seen[job]++ == 0)
                lines_.order[size++] = job;
            else if (job == shop.jobs && factory + 1 < shop.factories)
                lines_.begin[++factory] = size;
        }
        while (factory < shop.factories)
            lines_.begin[++factory] = size;
        for (int operation = 0; operation < lines_.speed.size; ++operation)
            lines_.speed[operation] = at_most(genes[length + operation], shop.speeds - 1);
        factories_.assembly.clear();
        settle_all();
    }

    void write(View<int> const genes) const
    {
        Shop const &shop = lines_.shop;
        for (int factory = 0; factory < shop.factories; ++factory)
        {
            copy(genes.from(lines_.begin[factory] + factory), lines_.line(factory));
            if (factory > 0)
                genes[lines_.begin[factory] + factory - 1] = shop.jobs + factory - 1;
        }
        copy(genes.from(shop.jobs + shop.factories - 1), lines_.speed);
    }

    // Returns whether any operation has become slower.
    DSCHED_APART bool slow_down()
    {
        for (int pass = 0;; ++pass)
        {
            Time const last_end = largest(lines_.settled_end);
            auto const deadline = [&](int job) { return lines_.weights.deadline(lines_.settled_end[job], last_end); };
            bool changed = false;
            for (int factory = 0; lines_.shop.has_speeds() && factory < lines_.shop.factories; ++factory)
                changed = lines_.slow_down(factory, deadline) || changed;
            if (!changed)
                return pass > 0;
            settle_all();
        }
    }

    DSCHED_APART Outcome propose(Rng &rng, float temperature, float transfer_rate)
    {
        Shop const &shop = lines_.shop;
        float const allowance = temperature * rng.exponential_variate();
        int const job = pick(rng), home = lines_.factory_of[job];
        if (shop.speeds > 1 && rng.chance(0.6F))
            return change_speed(rng, job, allowance);
        if (lines_.position[job] < lines_.first_open(home))
            return {};
        if (lines_.weights.assembly > 0 && factories_.assembly.ready.size > 1 && rng.chance(0.1F))
            return move_product(rng, lines_.tables.product[job], allowance);
        int const target = shop.factories > 1 && rng.chance(transfer_rate) ? rng.other(shop.factories, home) : home;
        int const low = lines_.first_open(target), size = static_cast<int>(lines_.line(target).size);
        bool const swaps = size > low && rng.chance(target == home ? 0.3F : 0.7F);
        int const places = size + static_cast<int>(target != home && !swaps);
        Place const from{home, lines_.position[job]};
        int const near = static_cast<int>(Index{from.position} * places / lines_.line(home).size);
        Place const to{target, drawn_near(rng, near, low, places)};
        if (target == home && to.position == from.position)
            return {};
        swaps ? exchange(from, to) : shift(from, to);
        Outcome const outcome = judge(from, to, allowance);
        if (!outcome.accepted)
            swaps ? exchange(from, to) : shift(to, from);
        return outcome;
    }

  private:
    struct Place
    {
        int factory, position;
    };

    TimedOrders lines_;
    Factories factories_;
    Scratch<int> old_order_, old_speeds_;

    DSCHED_INLINE auto completion() const
    {
        return [end = lines_.end](int job) { return end[job]; };
    }

    void settle_all()
    {
        for (int factory = 0; factory < lines_.shop.factories; ++factory)
        {
            factories_.tried(factory) = lines_.time_from(factory, 0);
            conclude({factory, 0}, true);
        }
        totals = factories_.sum(lines_.weights, completion());
    }

    // Settles a line from a place on, or else takes back its timing.
    void conclude(Place const changed, bool accepted) const
    {
        if (accepted)
        {
            factories_.keep(changed.factory);
            lines_.settle(changed.factory, changed.position);
            return;
        }
        factories_.undo(changed.factory);
        Scratch<int> const jobs = lines_.line(changed.factory);
        for (int at = lines_.shop.timing.pushes() ? 0 : changed.position; at < jobs.size; ++at)
            lines_.end[jobs[at]] = lines_.settled_end[jobs[at]];
    }

    // Of a change from these places on, which may be in one line.
    Outcome judge(Place one, Place const other, float allowance)
    {
        bool const is_one_line = one.factory == other.factory;
        one.position = is_one_line ? min(one.position, other.position) : one.position;
        for (int turn = 0; turn < (is_one_line ? 1 : 2); ++turn)
        {
            Place const changed = turn == 0 ? one : other;
            factories_.tried(changed.factory) = lines_.time_from(changed.factory, changed.position);
        }
        Outcome const outcome = factories_.judge(lines_.weights, totals, allowance, completion());
        for (int turn = 0; turn < (is_one_line ? 1 : 2); ++turn)
            conclude(turn == 0 ? one : other, outcome.accepted);
        return outcome;
    }

    // Now and then a job whose end counts: one of the factory that ends last, or one that holds up the assembly.
    int pick(Rng &rng) const
    {
        int const job = rng.below(lines_.shop.jobs);
        if (!rng.chance(0.3F))
            return job;
        if (lines_.weights.assembly > 0)
            return factories_.assembly.urgent_job(rng, job, 3, completion());
        int last = lines_.factory_of[job];
        for (int factory = 0; lines_.weights.makespan > 0 && factory < lines_.shop.factories; ++factory)
            last = factories_.makespan(factory) > factories_.makespan(last) ? factory : last;
        return lines_.line(last)[rng.below(static_cast<int>(lines_.line(last).size))];
    }

    // From `low` to before `stop`, mostly near this place.
    static int drawn_near(Rng &rng, int near, int low, int stop)
    {
        int const reach = max(2, stop >> rng.below(5));
        int const first = clamp(near - reach, low, stop - 1), last = clamp(near + reach, first, stop - 1);
        return first + rng.below(last - first + 1);
    }

    void exchange(Place const one, Place const other) const
    {
        swap(lines_.line(one.factory)[one.position], lines_.line(other.factory)[other.position]);
    }

    // The job at one place leaves, and then has the other.
    void shift(Place const from, Place const to) const
    {
        int const old = lines_.begin[from.factory] + from.position, job = lines_.order[old];
        for (int factory = from.factory + 1; factory <= to.factory; ++factory)
            --lines_.begin[factory];
        for (int factory = to.factory + 1; factory <= from.factory; ++factory)
            ++lines_.begin[factory];
        int const place = lines_.begin[to.factory] + to.position, step = place < old ? -1 : 1;
        for (int at = old; at != place; at += step)
            lines_.order[at] = lines_.order[at + step];
        lines_.order[place] = job;
    }

    // One operation of the job, or all of them, go one speed up or down.
    Outcome change_speed(Rng &rng, int job, float allowance)
    {
        int const machines = lines_.shop.machines(), step = rng.chance(0.5F) ? 1 : -1;
        Scratch<int> const own = lines_.speed.part(Index{job} * machines, machines);
        Scratch<int> const changed = rng.chance(0.1F) ? own : own.part(rng.below(machines), 1);
        bool differs = false;
        copy(old_speeds_, changed);
        for (int at = 0; at < changed.size; ++at)
        {
            changed[at] = clamp(changed[at] + step, 0, lines_.shop.speeds - 1);
            differs = differs || changed[at] != old_speeds_[at];
        }
        Place const place{lines_.factory_of[job], lines_.position[job]};
        Outcome const outcome = differs ? judge(place, place, allowance) : Outcome{};
        if (!outcome.accepted)
            copy(changed, old_speeds_.part(0, changed.size));
        return outcome;
    }

    // In every line the product's jobs close up, and pass those of another product and of all between the two.
    Outcome move_product(Rng &rng, int product, float allowance)
    {
        Assembly const &assembly = factories_.assembly;
        Time const rival = assembly.ready[assembly.neighbour(rng, product)];
        bool const goes_later = rival > assembly.ready[product];
        copy(old_order_, lines_.order);
        for (int factory = 0; factory < lines_.shop.factories; ++factory)
        {
            int const first = lines_.first_open(factory);
            Scratch<int> const jobs = lines_.line(factory).from(first);
            Scratch<int> const old = old_order_.part(lines_.begin[factory] + first, jobs.size);
            // The other jobs that are to come first.
            int ahead = 0, own = 0;
            for (int at = 0; at < old.size; ++at)
            {
                int const its = lines_.tables.product[old[at]];
                own += static_cast<int>(its == product);
                ahead +=
                    static_cast<int>(its != product && assembly.ready[its] < rival + static_cast<Time>(goes_later));
            }
            for (int at = 0, others = 0, placed = 0; at < old.size; ++at)
                if (lines_.tables.product[old[at]] == product)
                    jobs[ahead + placed++] = old[at];
                else
                {
                    jobs[others < ahead ? others : others + own] = old[at];
                    ++others;
                }
            factories_.tried(factory) = lines_.time_from(factory, first);
        }
        Outcome const outcome = factories_.judge(lines_.weights, totals, allowance, completion());
        for (int factory = 0; factory < lines_.shop.factories; ++factory)
            conclude({factory, lines_.first_open(factory)}, outcome.accepted);
        if (!outcome.accepted)
            copy(lines_.order, old_order_);
        return outcome;
    }
};

} // namespace dsched::flowshop
