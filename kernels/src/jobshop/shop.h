// A job shop's tables, and the arrays of its individuals.
#pragma once

#include "core/arena.h"
#include "jobshop/timing.h"

namespace dsched::jobshop
{

// An option is a machine that an operation may take. Machines are numbered through all factories.
struct Shop
{
    // Each job's first operation, and then the total.
    View<int const> first;
    View<int const> job_of;
    // By factory and machine: no operation there takes less.
    Table<Time const> shortest;
    // `machines` is that of each factory.
    int jobs, operations, factories, machines;
    // These three have a row for each factory and operation. A row's machines rise, and it has at least one.
    View<int const> option_count;
    Table<int const> option_machine;
    Table<Time const> option_time;
    // By job and factory.
    Table<bool const> allowed;
    Timing timing;

    explicit Shop(Call &call)
        : first(call.flat<int>("first")), job_of(call.flat<int>("job_of")), shortest(call.table<Time>("shortest")),
          jobs(static_cast<int>(first.size) - 1), operations(static_cast<int>(job_of.size)),
          factories(static_cast<int>(shortest.rows)), machines(static_cast<int>(shortest.width)),
          option_count(call.flat<int>("option_count", Index{factories} * operations)),
          option_machine(call.table<int>("option_machine", option_count.size)),
          option_time(call.table<Time>("option_time", option_count.size, option_machine.width)),
          allowed(call.table<bool>("allowed", jobs, factories)), timing(call, operations, all_machines())
    {
    }

    // With the tables of options in a card's shared memory.
    Shop nearby(Arena &arena) const
    {
        Shop near = *this;
        // NOLINTBEGIN(readability-static-accessed-through-instance): only the host's is static.
        near.first = arena.nearby(first);
        near.option_count = arena.nearby(option_count);
        near.option_machine = arena.nearby(option_machine);
        near.option_time = arena.nearby(option_time);
        // NOLINTEND(readability-static-accessed-through-instance)
        return near;
    }

    // Of an individual with all three of its fields.
    int genes() const
    {
        return 2 * operations + jobs;
    }

    int all_machines() const
    {
        return factories * machines;
    }

    DSCHED_INLINE int row(int factory, int operation) const
    {
        return factory * operations + operation;
    }

    // The option that a choice stands for, whatever its value.
    DSCHED_INLINE int option(int row, int choice) const
    {
        auto const count = static_cast<unsigned>(option_count[row]), value = static_cast<unsigned>(choice);
        return static_cast<int>(__builtin_expect(static_cast<long>(value < count), 1) != 0 ? value : value % count);
    }
};

// One individual, in any kind of view. The k-th occurrence of a job in the sequence is its k-th operation.
template <class Genes> struct Individual
{
    Genes sequence, factory, choice;
};

template <class T> struct Population
{
    Table<T> sequence, factory, choice;

    Individual<View<T>> operator[](int lane) const
    {
        return {sequence[lane], factory[lane], choice[lane]};
    }
};

inline Population<int const> given_population(Call &call, Shop const &shop, Individual<Name> const &names)
{
    return {call.row_per_lane<int>(names.sequence, shop.operations), call.row_per_lane<int>(names.factory, shop.jobs),
            call.row_per_lane<int>(names.choice, shop.operations)};
}

inline Population<int> resulting_population(Call &call, Shop const &shop)
{
    return {call.result<int>("individual.sequence", shop.operations), call.result<int>("individual.factory", shop.jobs),
            call.result<int>("individual.choice", shop.operations)};
}

} // namespace dsched::jobshop
