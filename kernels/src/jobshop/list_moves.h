// The moves of `adaptive-anneal` in a job shop. An operation, mostly a critical one, passes others on its machine or
// takes another machine or speed. A job goes to another factory, alone or in exchange for one there. A whole product
// passes another.
#pragma once

#include "core/rng.h"
#include "jobshop/individual.h"
#include "jobshop/timed_lists.h"
#include "objectives/factories.h"

namespace dsched::jobshop
{

class ListMoves
{
  public:
    using Shop = AnnealedShop;
    // A list is timed operation by operation, so on a card one thread has the chain's block to itself.
    static constexpr int TEAM = 1;
    static constexpr float PRICED = 1;
    static constexpr float SHARE = 1;
    static constexpr bool KNOWS_SPEEDS = true;
    // A guess at the share of the idle energy that is left once the machines are started later.
    static constexpr float IDLE_LEFT = 1.0F / 16;

    Totals totals;

    ListMoves(Shop const &shop, ObjectiveTables const &tables, Arena &arena)
        : lists_(shop, tables, arena), factories_(shop.factories, tables, arena),
          old_list_(arena.take<int>(shop.operations)), old_begin_(arena.take<int>(shop.factories + 1)),
          old_choice_(arena.take<int>(shop.operations)), path_(arena.take<int>(shop.operations)),
          job_mark_(arena.take<int>(shop.jobs)), machine_mark_(arena.take<int>(shop.all_machines()))
    {
    }

    // The sequence, the factories and the choices. Any integers give a solution.
    void read(View<int const> const genes, Weighting const &weights)
    {
        Shop const &shop = lists_.shop;
        lists_.weights = weights;
        lists_.clear();
        for (int job = 0; job < shop.jobs; ++job)
        {
            int const factory = lists_.factory_of[job] = home_from(shop, job, genes[shop.operations + job]);
            lists_.begin[factory + 1] += shop.first[job + 1] - shop.first[job];
            for (int operation = shop.first[job]; operation < shop.first[job + 1]; ++operation)
                lists_.assign(operation, shop.option(shop.row(factory, operation),
                                                     genes[shop.operations + shop.jobs + operation]));
        }
        for (int factory = 0; factory < shop.factories; ++factory)
            lists_.begin[factory + 1] += lists_.begin[factory];
        copy(old_begin_, lists_.begin);
        Scratch<int> const next = job_mark_;
        copy(next, shop.first.part(0, shop.jobs));
        for (int at = 0; at < 2 * shop.operations; ++at)
        {
            int const job =
                at < shop.operations ? at_most(genes[at], shop.jobs - 1) : shop.job_of[at - shop.operations];
            if (next[job] < shop.first[job + 1])
                lists_.list[old_begin_[lists_.factory_of[job]]++] = next[job]++;
        }
        fill(job_mark_, 0);
        fill(machine_mark_, 0);
        mark_ = 0;
        factories_.assembly.clear();
        settle_all();
    }

    // Returns whether any operation has become slower.
    DSCHED_APART bool slow_down()
    {
        for (int pass = 0; lists_.shop.speeds > 1; ++pass)
        {
            Time const last_end = largest(lists_.settled_end);
            auto const deadline = [&](int job) { return lists_.weights.deadline(lists_.completion(job), last_end); };
            bool changed = false;
            for (int factory = 0; factory < lists_.shop.factories; ++factory)
                changed = lists_.slow_down(factory, deadline) || changed;
            settle_all();
            if (!changed)
                return pass > 0;
        }
        return false;
    }

    void write(View<int> const genes) const
    {
        Shop const &shop = lists_.shop;
        for (int at = 0; at < shop.operations; ++at)
            genes[at] = shop.job_of[lists_.list[at]];
        copy(genes.from(shop.operations), lists_.factory_of);
        copy(genes.from(shop.operations + shop.jobs), lists_.choice);
    }

