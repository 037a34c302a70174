# Builds a library of kernels for each instruction set, and one for CUDA where nvcc is found. `pip install` runs this.
cmake_minimum_required(VERSION 3.24)
project(dsched_kernels LANGUAGES CXX)

option(DSCHED_CUDA "Build the CUDA kernels if nvcc is found" ON)
option(DSCHED_CHECKED "Build for the tests: with sanitizers and checked indices, and in a GPU's memory layout too" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_SHARED_MODULE_PREFIX "")
set(CMAKE_SHARED_MODULE_SUFFIX ".so")
# The linker of zig writes no dependency files.
set(CMAKE_LINK_DEPENDS_USE_LINKER OFF)

# A handler runs on the jaxlib whose headers it was built with and on later ones, so pyproject.toml asks for the oldest.
if(NOT XLA_HEADERS)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('jaxlib').submodule_search_locations[0], end='/include')"
    OUTPUT_VARIABLE XLA_HEADERS COMMAND_ERROR_IS_FATAL ANY)
endif()
include_directories(src)
include_directories(SYSTEM "${XLA_HEADERS}")

# Without fused multiply-add, every build rounds alike.
set(flags -ffp-contract=off -fno-trapping-math -fno-math-errno)
# Vectors wider than the instruction set are passed only between inline functions.
list(APPEND flags -Wno-psabi)
# With its loops vectorised, -O2 runs as fast as -O3 and builds in half the time.
list(APPEND flags -O2 -ftree-vectorize $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
if(DSCHED_CHECKED)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  list(APPEND flags -DDSCHED_CHECKED -D_GLIBCXX_ASSERTIONS -O1 -g1)
endif()

add_library(calls OBJECT src/core/call.cc)
add_library(handler OBJECT src/cpu.cc)
target_compile_options(calls PRIVATE ${flags} -O1)
target_compile_options(handler PRIVATE ${flags} -O1)

if(DSCHED_CUDA AND NOT DSCHED_CHECKED)
  include(CheckLanguage)
  check_language(CUDA)
endif()
if(DSCHED_CUDA AND CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_ARCHITECTURES OFF)
  enable_language(CUDA)
  add_library(cuda MODULE src/cuda.cu)
  target_link_libraries(cuda PRIVATE calls)
  set_target_properties(cuda PROPERTIES CUDA_STANDARD 17 CUDA_VISIBILITY_PRESET hidden CUDA_RUNTIME_LIBRARY Static)
  target_compile_definitions(cuda PRIVATE DSCHED_INTERLEAVED)
  # Machine code for the T4, A100 and L4. The driver compiles the PTX for any later card.
  target_compile_options(cuda PRIVATE --fmad=false --Werror=cross-execution-space-call
                         "--generate-code=arch=compute_75,code=[sm_75,sm_80,compute_75]")
  install(TARGETS cuda DESTINATION dsched_jax_kernels)
endif()

function(add_cpu_build name sources)
  add_library(${name} MODULE ${sources})
  target_link_libraries(${name} PRIVATE handler calls)
  target_compile_options(${name} PRIVATE ${flags} ${sanitizers} ${ARGN})
  target_link_options(${name} PRIVATE ${sanitizers})
  install(TARGETS ${name} DESTINATION dsched_jax_kernels)
endfunction()

set(host src/host.cc src/fast_paths.cc)
add_cpu_build(portable "${host}")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_cpu_build(avx2 "${host}" -mavx2)
endif()
if(DSCHED_CHECKED)
  add_cpu_build(interleaved src/interleaved.cc -DDSCHED_INTERLEAVED)
endif()
