# Builds a library of kernels for each instruction set, and the one that launches them on a card. `pip install` runs this.
cmake_minimum_required(VERSION 3.24)
project(dsched_kernels LANGUAGES CXX)

option(DSCHED_CHECKED "Build for the tests: with sanitizers and checked indices, and with a card's teams played out" OFF)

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

# NVRTC compiles a card's kernels at run time, from the sources that are installed beside this library.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT DSCHED_CHECKED)
  add_library(cuda MODULE src/cuda.cc)
  target_link_libraries(cuda PRIVATE calls ${CMAKE_DL_LIBS})
  target_compile_options(cuda PRIVATE ${flags} -O0 -DDSCHED_TEAMS -DDSCHED_PLANNER)
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/src" "${CMAKE_CURRENT_BINARY_DIR}/src" SYMBOLIC)
  install(TARGETS cuda DESTINATION dsched_jax_kernels)
  install(DIRECTORY src DESTINATION dsched_jax_kernels)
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
  # The tests take the fastest build, so this one need only be quick to make.
  target_compile_options(portable PRIVATE $<$<BOOL:${DSCHED_CHECKED}>:-O0>)
endif()
if(DSCHED_CHECKED)
  add_cpu_build(played src/played.cc -DDSCHED_TEAMS)
endif()