    DSCHED_APART Outcome propose(Rng &rng, float temperature, float transfer_rate)
    {
        Shop const &shop = lists_.shop;
        float const allowance = temperature * rng.exponential_variate();
        int const operation = pick(rng), job = shop.job_of[operation], factory = lists_.factory_of[job];
        if (lists_.has_begun(operation))
            return {};
        // These two cost many times as much as another move.
        if (lists_.weights.assembly > 0 && factories_.assembly.ready.size > 1 && rng.chance(0.01F))
            return move_product(rng, lists_.tables.product[job], allowance);
        if (shop.factories > 1 && rng.chance(0.2F * transfer_rate))
            return transfer(rng, job, allowance);
        int const options = shop.option_count[shop.row(factory, operation)], was = lists_.choice[operation];
        bool const reassigns = options > 1 && rng.chance(0.5F);
        bool const keeps_machine = reassigns && shop.speeds > 1 && (options == shop.speeds || rng.chance(0.6F));
        int const from = lists_.place[operation];
        int const to = keeps_machine ? from : reassigns ? free_place(rng, operation) : passed(rng, operation);
        if (!reassigns && to == from)
            return {};
        int const low = min(from, to), high = max(from, to), stop = lists_.begin[factory + 1];
        Scratch<int> const stretch = lists_.list.part(low, high - low + 1);
        copy(old_list_, stretch);
        carry(from, to);
        if (reassigns)
            lists_.assign(operation, keeps_machine ? other_speed(rng, was)
                                                   : other_machine(rng, shop.row(factory, operation), was));
        int const reached = lists_.time_from(factory, low, high, limit(allowance), factories_.tried(factory));
        if (reached == stop)
            if (Outcome const outcome = judge(factory, factory, allowance); outcome.accepted)
                return outcome;
        for (int at = low; at <= min(reached, stop - 1); ++at)
            lists_.end[lists_.list[at]] = lists_.settled_end[lists_.list[at]];
        copy(stretch, old_list_.part(0, stretch.size));
        if (reassigns)
            lists_.assign(operation, was);
        return {};
    }

  private:
    // Proposals that draw from one critical path.
    static constexpr int USES = 6;

    TimedLists lists_;
    Factories factories_;
    Scratch<int> old_list_, old_begin_, old_choice_, path_;
    // Those that equal `mark_` are marked.
    Scratch<int> job_mark_, machine_mark_;
    int mark_ = 0, path_size_ = 0, uses_ = 0;

    DSCHED_INLINE auto completion() const
    {
        return [this](int job) { return lists_.completion(job); };
    }

    void time_whole(int factory) const
    {
        lists_.time_from(factory, lists_.begin[factory], 0, UINT32_MAX, factories_.tried(factory));
    }

    void settle_all()
    {
        for (int factory = 0; factory < lists_.shop.factories; ++factory)
        {
            time_whole(factory);
            factories_.keep(factory);
            lists_.settle(factory);
        }
        totals = factories_.sum(lists_.weights, completion());
        uses_ = 0;
    }

    // Keeps the change to the factories from one to the other if it is within the allowance.
    Outcome judge(int one, int other, float allowance)
    {
        Outcome const outcome = factories_.judge(lists_.weights, totals, allowance, completion());
        for (int factory = min(one, other); factory <= max(one, other); ++factory)
            if (outcome.accepted)
            {
                factories_.keep(factory);
                lists_.settle(factory);
                uses_ = 0;
            }
            else
                factories_.undo(factory);
        return outcome;
    }

    // For the makespan alone, the longest path that could be accepted.
    Time limit(float allowance) const
    {
        if (!lists_.weights.is_makespan_alone())
            return UINT32_MAX;
        return static_cast<Time>(min(1.000001F * totals.makespan + allowance / lists_.weights.makespan, 2e9F));
    }

