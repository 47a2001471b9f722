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
