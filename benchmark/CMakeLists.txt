find_package(GSL REQUIRED)
find_path(CSRK_XSIMD_INCLUDE_DIR xsimd/xsimd.hpp REQUIRED)
find_package(LAPACK REQUIRED)
foreach(part cvode arkode)
  find_library(CSRK_SUNDIALS_${part} sundials_${part} REQUIRED)
endforeach()

csrk_program(small_systems small_systems.cpp)
csrk_program(small_systems_o2 HEADER_ONLY small_systems.cpp)
target_compile_options(small_systems_o2 PRIVATE -O2 -march=x86-64)
foreach(name small_systems small_systems_o2)
  target_link_libraries(${name} PRIVATE GSL::gsl)
  target_include_directories(${name} SYSTEM PRIVATE ${CSRK_XSIMD_INCLUDE_DIR})
endforeach()

csrk_program(mechanics mechanics.cpp)
csrk_program(mechanics_o2 mechanics.cpp)
target_compile_options(mechanics_o2 PRIVATE -O2 -march=x86-64)
csrk_program(tangents tangents.cpp)
foreach(name triple_pendulum kerr_orbit halo_orbit chaos_map)
  csrk_program(${name}_picture ${PROJECT_SOURCE_DIR}/example/${name}.cpp)
endforeach()

csrk_program(round_off round_off.cpp)
csrk_program(round_off_no_fma HEADER_ONLY round_off.cpp)
target_compile_options(round_off_no_fma PRIVATE -ffp-contract=off)
csrk_program(round_off_fast_math HEADER_ONLY round_off.cpp)
target_compile_options(round_off_fast_math PRIVATE -ffast-math -DCSRK_ALLOW_FAST_MATH)

csrk_program(sine_gordon sine_gordon.cpp)
target_link_libraries(sine_gordon PRIVATE ${CSRK_SUNDIALS_cvode} ${CSRK_SUNDIALS_arkode})

foreach(name work_precision parallel_methods backends dense_lu events many_steppers)
  csrk_program(${name} ${name}.cpp)
endforeach()

csrk_program(no_hint no_hint.cpp)
csrk_program(no_hint_header_only HEADER_ONLY no_hint.cpp)

# Only its compilation is timed, by a script. This target lets clang-tidy check it.
csrk_program(library_parts library_parts.cpp)

foreach(name scaling invariants)
  csrk_program(${name} ${name}.cpp memory.cpp)
endforeach()

csrk_program(section_picture ${PROJECT_SOURCE_DIR}/example/poincare_section.cpp)

csrk_program(discs_picture ${PROJECT_SOURCE_DIR}/example/hard_discs.cpp)

csrk_program(waves_picture ${PROJECT_SOURCE_DIR}/example/schroedinger.cpp)

# Header-only, since the compiled library has the default back ends.
set(CSRK_WITH_SUITESPARSE ON)
set(CSRK_WITH_FFTW ON)
csrk_find_dependencies(REQUIRED)
csrk_program(backends_optional HEADER_ONLY backends.cpp)
target_compile_definitions(backends_optional PRIVATE CSRK_USE_LAPACK CSRK_USE_SUITESPARSE)
target_link_libraries(backends_optional PRIVATE LAPACK::LAPACK csrk::umfpack)

foreach(name grids grids_fftw)
  csrk_program(${name} grids.cpp memory.cpp)
  target_link_libraries(${name} PRIVATE csrk::fftw)
endforeach()
target_compile_definitions(grids_fftw PRIVATE CSRK_USE_FFTW)

if(TARGET Boost::mpi)
  csrk_program(mpi_lattice mpi_lattice.cpp)
  csrk_link_mpi(mpi_lattice)
endif()