    // A job whose end counts: the last of a factory, one that holds up the assembly, or one that is late.
    int costly_job(Rng &rng) const
    {
        Weighting const &weights = lists_.weights;
        int job = rng.below(lists_.shop.jobs);
        if (weights.makespan > 0 && (!weights.needs_jobs() || rng.chance(0.5F)))
        {
            int const factory = rng.chance(0.7F) ? -1 : lists_.factory_of[job];
            for (int other = 0; other < lists_.shop.jobs; ++other)
                if (lists_.completion(other) > lists_.completion(job) &&
                    (factory < 0 || lists_.factory_of[other] == factory))
                    job = other;
            return job;
        }
        if (weights.assembly > 0)
            return factories_.assembly.urgent_job(rng, job, lists_.shop.jobs / 2, completion());
        auto const delay = [this](int one) { return lists_.tables.delay(one, lists_.completion(one)); };
        for (int tries = 0; weights.of_every_job() == 0 && tries < 8; ++tries)
            if (delay(job) == 0)
                job = rng.below(lists_.shop.jobs);
        for (int tries = 0; weights.max_tardiness > 0 && tries < lists_.shop.jobs / 2; ++tries)
            if (int const other = rng.below(lists_.shop.jobs); delay(other) > delay(job))
                job = other;
        return job;
    }

    int pick(Rng &rng)
    {
        Shop const &shop = lists_.shop;
        Weighting const &weights = lists_.weights;
        bool const timed = weights.makespan > 0 || weights.needs_jobs();
        if (!timed || rng.chance(weights.needs_loads() ? 0.5F : 0.15F))
            return rng.below(shop.operations);
        if (uses_-- == 0)
        {
            uses_ = USES;
            path_size_ = 0;
            for (int operation = shop.first[costly_job(rng) + 1] - 1; operation != NO_OPERATION;)
            {
                path_[path_size_++] = operation;
                if (lists_.waits_for_machine(operation))
                    operation = lists_.before[operation];
                else
                    operation = lists_.is_first(operation) ? NO_OPERATION : operation - 1;
            }
        }
        return path_[rng.below(path_size_)];
    }

    // The option that is one speed up or down.
    int other_speed(Rng &rng, int taken) const
    {
        int const speed = taken % lists_.shop.speeds;
        return taken + (speed == 0 || (speed + 1 < lists_.shop.speeds && rng.chance(0.5F)) ? 1 : -1);
    }

    // Of the options of two other machines at the same speed, the shorter.
    int other_machine(Rng &rng, int row, int taken) const
    {
        int const speeds = lists_.shop.speeds, count = lists_.shop.option_count[row] / speeds;
        int const one = rng.other(count, taken / speeds) * speeds + taken % speeds;
        int const two = rng.other(count, taken / speeds) * speeds + taken % speeds;
        return lists_.shop.option_time[row][one] <= lists_.shop.option_time[row][two] ? one : two;
    }

    // A place between those of the job's operations before and after this one.
    int free_place(Rng &rng, int operation) const
    {
        int const factory = lists_.factory_of[lists_.shop.job_of[operation]];
        int const low =
            max(lists_.first_open(factory), lists_.is_first(operation) ? 0 : lists_.place[operation - 1] + 1);
        int const stop = lists_.is_last(operation) ? lists_.begin[factory + 1] : lists_.place[operation + 1];
        return rng.chance(0.2F) ? lists_.place[operation] : low + rng.below(stop - low);
    }

    // The place of an operation on the same machine, mostly a near one.
    int passed(Rng &rng, int operation) const
    {
        bool const back =
            lists_.after[operation] == NO_OPERATION || (lists_.before[operation] != NO_OPERATION && rng.chance(0.5F));
        Scratch<int> const link = back ? lists_.before : lists_.after;
        int other = operation;
        while (link[other] != NO_OPERATION && !lists_.has_begun(link[other]) &&
               (other == operation || rng.chance(0.55F)))
            other = link[other];
        return lists_.place[other];
    }

    // Takes the operation at `from` past the one at `to`. Those in between that it depends on, through its job, go
    // along.
    void carry(int from, int to)
    {
        Scratch<int> const list = lists_.list, carried = old_choice_;
        int const step = to < from ? -1 : 1;
        int count = 1, write = from;
        carried[0] = list[from];
        job_mark_[lists_.shop.job_of[list[from]]] = ++mark_;
        for (int at = from + step; at != to + step; at += step)
        {
            int const operation = list[at], job = lists_.shop.job_of[operation], machine = lists_.machine[operation];
            if (job_mark_[job] == mark_ || machine_mark_[machine] == mark_)
            {
                job_mark_[job] = machine_mark_[machine] = mark_;
                carried[count++] = operation;
            }
            else
            {
                list[write] = operation;
                write += step;
            }
        }
        for (int at = 0; at < count; ++at)
            list[write + at * step] = carried[at];
    }

