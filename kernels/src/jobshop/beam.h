// Beam search for one factory that must end by a target close to its load. For the CPU only.
//
// A partial schedule grows in time order: the machine that is free first takes some job's next operation, waits, or
// closes. Time above an operation's shortest counts as idle. Times are floats, which hold them exactly below 2^24.
#pragma once

#include "core/arena.h"
#include "core/shortlist.h"
#include "core/simd.h"
#include "core/ticket.h"
#include "jobshop/shop.h"

namespace dsched::jobshop
{

// All by factory first. The sets are those of machines with the most work per machine that only they can do.
struct SetTables
{
    static constexpr int MOST_SETS = 24, MOST_MACHINES = 16, MOST_JOBS = 32;

    // By operation and machine; -1 where not eligible.
    Table<int const> times;
    // By operation: its least time, and the least work from it to its job's end.
    Table<int const> shortest, left;
    // By machine and set: 1 if it is a member.
    Table<float const> members;
    // By operation and set: its least time if only that set can do it. And the sums of that by job and set.
    Table<float const> confined, forced;
    // By machine.
    Table<bool const> used;

    SetTables(Call &call, Shop const &shop)
        : times(call.table<int>("sets.times", shop.factories, Index{shop.operations} * shop.machines)),
          shortest(call.table<int>("sets.shortest", shop.factories, shop.operations)),
          left(call.table<int>("sets.left", shop.factories, shop.operations)),
          members(call.table<float>("sets.members", shop.factories, Index{shop.machines} * MOST_SETS)),
          confined(call.table<float>("sets.confined", shop.factories, Index{shop.operations} * MOST_SETS)),
          forced(call.table<float>("sets.forced", shop.factories, Index{shop.jobs} * MOST_SETS)),
          used(call.table<bool>("sets.used", shop.factories, shop.machines))
    {
        if (used.width > MOST_MACHINES)
            throw std::invalid_argument("a factory has too many machines");
    }
};

// What idle time, the jobs and the machine sets count in the ranking.
struct Weights
{
    float idle, jobs, sets;
};

// `Jobs` is room for the factory's jobs, in whole vectors.
template <int Jobs> class FactoryBeam
{
  public:
    std::int64_t ranked = 0;

    FactoryBeam(Shop const &shop, SetTables const &tables, int factory, int target, int width, Weights weights)
        : shop_(shop), times_(tables.times[factory]), shortest_(tables.shortest[factory]), left_(tables.left[factory]),
          members_(tables.members[factory]), confined_(tables.confined[factory]), forced_(tables.forced[factory]),
          used_(tables.used[factory]), target_(static_cast<float>(target)), weights_(weights), shortlist_(width),
          twins_(std::size_t{2} << (32 - __builtin_clz(4U * width)))
    {
    }

    // Whether the jobs were fitted in. If so, notes for their operations the step that placed each, and its machine.
    bool solve(std::vector<int> const &jobs, int ticket, View<int> const step, View<int> const machine)
    {
        int const steps = begin(jobs) + 3 * shop_.machines;
        for (int taken = 0; taken < steps && !now_.empty() && !is_called_off(ticket); ++taken)
        {
            extend();
            auto const found =
                std::find_if(now_.begin(), now_.end(), [](Partial const &one) { return one.unplaced == 0; });
            if (found == now_.end())
                continue;
            for (int at = found->trail; at >= 0; at = trail_[at].earlier)
                if (trail_[at].operation != NONE)
                {
                    step[trail_[at].operation] = taken--;
                    machine[trail_[at].operation] = trail_[at].machine;
                }
            return true;
        }
        return false;
    }

  private:
    using Floats = float __attribute__((vector_size(sizeof(Shorts))));
    static constexpr int SETS = SetTables::MOST_SETS, LANES = sizeof(Floats) / sizeof(float);
    static constexpr int NONE = -1, CLOSES = Jobs, WAITS = Jobs + 1;

    struct Partial
    {
        // By job: when it can go on, its least work left, and its next operation.
        float ready[Jobs], work[Jobs];
        int next[Jobs];
        // By set: the work left that only it can do, and the time that its machines have left.
        float forced[SETS], room[SETS];
        // By machine. A closed one is free at the target plus one.
        float free[SetTables::MOST_MACHINES];
        float idle;
        int unplaced, trail;
    };

    // The machine takes the next operation of a job, or closes or waits, until `end`.
    struct Branch
    {
        int parent;
        std::int16_t job, machine;
        float end;
    };

    struct Step
    {
        int earlier, operation, machine;
    };

    // Returns the number of operations.
    int begin(std::vector<int> const &jobs)
    {
        Partial root{};
        root.trail = -1;
        count_ = static_cast<int>(jobs.size());
        for (int at = 0; at < count_; ++at)
        {
            root.next[at] = shop_.first[jobs[at]];
            stop_[at] = shop_.first[jobs[at] + 1];
            root.unplaced += stop_[at] - root.next[at];
            root.work[at] = static_cast<float>(left_[root.next[at]]);
            slack_ -= root.work[at];
            for (int set = 0; set < SETS; ++set)
                root.forced[set] += forced_[jobs[at] * SETS + set];
        }
        for (int machine = 0; machine < shop_.machines; ++machine)
        {
            root.free[machine] = used_[machine] ? 0 : target_ + 1;
            slack_ += used_[machine] ? target_ : 0;
            for (int set = 0; used_[machine] && set < SETS; ++set)
                root.room[set] += members_[machine * SETS + set] * target_;
        }
        float sum = 0;
        for (int operation = 0; operation < shop_.operations; ++operation)
            sum += static_cast<float>(shortest_[operation]);
        ease_ = max(sum / static_cast<float>(5 * shop_.operations), 1.0F);
        now_.assign(1, root);
        return root.unplaced;
    }

    void extend()
    {
        shortlist_.clear();
        branches_.clear();
        std::fill(twins_.begin(), twins_.end(), -1.0F);
        for (int parent = 0; parent < static_cast<int>(now_.size()); ++parent)
            branch_out(parent);
        next_.clear();
        for (std::uint32_t const kept : shortlist_.finish())
            grow(branches_[kept]);
        now_.swap(next_);
    }

    int time_of(int operation, int machine) const
    {
        return times_[operation * shop_.machines + machine];
    }

    DSCHED_APART void branch_out(int parent)
    {
        Partial const &one = now_[parent];
        float now = one.free[0], second = target_ + 1;
        std::int16_t machine = 0;
        for (int other = 1; other < shop_.machines; ++other)
        {
            second = min(second, max(now, one.free[other]));
            machine = one.free[other] < now ? static_cast<std::int16_t>(other) : machine;
            now = min(now, one.free[other]);
        }
        // The soonest that an operation with an unplaced predecessor could reach the machine.
        float due = target_ + 1;
        Branch offered[Jobs + 2];
        int count = 0;
        auto const consider = [&](int job, float end, float least, bool possible) {
            offered[count] = {parent, static_cast<std::int16_t>(job), machine, end};
            count += static_cast<int>(possible) & static_cast<int>(end <= target_) &
                     static_cast<int>(one.idle + (end - now - least) <= slack_);
        };
        for (int job = 0; job < count_; ++job)
        {
            int const operation = min(one.next[job], stop_[job] - 1), time = time_of(operation, machine);
            auto const least = static_cast<float>(shortest_[operation]);
            consider(job, max(one.ready[job], now) + static_cast<float>(time), least,
                     (time | (stop_[job] - 1 - one.next[job])) >= 0);
            int const following = min(operation + 1, stop_[job] - 1);
            bool const awaited = (time_of(following, machine) | (following - operation - 1)) >= 0;
            due = min(due, max(one.ready[job], second) + max(least, 1.0F) + static_cast<float>(!awaited) * 0x1p25F);
        }
        consider(CLOSES, target_, 0, now <= target_);
        consider(WAITS, due, 0, true);
        for (int at = 0; at < count; ++at)
            rank(one, offered[at], now, second);
    }

    // A sum of fourth powers, so that the tightest job or set decides; huge if some work cannot fit. The terms are
    // added in one order whatever the width of a vector.
    template <int Size, class Term>
    DSCHED_INLINE void add_pressure(Floats (&sums)[8 / LANES], float weight, Term term) const
    {
        DSCHED_UNROLL
        for (int at = 0; at < Size; at += LANES)
        {
            auto const [work, room] = term(at);
            Floats const share = work / (room + ease_), square = share * share;
            sums[at % 8 / LANES] += work > room ? Floats{} + 1e30F : square * square * weight;
        }
    }

    static DSCHED_INLINE Floats floats(float const *values)
    {
        return load<Floats>(View<float const>{values, LANES}, 0);
    }

    void rank(Partial const &one, Branch const branch, float now, float second)
    {
        struct Term
        {
            Floats work, room;
        };
        static constexpr float NOTHING[SETS] = {};
        bool const places = branch.job < Jobs;
        int const operation = places ? one.next[branch.job] : 0;
        float const least = places ? static_cast<float>(shortest_[operation]) : 0, taken = branch.end - now;
        float const *const done = places ? confined_.part(Index{operation} * SETS, SETS).data : NOTHING;
        float const *const member = members_.part(Index{branch.machine} * SETS, SETS).data;
        Floats const later = Floats{} + min(second, branch.end);
        Floats sums[8 / LANES] = {}, number;
        for (int at = 0; at < LANES; ++at)
            number[at] = static_cast<float>(at);
        add_pressure<Jobs>(sums, weights_.jobs, [&](int at) {
            auto const own = number == static_cast<float>(branch.job - at);
            Floats const work = floats(one.work + at), from = max(floats(one.ready + at), later);
            return Term{own ? work - least : work, target_ - (own ? Floats{} + branch.end : from)};
        });
        add_pressure<SETS>(sums, weights_.sets, [&](int at) {
            return Term{floats(one.forced + at) - floats(done + at),
                        floats(one.room + at) - floats(member + at) * taken};
        });
        auto const sum = [&](int at) {
            return sums[at / LANES][at % LANES] + sums[(at + 4) / LANES][(at + 4) % LANES];
        };
        float const idle = weights_.idle * (one.idle + taken - least) / (slack_ + 1);
        float const score = idle + ((sum(0) + sum(2)) + (sum(1) + sum(3)));
        ++ranked;
        if (score >= min(shortlist_.bar(), 1e29F))
            return;
        // Equal scores are taken for equal schedules. A rare collision in this table lets twins through.
        std::uint32_t const hash = bit_cast<std::uint32_t>(score) * 0x9E3779B1U;
        float &twin = twins_[std::uint64_t{hash} * twins_.size() >> 32];
        if (twin == score)
            return;
        twin = score;
        shortlist_.offer(score, static_cast<std::uint32_t>(branches_.size()));
        branches_.push_back(branch);
    }

    void grow(Branch const branch)
    {
        Partial &child = next_.emplace_back(now_[branch.parent]);
        float const taken = branch.end - child.free[branch.machine];
        int const operation = branch.job < Jobs ? child.next[branch.job] : NONE;
        trail_.push_back({child.trail, operation, branch.machine});
        child.trail = static_cast<int>(trail_.size()) - 1;
        child.idle += taken;
        child.free[branch.machine] = branch.job == CLOSES ? target_ + 1 : branch.end;
        subtract(child.room, members_.part(Index{branch.machine} * SETS, SETS), taken);
        if (operation == NONE)
            return;
        auto const least = static_cast<float>(shortest_[operation]);
        child.idle -= least;
        child.ready[branch.job] = branch.end;
        child.work[branch.job] -= least;
        ++child.next[branch.job];
        --child.unplaced;
        subtract(child.forced, confined_.part(Index{operation} * SETS, SETS), 1);
    }

    static DSCHED_INLINE void subtract(float (&by_set)[SETS], View<float const> const amounts, float factor)
    {
        DSCHED_UNROLL
        for (int at = 0; at < SETS; at += LANES)
        {
            Floats const rest = floats(by_set + at) - load<Floats>(amounts, at) * factor;
            memcpy(by_set + at, &rest, sizeof rest);
        }
    }

    Shop shop_;
    View<int const> times_, shortest_, left_;
    View<float const> members_, confined_, forced_;
    View<bool const> used_;
    // `slack_` is the idle time that the target allows, and `ease_` a fifth of the mean time.
    float target_, slack_ = 0, ease_ = 1;
    Weights weights_;
    int count_ = 0;
    // The operation after each job's last.
    int stop_[Jobs] = {};
    Shortlist shortlist_;
    std::vector<float> twins_;
    std::vector<Partial> now_, next_;
    std::vector<Branch> branches_;
    std::vector<Step> trail_;
};

} // namespace dsched::jobshop
