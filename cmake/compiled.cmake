# csrk::compiled: the linear algebra, and for double the solver and the recorded formulas.
include(CheckCXXSourceCompiles)

function(csrk_configure_compiled target)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_link_libraries(${target} PUBLIC csrk)
  target_compile_definitions(${target} PUBLIC CSRK_COMPILED)
  # A parent project without a build type may still optimise its own targets.
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(${target} PRIVATE $<$<STREQUAL:$<CONFIG>,>:-O2>)
  endif()
endfunction()

# csrk_add_solver(<bytes of a vector register> <flag>...)
function(csrk_add_solver bytes)
  set(target csrk_solver_${bytes})
  add_library(${target} OBJECT EXCLUDE_FROM_ALL src/solver.cpp src/interpreter.cpp)
  csrk_configure_compiled(${target})
  target_compile_definitions(${target} PRIVATE CSRK_DETAIL_REGISTER_BYTES=${bytes})
  target_compile_options(${target} PRIVATE ${ARGN})
  target_sources(csrk_compiled PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

add_library(csrk_compiled STATIC src/backend.cpp src/common.cpp src/mechanics.cpp)
add_library(csrk::compiled ALIAS csrk_compiled)
csrk_configure_compiled(csrk_compiled)
set_target_properties(csrk_compiled PROPERTIES EXPORT_NAME compiled)

# The interpreter must be inlined throughout in any configuration; its source says why.
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set_source_files_properties(src/interpreter.cpp PROPERTIES COMPILE_OPTIONS "-O2;-finline-functions")
endif()

if(MSVC)
  csrk_add_solver(0)
else()
  csrk_add_solver(16)
  set_source_files_properties(src/mechanics.cpp PROPERTIES COMPILE_DEFINITIONS CSRK_DETAIL_REGISTER_BYTES=16)
endif()

# These must agree with CSRK_DETAIL_COMPILED_SOLVER in config.hpp.
check_cxx_source_compiles("int main() { return __GNUC__ * __x86_64__; }" CSRK_HAS_WIDE_REGISTERS)
if(CSRK_HAS_WIDE_REGISTERS)
  csrk_add_solver(32 -mavx2 -mfma)
  csrk_add_solver(64 -mavx512f -mfma)
  target_compile_definitions(csrk_compiled PRIVATE CSRK_DETAIL_HAS_WIDE_REGISTERS)
endif()
