// The arrays of one call from JAX. A kernel's constructor takes them in the order in which Python passes them.
#pragma once

#include "core/views.h"

#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace dsched
{

struct Array
{
    void *data;
    // The length of the first axis, and the product of the others. A single number has 1 of each.
    Index rows, width;
    std::size_t element_bytes;
    bool floating;
};

class Call
{
  public:
    std::string_view kernel;
    // A whole number that is fixed at compilation; each kernel says what it means.
    int option;

    Call(std::string_view kernel, int option, std::vector<Array> arguments, std::vector<Array> results)
        : kernel(kernel), option(option), arguments_(std::move(arguments)), results_(std::move(results))
    {
    }

    // The first axis of every result.
    int lanes() const
    {
        return static_cast<int>(results_.at(0).rows);
    }

    template <class T> Table<T const> table()
    {
        return next<T const>(arguments_, arguments_taken_);
    }

    template <class T> View<T const> flat()
    {
        return table<T>().flat();
    }

    template <class T> Setting<T> setting()
    {
        return {flat<T>()};
    }

    template <class T> Table<T> result()
    {
        return next<T>(results_, results_taken_);
    }

  private:
    template <class T>
    __attribute__((noinline)) Table<T> next(std::vector<Array> const &arrays, std::size_t &taken) const
    {
        Array const &array = arrays.at(taken++);
        if (array.element_bytes != sizeof(T) || array.floating != std::is_floating_point_v<T>)
            throw std::invalid_argument("array " + std::to_string(taken) + " has the wrong type");
        return {static_cast<T *>(array.data), array.rows, array.width};
    }

    std::vector<Array> arguments_, results_;
    std::size_t arguments_taken_ = 0, results_taken_ = 0;
};

// What a decoder's `option` asks for.
enum class Output : std::uint8_t
{
    Makespan,
    CompletionTimes,
    Timetable,
    // The completion times, and each machine's work and span. Only the general decoders give these.
    Loads,
};

// Runs the call on this thread. Each CPU build defines it.
void run_on_host(Call &call);

} // namespace dsched
