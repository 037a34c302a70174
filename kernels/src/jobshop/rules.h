// Individuals made by dispatching rules. An operation is routed to a machine when its job is ready. A machine that
// falls free takes the waiting operation that the rule puts first, so none idles while it has work.
#pragma once

#include "core/heaps.h"
#include "core/maths.h"
#include "jobshop/shop.h"

namespace dsched::jobshop
{

// In the order of `Rule` in dsched_jax/kernels/compiled/rules.py, which says what each is.
enum class Rule : std::uint8_t
{
    SPT,
    LPT,
    FIFO,
    MOR,
    MWKR,
    LWKR,
    EDD,
    ATC,
};

// One lane's settings.
struct Policy
{
    Rule rule;
    // By job.
    View<int const> due;
    View<float const> weight;
    // A machine or factory is chosen by the least sum of three: the operation's likely end times `haste`, the machine's
    // work so far times `balance`, and the operation's time at the machine's price.
    float haste, balance;
    View<float const> price;
};

class Dispatcher
{
  public:
    Dispatcher(Shop const &shop, Arena &arena)
        : shop_(shop), events_(shop.jobs + shop.all_machines(), arena), waiting_(shop.jobs, arena),
          jobs_(arena.take<Job>(shop.jobs)), machines_(arena.take<Machine>(shop.all_machines())),
          factory_loads_(arena.take<float>(shop.factories))
    {
    }

    DSCHED_APART void run(Policy const &policy, Individual<View<int>> const one)
    {
        begin(policy, one.factory);
        for (int placed = 0; placed < shop_.operations;)
        {
            auto const now = static_cast<Time>(events_.key(next_event_));
            // At one instant the jobs come first, since their numbers are lower.
            if (int const item = events_.pop(next_event_); item < shop_.jobs)
                arrive(policy, item, now, one);
            else if (int const job = take(policy, item - shop_.jobs, now); job != Heaps::EMPTY)
                one.sequence[placed++] = job;
        }
    }

  private:
    // The look-ahead of ATC, in mean processing times.
    static constexpr float LOOK_AHEAD = 4;

    struct Job
    {
        // Its next operation, and where the job is or is going. `time` is that operation's, once it is routed.
        int operation, row, machine;
        bool is_routed;
        Time time;
        // The least work of that operation and all later ones.
        float work_left;
    };

    struct Machine
    {
        // The waiting jobs. ATC keeps those that still have slack apart, since their order changes once they have none.
        int queue, with_slack;
        int last;
        bool is_idle;
        // The end of its last operation, the work that is routed to it but not begun, and all its work so far.
        Time free, backlog, load;
    };

    Time least_time(int row) const
    {
        Time least = NEVER;
        for (int option = 0; option < shop_.option_count[row]; ++option)
            least = min(least, shop_.option_time[row][option]);
        return least;
    }

    int best_factory(Policy const &policy, int job) const
    {
        int best = 0;
        float least = HUGE_COST, its_work = 0;
        for (int factory = 0; factory < shop_.factories; ++factory)
        {
            float work = 0, price = 0;
            for (int operation = shop_.first[job]; operation < shop_.first[job + 1]; ++operation)
            {
                int const row = shop_.row(factory, operation);
                float cheapest = HUGE_COST;
                for (int option = 0; option < shop_.option_count[row]; ++option)
                    cheapest = min(cheapest, policy.price[shop_.option_machine[row][option]] *
                                                 as_float(shop_.option_time[row][option]));
                work += as_float(least_time(row));
                price += cheapest;
            }
            float const cost = (policy.haste + policy.balance) * (factory_loads_[factory] + work) + price;
            if (!shop_.allowed[job][factory] || cost >= least)
                continue;
            least = cost;
            best = factory;
            its_work = work;
        }
        factory_loads_[best] += jobs_[job].work_left = its_work;
        return best;
    }

    void begin(Policy const &policy, View<int> const factory_of)
    {
        fill(machines_, Machine{Heaps::EMPTY, Heaps::EMPTY, NO_OPERATION, true, 0, 0, 0});
        fill(factory_loads_, 0.0F);
        next_event_ = Heaps::EMPTY;
        float work = 1;
        for (int job = 0; job < shop_.jobs; ++job)
        {
            jobs_[job] = {shop_.first[job], 0, DEPOT, false, 0, 0};
            jobs_[job].row = shop_.row(factory_of[job] = best_factory(policy, job), shop_.first[job]);
            work += jobs_[job].work_left;
            events_.push(next_event_, job, shop_.timing.job_lag(shop_.first[job]));
        }
        urgency_ = static_cast<float>(shop_.operations) / (LOOK_AHEAD * work);
    }

    // Returns the option.
    int route(Policy const &policy, Job const &job, Time now) const
    {
        int best = 0;
        float least = HUGE_COST;
        for (int option = 0; option < shop_.option_count[job.row]; ++option)
        {
            int const to = shop_.option_machine[job.row][option];
            Machine const &machine = machines_[to];
            Time const time = shop_.option_time[job.row][option], arrival = now + shop_.timing.trip(job.machine, to);
            Time const start = shop_.timing.start(job.operation, time, arrival, to, machine.last,
                                                  max(machine.free, now) + machine.backlog);
            float const cost = policy.haste * difference(start + time, now) +
                               policy.balance * as_float(machine.load + time) + policy.price[to] * as_float(time);
            best = cost < least ? option : best;
            least = min(cost, least);
        }
        return best;
    }

