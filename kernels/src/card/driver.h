// Launching through NVIDIA's driver, which is opened at run time, so that the library builds and loads without it.
#pragma once

#include <cstdint>
#include <dlfcn.h>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>
#include <utility>

namespace dsched
{

// Contexts, streams, modules and functions are pointers in the driver's interface.
using Handle = void *;

class Driver
{
  public:
    // A compiled kernel, to be launched under this key. Its machine code may be empty.
    void add(std::int64_t key, std::string machine_code, std::string ptx)
    {
        std::scoped_lock const lock(mutex_);
        images_.try_emplace(key, Image{std::move(machine_code), std::move(ptx)});
    }

    void launch(std::int64_t key, Handle stream, int blocks, int threads, int shared_bytes, void **parameters)
    {
        // XLA's thread need not have the context of its stream.
        Handle context = nullptr;
        open();
        call("cuStreamGetCtx", stream, &context);
        call("cuCtxPushCurrent_v2", context);
        try
        {
            call("cuLaunchKernel", function(context, key, shared_bytes), blocks, 1, 1, threads, 1, 1, shared_bytes,
                 stream, parameters, static_cast<void **>(nullptr));
        }
        catch (std::exception const &)
        {
            result_of("cuCtxPopCurrent_v2", &context);
            throw;
        }
        call("cuCtxPopCurrent_v2", &context);
    }

  private:
    // CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES.
    static constexpr int MOST_SHARED_BYTES = 8;

    struct Image
    {
        std::string machine_code, ptx;
    };

    struct Loaded
    {
        Handle function = nullptr;
        int shared_bytes = 0;
    };

    void open()
    {
        std::scoped_lock const lock(mutex_);
        if (library_ == nullptr)
            library_ = dlopen("libcuda.so.1", RTLD_NOW);
        if (library_ == nullptr)
            throw std::runtime_error("NVIDIA's driver, libcuda.so.1, cannot be opened");
        call("cuInit", 0U);
    }

    template <class... Arguments> int result_of(char const *name, Arguments... arguments) const
    {
        auto const function = reinterpret_cast<int (*)(Arguments...)>(dlsym(library_, name));
        if (function == nullptr)
            throw std::runtime_error(std::string("NVIDIA's driver is too old: it lacks ") + name);
        return function(arguments...);
    }

    template <class... Arguments> void call(char const *name, Arguments... arguments) const
    {
        int const code = result_of(name, arguments...);
        if (code == 0)
            return;
        char const *error = nullptr;
        result_of("cuGetErrorName", code, &error);
        throw std::runtime_error(std::string(name) + " gave " + (error != nullptr ? error : std::to_string(code)));
    }

    // A module belongs to one context, and stays loaded until the process ends.
    Handle function(Handle context, std::int64_t key, int shared_bytes)
    {
        std::scoped_lock const lock(mutex_);
        Loaded &loaded = loaded_[{context, key}];
        if (loaded.function == nullptr)
        {
            auto const image = images_.find(key);
            if (image == images_.end())
                throw std::runtime_error("it was not compiled in this process");
            Handle module = nullptr;
            // The driver compiles the PTX for a card that cannot run the machine code.
            auto const &[machine_code, ptx] = image->second;
            if (machine_code.empty() || result_of("cuModuleLoadData", &module, machine_code.c_str()) != 0)
                call("cuModuleLoadData", &module, ptx.c_str());
            call("cuModuleGetFunction", &loaded.function, module, "dsched_kernel");
        }
        // A block gets more than 48 KB only on request.
        if (shared_bytes > loaded.shared_bytes)
        {
            call("cuFuncSetAttribute", loaded.function, MOST_SHARED_BYTES, shared_bytes);
            loaded.shared_bytes = shared_bytes;
        }
        return loaded.function;
    }

    std::mutex mutex_;
    Handle library_ = nullptr;
    std::map<std::int64_t, Image> images_;
    std::map<std::pair<Handle, std::int64_t>, Loaded> loaded_;
};

} // namespace dsched
