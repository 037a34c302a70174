#include "core/call.h"

#include <string>

namespace dsched
{
namespace
{

void require_length(std::string_view name, char const *what, Index found, Index wanted)
{
    if (wanted != ANY_SIZE && found != wanted)
        Call::refuse(name, "has " + std::to_string(found) + " " + what + ", not " + std::to_string(wanted));
}

} // namespace

Call::Call(std::string_view kernel, int option, std::string_view names, View<Array const> arrays, Index arguments)
    : kernel(kernel), option(option)
{
    if (arguments >= arrays.size)
        throw std::invalid_argument("the call has no result");
    entries_.reserve(arrays.size);
    for (Index at = 0; at < arrays.size; ++at)
    {
        std::string_view const name = names.substr(0, names.find(' '));
        entries_.push_back({name, arrays[at], at >= arguments, false});
        names.remove_prefix(min(name.size() + 1, names.size()));
    }
}

void Call::refuse(std::string_view name, std::string_view fault)
{
    throw std::invalid_argument("the array '" + std::string(name) + "' " + std::string(fault));
}

int Call::lanes() const
{
    return static_cast<int>(entries_.back().array.rows);
}

Index Call::find(std::string_view name, bool is_result) const
{
    for (std::size_t at = 0; at < entries_.size(); ++at)
        if (entries_[at].is_result == is_result && entries_[at].name == name)
            return static_cast<Index>(at);
    return -1;
}

bool Call::has(std::string_view name) const
{
    return find(name, false) >= 0;
}

bool Call::wants(std::string_view result) const
{
    return find(result, true) >= 0;
}

void Call::require_all_taken() const
{
    for (Entry const &entry : entries_)
        if (!entry.is_taken)
            refuse(entry.name, "is not one of this kernel's");
}

Array const &Call::checked(std::string_view name, bool is_result, Shape const &shape, int element_bytes, bool floating)
{
    Index const at = find(name, is_result);
    if (at < 0)
        refuse(name, "is missing");
    entries_[at].is_taken = true;
    Array const &array = entries_[at].array;
    if (array.element_bytes != element_bytes || array.floating != floating)
        refuse(name, "has the wrong type");
    require_length(name, "rows", array.rows, shape.may_be_single && array.rows == 1 ? 1 : shape.rows);
    require_length(name, "entries to a row", array.width, shape.width);
    require_length(name, "entries", array.rows * array.width, shape.size);
    return array;
}

} // namespace dsched