    static float slack(Policy const &policy, Job const &own, int job, Time now)
    {
        return static_cast<float>(policy.due[job]) - own.work_left - as_float(now);
    }

    // The least goes first. For ATC it holds once the job has no slack.
    float priority(Policy const &policy, int job, Time now) const
    {
        Job const &own = jobs_[job];
        float const weight = policy.weight[job] + 1e-9F;
        switch (policy.rule)
        {
        case Rule::SPT:
            return as_float(own.time) / weight;
        case Rule::LPT:
            return -as_float(own.time);
        case Rule::FIFO:
            return as_float(now);
        case Rule::MOR:
            return static_cast<float>(own.operation - shop_.first[job + 1]);
        case Rule::MWKR:
            return -own.work_left;
        case Rule::LWKR:
            return own.work_left / weight;
        case Rule::EDD:
            return static_cast<float>(policy.due[job]);
        case Rule::ATC:
            break;
        }
        return logarithm((as_float(own.time) + 1e-3F) / weight);
    }

    // Floats as keys that sort alike.
    static std::uint64_t key_of(float value)
    {
        auto const bits = bit_cast<std::uint32_t>(value);
        return bits >> 31 != 0 ? ~bits : bits | 1U << 31;
    }

    // A job is ready to leave for its next machine, or gets there.
    void arrive(Policy const &policy, int job, Time now, Individual<View<int>> const one)
    {
        Job &own = jobs_[job];
        if (!own.is_routed)
        {
            int const option = one.choice[own.operation] = route(policy, own, now),
                      to = shop_.option_machine[own.row][option];
            Time const trip = shop_.timing.trip(own.machine, to);
            own.machine = to;
            own.is_routed = true;
            own.time = shop_.option_time[own.row][option];
            machines_[to].backlog += own.time;
            machines_[to].load += own.time;
            if (trip > 0)
            {
                events_.push(next_event_, job, now + trip);
                return;
            }
        }
        Machine &machine = machines_[own.machine];
        if (policy.rule == Rule::ATC)
            waiting_.push(machine.with_slack, job,
                          key_of(priority(policy, job, now) + urgency_ * slack(policy, own, job, 0)));
        else
            waiting_.push(machine.queue, job, key_of(priority(policy, job, now)));
        if (machine.is_idle)
            events_.push(next_event_, shop_.jobs + own.machine, now);
        machine.is_idle = false;
    }

    // Takes the machine's first waiting job out of its queues.
    int first_waiting(Policy const &policy, Machine &machine, Time now) const
    {
        while (machine.with_slack != Heaps::EMPTY)
        {
            int const job = machine.with_slack;
            float const left = slack(policy, jobs_[job], job, now), base = priority(policy, job, now);
            if (left > 0 && machine.queue != Heaps::EMPTY &&
                waiting_.key(machine.queue) <= key_of(base + urgency_ * left))
                break;
            waiting_.pop(machine.with_slack);
            if (left > 0)
                return job;
            waiting_.push(machine.queue, job, key_of(base));
        }
        return machine.queue == Heaps::EMPTY ? Heaps::EMPTY : waiting_.pop(machine.queue);
    }

    // A machine is free. Returns the job that it begins, if any waits.
    int take(Policy const &policy, int on, Time now)
    {
        Machine &machine = machines_[on];
        int const job = first_waiting(policy, machine, now);
        machine.is_idle = job == Heaps::EMPTY;
        if (machine.is_idle)
            return job;
        Job &own = jobs_[job];
        machine.free = shop_.timing.start(own.operation, own.time, now, on, machine.last, machine.free) + own.time;
        machine.last = own.operation++;
        machine.backlog -= own.time;
        own.work_left -= as_float(least_time(own.row++));
        own.is_routed = false;
        events_.push(next_event_, shop_.jobs + on, machine.free);
        if (own.operation < shop_.first[job + 1])
            events_.push(next_event_, job, machine.free);
        return job;
    }

    Shop shop_;
    // When each job is next ready or arrives, and then when each machine is next free; and the machines' queues.
    Heaps events_, waiting_;
    Scratch<Job> jobs_;
    Scratch<Machine> machines_;
    Scratch<float> factory_loads_;
    int next_event_ = Heaps::EMPTY;
    // What a unit of slack counts in ATC.
    float urgency_ = 0;
};

struct ByRules
{
    Shop shop;
    Setting<int> rule;
    Table<int const> due;
    Table<float const> weights, prices;
    Setting<float> haste, balance;
    Population<int> built;
    int lanes;

    explicit ByRules(Call &call)
        : shop(call), rule(call.setting<int>("rule")), due(call.row_per_lane<int>("due", shop.jobs)),
          weights(call.row_per_lane<float>("weights", shop.jobs)),
          prices(call.row_per_lane<float>("prices", shop.all_machines())), haste(call.setting<float>("haste")),
          balance(call.setting<float>("balance")), built(resulting_population(call, shop)), lanes(call.lanes())
    {
        // Few lanes run, and each goes its own way.
        call.constants.team = 1;
    }

    Dispatcher workspace(Arena &arena) const
    {
        return {shop, arena};
    }

    void run(int lane, Dispatcher &dispatcher) const
    {
        auto const chosen = static_cast<Rule>(at_most(rule[lane], static_cast<int>(Rule::ATC)));
        dispatcher.run({chosen, due[lane], weights[lane], haste[lane], balance[lane], prices[lane]}, built[lane]);
    }
};

} // namespace dsched::jobshop
