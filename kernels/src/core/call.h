// The arrays of one call. A kernel's constructor takes each by its name, and says which shape it must have.
#pragma once

#include "core/views.h"

#include <stdexcept>
#include <string_view>
#include <type_traits>
#include <vector>

namespace dsched
{

// `_Array` in dsched_jax/kernels/compiled/direct.py has the same layout.
struct Array
{
    void *data;
    // The length of the first axis, and the product of the others. A single number has 1 of each.
    Index rows, width;
    int element_bytes;
    bool floating;
};

// In place of a length that may be any.
constexpr Index ANY_SIZE = -1;

class Call
{
  public:
    std::string_view kernel;
    // A whole number that is fixed at compilation; each kernel says what it means.
    int option;

    // `names` has a word for each array. The arguments come first, and then the results.
    Call(std::string_view kernel, int option, std::string_view names, View<Array const> arrays, Index arguments);

    // The first axis of every result.
    int lanes() const;

    bool has(std::string_view name) const;
    bool wants(std::string_view result) const;

    // Throws if an array was given that the kernel did not take, since its name must then be wrong.
    void require_all_taken() const;

    template <class T> Table<T const> table(std::string_view name, Index rows = ANY_SIZE, Index width = ANY_SIZE)
    {
        return take<T const>(name, false, {rows, width});
    }

    template <class T> View<T const> flat(std::string_view name, Index size = ANY_SIZE)
    {
        return take<T const>(name, false, {ANY_SIZE, ANY_SIZE, size}).flat();
    }

    // Empty if it was not given.
    template <class T> View<T const> optional(std::string_view name, Index size = ANY_SIZE)
    {
        return has(name) ? flat<T>(name, size) : View<T const>{};
    }

    template <class T> Table<T const> row_per_lane(std::string_view name, Index width = ANY_SIZE)
    {
        return table<T>(name, lanes(), width);
    }

    template <class T> Setting<T> setting(std::string_view name)
    {
        return {take<T const>(name, false, {lanes(), 1, ANY_SIZE, true}).flat()};
    }

    template <class T> Table<T> result(std::string_view name, Index width = ANY_SIZE)
    {
        return take<T>(name, true, {lanes(), width});
    }

    // A result with one number for each lane.
    template <class T> View<T> numbers(std::string_view name)
    {
        return result<T>(name, 1).flat();
    }

  private:
    struct Shape
    {
        Index rows, width, size = ANY_SIZE;
        bool may_be_single = false;
    };

    struct Entry
    {
        std::string_view name;
        Array array;
        bool is_result, is_taken;
    };

    template <class T> Table<T> take(std::string_view name, bool is_result, Shape const &shape)
    {
        Array const &array = checked(name, is_result, shape, sizeof(T), std::is_floating_point_v<T>);
        return {static_cast<T *>(array.data), array.rows, array.width};
    }

    Index find(std::string_view name, bool is_result) const;
    Array const &checked(std::string_view name, bool is_result, Shape const &shape, int element_bytes, bool floating);

    std::vector<Entry> entries_;
};

// Runs the call on this thread. Each CPU build defines it.
void run_on_host(Call &call);

} // namespace dsched
