add_library(test_main OBJECT main.cpp)
target_link_libraries(test_main PUBLIC Boost::headers)
target_compile_definitions(test_main PUBLIC BOOST_TEST_NO_LIB CSRK_TEST_DIRECTORY="${CMAKE_CURRENT_SOURCE_DIR}")
set(csrk_debug_unoptimised $<$<AND:$<CONFIG:Debug>,$<CXX_COMPILER_ID:GNU,Clang>>:-O0>)

function(csrk_test name)
  csrk_program(${name} ${name}.cpp ${ARGN})
  target_link_libraries(${name} PRIVATE test_main)
  # With sanitizers a test takes far longer to optimise than to run. The solver is optimised anyway.
  target_compile_options(${name} PRIVATE ${csrk_debug_unoptimised})
  if(NOT HEADER_ONLY IN_LIST ARGN)
    target_compile_options(${name} PRIVATE ${csrk_light_optimisation})
  endif()
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

foreach(topic value_types analysis states systems linear pattern dense methods stepper adaptive poisson threads allocation
    control floors root_search units rounding at_rest break_points history step_size surface point invariants invariant_forms events grid platform
    formula mechanics difference variational)
  csrk_test(${topic}_test)
endforeach()
csrk_test(eigen_test eigen_include_order.cpp)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  # These take far longer to optimise than to run, in any configuration.
  foreach(name test_main states_test control_test floors_test root_search_test surface_test invariant_forms_test platform_test difference_test mechanics_test)
    target_compile_options(${name} PRIVATE -O0)
  endforeach()
endif()

foreach(name value_types_test formula_test variational_test)
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O1>)
endforeach()
# With the thread sanitizer it compiles the solver itself.
target_compile_options(threads_test PRIVATE $<$<AND:$<CONFIG:Debug>,$<CXX_COMPILER_ID:GNU,Clang>>:-O1>)

include(CheckCXXSourceCompiles)
set(CMAKE_REQUIRED_LIBRARIES quadmath)
check_cxx_source_compiles("#include <quadmath.h>\nint main() { return fabsq(0) != 0; }" CSRK_HAS_QUADMATH)
unset(CMAKE_REQUIRED_LIBRARIES)
if(CSRK_HAS_QUADMATH)
  target_link_libraries(value_types_test PRIVATE quadmath)
  target_compile_definitions(value_types_test PRIVATE CSRK_TEST_FLOAT128)
endif()

if(CSRK_XSIMD_INCLUDE_DIR)
  csrk_test(vectorized_test)
  target_include_directories(vectorized_test SYSTEM PRIVATE ${CSRK_XSIMD_INCLUDE_DIR})
endif()

set(libraries_are_found TRUE)
foreach(header armadillo blitz/array.h glm/glm.hpp xtensor/xarray.hpp)
  string(MAKE_C_IDENTIFIER CSRK_${header}_DIR directory)
  find_path(${directory} ${header})
  if(NOT ${directory})
    set(libraries_are_found FALSE)
  endif()
  list(APPEND library_directories ${${directory}})
endforeach()
find_library(CSRK_BLITZ_LIBRARY blitz)
if(libraries_are_found AND CSRK_BLITZ_LIBRARY)
  csrk_test(libraries_test)
  target_include_directories(libraries_test SYSTEM PRIVATE ${library_directories})
  target_link_libraries(libraries_test PRIVATE ${CSRK_BLITZ_LIBRARY})
  target_compile_options(libraries_test PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
endif()

add_subdirectory(trials)

csrk_test(round_off_test HEADER_ONLY)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(round_off_test PRIVATE -ffp-contract=off)

  # Once more with contraction, and with the widest packs of this processor.
  foreach(topic round_off dense)
    set(name ${topic}_native_test)
    csrk_program(${name} HEADER_ONLY ${topic}_test.cpp)
    target_link_libraries(${name} PRIVATE test_main)
    target_compile_options(${name} PRIVATE -march=native -ffp-contract=fast)
    add_test(NAME ${name} COMMAND ${name})
  endforeach()
  # g++ 12 warns about its own AVX-512 header, which Eigen's sums use.
  target_compile_options(dense_native_test PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
endif()

if(TARGET Boost::mpi)
  csrk_program(mpi_test mpi_test.cpp)
  target_link_libraries(mpi_test PRIVATE test_main)
  csrk_link_mpi(mpi_test)
  foreach(ranks 1 2 3)
    csrk_add_mpi_test(mpi_test ${ranks})
  endforeach()
endif()
