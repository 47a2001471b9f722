add_library(test_main OBJECT main.cpp)
target_link_libraries(test_main PUBLIC Boost::headers)
target_compile_definitions(test_main PUBLIC BOOST_TEST_NO_LIB CSRK_TEST_DIRECTORY="${CMAKE_CURRENT_SOURCE_DIR}")

function(csrk_test name)
  csrk_program(${name} ${name}.cpp ${ARGN})
  target_link_libraries(${name} PRIVATE test_main)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

foreach(topic value_types analysis states systems linear dense methods stepper adaptive poisson threads allocation
    control units rounding history step_size surface point)
  csrk_test(${topic}_test)
endforeach()
csrk_test(eigen_test eigen_include_order.cpp)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  # These take far longer to optimise than to run, most of all with sanitizers.
  foreach(name test_main analysis_test states_test systems_test stepper_test eigen_test point_test)
    target_compile_options(${name} PRIVATE $<$<CONFIG:Debug>:-O0>)
  endforeach()
  target_compile_options(surface_test PRIVATE -O0)
endif()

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

  add_test(NAME diagnostics_test COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/diagnostics.sh ${CMAKE_CXX_COMPILER}
    -I${PROJECT_SOURCE_DIR}/include "-I$<JOIN:$<TARGET_PROPERTY:Boost::headers,INTERFACE_INCLUDE_DIRECTORIES>,;-I>"
    COMMAND_EXPAND_LISTS)
endif()

if(TARGET Boost::mpi)
  csrk_program(mpi_test mpi_test.cpp)
  target_link_libraries(mpi_test PRIVATE test_main)
  csrk_link_mpi(mpi_test)
  foreach(ranks 1 2 3)
    csrk_add_mpi_test(mpi_test ${ranks})
  endforeach()
endif()
