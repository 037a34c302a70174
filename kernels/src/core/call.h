// The arrays of one call. A kernel's constructor takes each by its name, and says which shape it must have.
#pragma once

#include "core/constants.h"
#include "core/views.h"

#ifndef DSCHED_CARD
#include <stdexcept>
#include <string_view>
#include <vector>
#endif

namespace dsched
{

// A card gets a kernel ready-made from the host. It only parses the constructors, and never has a call.
#ifdef DSCHED_CARD
using Name = char const *;
#else
using Name = std::string_view;
#endif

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
    Name kernel;
    // A whole number that is fixed at compilation; each kernel says what it means.
    int option;
    Constants constants;

    // `names` has a word for each array. The arguments come first, and then the results.
    Call(Name kernel, int option, Name names, View<Array const> arrays, Index arguments);

    // The first axis of every result.
    int lanes() const;

    bool has(Name name) const;
    bool wants(Name result) const;

    // Whether the call has this array, which has no entries and only says that something holds.
    bool says(Name name)
    {
        optional<bool>(name, 0);
        return has(name);
    }

    // Throws, and names the array and its fault.
    [[noreturn]] static void refuse(Name name, Name fault);

    // Throws if an array was given that the kernel did not take, since its name must then be wrong.
    void require_all_taken() const;

    template <class T> Table<T const> table(Name name, Index rows = ANY_SIZE, Index width = ANY_SIZE)
    {
        return take<T const>(name, false, {rows, width});
    }

    template <class T> View<T const> flat(Name name, Index size = ANY_SIZE)
    {
        return take<T const>(name, false, {ANY_SIZE, ANY_SIZE, size}).flat();
    }

    // Empty if it was not given.
    template <class T> View<T const> optional(Name name, Index size = ANY_SIZE)
    {
        return has(name) ? flat<T>(name, size) : View<T const>{};
    }

    template <class T> Table<T const> row_per_lane(Name name, Index width = ANY_SIZE)
    {
        return table<T>(name, lanes(), width);
    }

    template <class T> Setting<T> setting(Name name)
    {
        return {take<T const>(name, false, {lanes(), 1, ANY_SIZE, true}).flat()};
    }

    template <class T> Table<T> result(Name name, Index width = ANY_SIZE)
    {
        return take<T>(name, true, {lanes(), width});
    }

    // A result with one number for each lane.
    template <class T> View<T> numbers(Name name)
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
        Name name;
        Array array;
        bool is_result, is_taken;
    };

    template <class T> Table<T> take(Name name, bool is_result, Shape const &shape)
    {
        Array const &array = checked(name, is_result, shape, sizeof(T), std::is_floating_point_v<T>);
        return {static_cast<T *>(array.data), array.rows, array.width};
    }

    Index find(Name name, bool is_result) const;
    Array const &checked(Name name, bool is_result, Shape const &shape, int element_bytes, bool floating);

#ifndef DSCHED_CARD
    std::vector<Entry> entries_;
#endif
};

// Runs the call on this thread. Each CPU build defines it.
void run_on_host(Call &call);

} // namespace dsched