    // Moves a job's operations into another list, each to where it starts now. They choose their machines anew.
    void relocate(int job, int target) const
    {
        Shop const &shop = lists_.shop;
        Scratch<int> const list = lists_.list, begin = lists_.begin;
        int const home = lists_.factory_of[job], length = shop.first[job + 1] - shop.first[job];
        int write = begin[home];
        for (int at = write; at < shop.operations; ++at)
            if (shop.job_of[list[at]] != job)
                list[write++] = list[at];
        for (int later = home + 1; later <= shop.factories; ++later)
            begin[later] -= length;
        int read = begin[target + 1];
        shift_together(list, read, write, length);
        for (int operation = shop.first[job + 1] - 1; operation >= shop.first[job]; --operation)
        {
            int const left = operation - shop.first[job];
            for (; read > begin[target] && lists_.start(list[read - 1]) > lists_.start(operation); --read)
                list[read + left] = list[read - 1];
            list[read + left] = operation;
            old_choice_[operation] = lists_.choice[operation];
            lists_.unassign(operation);
        }
        for (int later = target + 1; later <= shop.factories; ++later)
            begin[later] += length;
        lists_.factory_of[job] = target;
    }

    void send_back(int job, int home) const
    {
        lists_.factory_of[job] = home;
        for (int operation = lists_.shop.first[job]; operation < lists_.shop.first[job + 1]; ++operation)
            lists_.assign(operation, old_choice_[operation]);
    }

    // In every list, the operations of two products share out their places anew. The one that was ready later gets the
    // earlier ones.
    DSCHED_APART Outcome move_product(Rng &rng, int product, float allowance)
    {
        Assembly const &assembly = factories_.assembly;
        int const rival = assembly.neighbour(rng, product);
        int const leader = assembly.ready[rival] > assembly.ready[product] ? rival : product;
        auto const product_at = [&](int at) { return lists_.tables.product[lists_.shop.job_of[old_list_[at]]]; };
        copy(old_list_, lists_.list);
        for (int factory = 0; factory < lists_.shop.factories; ++factory)
        {
            for (int turn = 0, to = lists_.first_open(factory); turn < 2; ++turn)
                for (int at = lists_.first_open(factory); at < lists_.begin[factory + 1]; ++at)
                {
                    if (product_at(at) != (turn == 0 ? leader : product + rival - leader))
                        continue;
                    while (product_at(to) != product && product_at(to) != rival)
                        ++to;
                    lists_.list[to++] = old_list_[at];
                }
            time_whole(factory);
        }
        Outcome const outcome = judge(0, lists_.shop.factories - 1, allowance);
        if (!outcome.accepted)
        {
            copy(lists_.list, old_list_);
            copy(lists_.end.all.from(1), lists_.settled_end);
        }
        return outcome;
    }

    DSCHED_APART Outcome transfer(Rng &rng, int job, float allowance)
    {
        Shop const &shop = lists_.shop;
        int const home = lists_.factory_of[job], target = rng.other(shop.factories, home);
        int const size = lists_.begin[target + 1] - lists_.begin[target];
        int const partner =
            size > 0 && rng.chance(0.6F) ? shop.job_of[lists_.list[lists_.begin[target] + rng.below(size)]] : -1;
        if (!shop.allowed[job][target] || (partner >= 0 && !shop.allowed[partner][home]))
            return {};
        copy(old_list_, lists_.list);
        copy(old_begin_, lists_.begin);
        relocate(job, target);
        if (partner >= 0)
            relocate(partner, home);
        time_whole(home);
        time_whole(target);
        Outcome const outcome = judge(home, target, allowance);
        if (!outcome.accepted)
        {
            copy(lists_.list, old_list_);
            copy(lists_.begin, old_begin_);
            copy(lists_.end.all.from(1), lists_.settled_end);
            send_back(job, home);
            if (partner >= 0)
                send_back(partner, target);
        }
        return outcome;
    }
};

} // namespace dsched::jobshop
