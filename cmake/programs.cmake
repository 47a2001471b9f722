# What the tests, examples and benchmarks share. Optional packages switch on the programs that use them.
find_path(CSRK_XSIMD_INCLUDE_DIR xsimd/xsimd.hpp)
find_package(MPI QUIET COMPONENTS CXX)
if(MPI_FOUND)
  find_package(Boost 1.74 QUIET COMPONENTS mpi serialization)
endif()

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set(csrk_warnings -Wall -Wextra -Wpedantic)
  # Most tests and examples take far longer to compile than to run. This saves a third of that
  # time, and csrk::compiled is fully optimised anyway. At that level g++ 12 suspects uninitialised
  # values in Eigen's own code.
  set(csrk_light_optimisation $<$<CONFIG:Release>:-O1>
    $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-Wno-maybe-uninitialized>)
endif()

# csrk_program(<name> [HEADER_ONLY] <source>...)
# HEADER_ONLY is for a program whose own flags must apply to the solver too.
function(csrk_program name)
  cmake_parse_arguments(PARSE_ARGV 1 program HEADER_ONLY "" "")
  add_executable(${name} ${program_UNPARSED_ARGUMENTS})
  target_link_libraries(${name} PRIVATE $<IF:$<BOOL:${program_HEADER_ONLY}>,csrk::csrk,csrk::compiled>)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/example)
  target_compile_options(${name} PRIVATE ${csrk_warnings})
endfunction()

# Reading the headers is a third of the time that a small program takes to compile. Only release
# builds with g++ precompile them, so that the other builds notice a missing include.
if(CMAKE_BUILD_TYPE STREQUAL Release AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set(csrk_precompiles ON)
endif()

# csrk_share_headers(<group> <program> <header>...)
# The first program of a group precompiles the headers. The others must have the same options.
function(csrk_share_headers group name)
  if(NOT csrk_precompiles)
    return()
  endif()
  get_property(first GLOBAL PROPERTY csrk_first_of_${group})
  if(first)
    target_precompile_headers(${name} REUSE_FROM ${first})
  else()
    set_property(GLOBAL PROPERTY csrk_first_of_${group} ${name})
    target_precompile_headers(${name} PRIVATE ${ARGN})
  endif()
endfunction()

function(csrk_link_mpi name)
  target_link_libraries(${name} PRIVATE Boost::mpi Boost::serialization MPI::MPI_CXX)
  target_compile_definitions(${name} PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
endfunction()

# Runs a program on some ranks of this machine alone.
function(csrk_add_mpi_test name ranks)
  add_test(NAME ${name}_${ranks}_ranks
    COMMAND ${PROJECT_SOURCE_DIR}/cmake/mpirun-local ${MPIEXEC_EXECUTABLE} ${ranks} $<TARGET_FILE:${name}>)
  set_tests_properties(${name}_${ranks}_ranks PROPERTIES PROCESSORS ${ranks} TIMEOUT 120)
endfunction()
