// Simulated annealing on a weighted sum of objectives, for either family's moves.
//
// Objectives differ in scale by orders of magnitude, so no temperature is set. It is steered so that a given share of
// the proposals are accepted though they worsen the sum by about one temperature.
#pragma once

#include "core/arena.h"
#include "core/rng.h"
#include "core/ticket.h"
#include "objectives/totals.h"

namespace dsched
{

// `option` is the number of individuals that a lane returns besides its best: points that the front does not dominate.
template <class Moves> struct AdaptiveAnneal
{
    // By how much one such acceptance cools.
    static constexpr float GAIN = 0.02F;
    static constexpr int STAGE = 64;

    typename Moves::Shop shop;
    ObjectiveTables tables;
    // The values of the known front, with a column for every objective.
    Table<float const> front;
    // An individual's fields follow one another in a row.
    Table<int const> start;
    Table<float const> weights;
    Setting<std::uint32_t> seed;
    Setting<int> ticket, steps, postponing;
    Setting<float> first_temperature, first_share, last_share, transfer_rate, smoothing, load_weight, ceiling, penalty;
    Table<int> current, found;
    Table<float> last_temperature, best_value, priced;
    int finds, lanes;

    struct Work
    {
        Moves moves;
        // The values of the finds so far.
        Scratch<float> values;
        int count = 0, dominator = 0;
    };

    explicit AdaptiveAnneal(Call &call)
        : shop(call), tables(call, shop.jobs, shop.all_machines()),
          front(call.table<float>("front", ANY_SIZE, OBJECTIVES)), start(call.row_per_lane<int>("genes", shop.genes())),
          weights(call.row_per_lane<float>("weights", OBJECTIVES)), seed(call.setting<std::uint32_t>("seed")),
          ticket(call.setting<int>("ticket")), steps(call.setting<int>("steps")),
          postponing(call.setting<int>("postponing")), first_temperature(call.setting<float>("temperature")),
          first_share(call.setting<float>("first_share")), last_share(call.setting<float>("last_share")),
          transfer_rate(call.setting<float>("transfer_rate")), smoothing(call.setting<float>("smoothing")),
          load_weight(call.setting<float>("load_weight")), ceiling(call.setting<float>("ceiling")),
          penalty(call.setting<float>("penalty")), current(call.result<int>("current", start.width)),
          found(call.result<int>("found", (call.option + 1) * start.width)),
          last_temperature(call.result<float>("temperature", 1)), best_value(call.result<float>("value", 1)),
          priced(call.result<float>("moves", 1)), finds(call.option), lanes(call.lanes())
    {
        call.constants.team = Moves::TEAM;
    }

    Work workspace(Arena &arena) const
    {
        return {Moves(shop, tables, arena), arena.take<float>(Index{finds} * OBJECTIVES)};
    }

    // Whether the first point is nowhere worse than the second, in the objectives that have a weight.
    template <class One, class Other> bool covers(int lane, One const one, Other const other) const
    {
        bool no_worse = true;
        for (int number = 0; number < OBJECTIVES; ++number)
            no_worse = no_worse && (weights[lane][number] == 0 || one[number] <= other[number]);
        return no_worse;
    }

    View<int> place(int lane, int slot) const
    {
        return found[lane].part(slot * start.width, start.width);
    }

    // Keeps the present individual if its point is new. It takes the place of one that it dominates, if there is one.
    DSCHED_APART void offer(int lane, Work &work, Totals const &totals, Rng &rng) const
    {
        float point[OBJECTIVES];
        for (int number = 0; number < OBJECTIVES; ++number)
            point[number] = totals.objective(number);
        // The point that covered the last one mostly covers this one too.
        for (Index tried = 0; tried < front.rows; ++tried)
        {
            if (covers(lane, front[work.dominator], point))
                return;
            work.dominator = work.dominator + 1 == front.rows ? 0 : work.dominator + 1;
        }
        int slot = work.count;
        for (int other = 0; other < work.count; ++other)
        {
            Scratch<float> const theirs = work.values.part(Index{other} * OBJECTIVES, OBJECTIVES);
            if (covers(lane, theirs, point))
                return;
            slot = covers(lane, point, theirs) ? other : slot;
        }
        slot = slot == finds ? rng.below(finds) : slot;
        work.count = max(work.count, slot + 1);
        Team::once([&] {
            for (int number = 0; number < OBJECTIVES; ++number)
                work.values[slot * OBJECTIVES + number] = point[number];
        });
        work.moves.write(place(lane, slot + 1));
    }

    Weighting weighting(int lane) const
    {
        Weighting weight = Weighting::of(weights[lane]);
        weight.postponing = postponing[lane] != 0 && weight.work_energy > 0;
        weight.idle_energy *= weight.postponing ? Moves::IDLE_LEFT : 1;
        weight.smoothing = smoothing[lane];
        weight.load_weight = load_weight[lane];
        weight.ceiling = ceiling[lane];
        weight.penalty = penalty[lane];
        return weight;
    }

    // Reads a lane's start. With speeds, what is not critical is slowed down, unless that does harm.
    DSCHED_INLINE void begin(int lane, Moves &moves, Weighting const &weight) const
    {
        moves.read(start[lane], weight);
        if constexpr (Moves::KNOWS_SPEEDS)
        {
            float const before = weight.value(moves.totals);
            if (weight.work_energy > 0 && moves.slow_down() && weight.value(moves.totals) > before)
                moves.read(start[lane], weight);
        }
    }

    void run(int lane, Work &work) const
    {
        Weighting const weight = weighting(lane);
        Rng rng(seed[lane]);
        Moves &moves = work.moves;
        begin(lane, moves, weight);
        work.count = work.dominator = 0;
        for (int slot = 0; slot <= finds; ++slot)
            moves.write(place(lane, slot));
        float best = weight.value(moves.totals), temperature = first_temperature[lane];
        float const decay = logarithm(last_share[lane] / first_share[lane]) / static_cast<float>(max(steps[lane], 1));
        for (int done = 0; done < steps[lane] && !is_called_off(ticket[lane]); done += STAGE)
        {
            float const warming =
                1 + GAIN * Moves::SHARE * first_share[lane] * exponential(decay * static_cast<float>(done));
            for (int step = 0; step < min(STAGE, steps[lane] - done); ++step)
            {
                Outcome const outcome = moves.propose(rng, temperature, transfer_rate[lane]);
                temperature = clamp(temperature * warming - GAIN * clamp(outcome.worsening, 0.0F, 2 * temperature),
                                    1e-12F, 1e24F);
                if (!outcome.accepted)
                    continue;
                if (float const value = weight.value(moves.totals); value < best)
                {
                    best = value;
                    moves.write(place(lane, 0));
                }
                if (finds > 0)
                    offer(lane, work, moves.totals, rng);
            }
        }
        moves.write(current[lane]);
        Team::once([&] {
            last_temperature[lane][0] = temperature;
            best_value[lane][0] = best;
            priced[lane][0] = static_cast<float>(steps[lane]) * Moves::PRICED;
        });
    }
};

} // namespace dsched
