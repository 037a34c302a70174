// A job shop's tables, and the arrays of its individuals.
#pragma once

#include "core/call.h"

namespace dsched::jobshop
{

// An option is a machine that an operation may take. Machines are numbered through all factories.
struct Shop
{
    // Each job's first operation, and then the total.
    View<int const> first;
    View<int const> job_of;
    // These three have a row for each factory and operation. A row's machines rise, and it has at least one.
    View<int const> option_count;
    Table<int const> option_machine;
    Table<Time const> option_time;
    // By job and factory.
    Table<bool const> allowed;
    // By factory and machine: no operation there takes less.
    Table<Time const> shortest;
    int jobs, operations, factories;
    // Of each factory.
    int machines;

    explicit Shop(Call &call)
        : first(call.flat<int>()), job_of(call.flat<int>()), option_count(call.flat<int>()),
          option_machine(call.table<int>()), option_time(call.table<Time>()), allowed(call.table<bool>()),
          shortest(call.table<Time>()), jobs(static_cast<int>(allowed.rows)), operations(static_cast<int>(job_of.size)),
          factories(static_cast<int>(shortest.rows)), machines(static_cast<int>(shortest.width))
    {
    }

    DSCHED_BOTH int all_machines() const
    {
        return factories * machines;
    }

    DSCHED_BOTH DSCHED_INLINE int row(int factory, int operation) const
    {
        return factory * operations + operation;
    }

    // The option that a choice stands for, whatever its value.
    DSCHED_BOTH DSCHED_INLINE int option(int row, int choice) const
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

    DSCHED_BOTH Individual<View<T>> operator[](int lane) const
    {
        return {sequence[lane], factory[lane], choice[lane]};
    }
};

inline Population<int const> given_population(Call &call)
{
    return {call.table<int>(), call.table<int>(), call.table<int>()};
}

inline Population<int> resulting_population(Call &call)
{
    return {call.result<int>(), call.result<int>(), call.result<int>()};
}

} // namespace dsched::jobshop
