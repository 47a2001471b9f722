set(check_output ${CMAKE_CURRENT_SOURCE_DIR}/check_output.sh)
set(outputs ${PROJECT_SOURCE_DIR}/doc/output)

# An example passes if it succeeds and prints what the manual shows.
function(csrk_example name)
  csrk_program(${name} ${name}.cpp)
  # That one measures run times.
  if(NOT name STREQUAL outer_solar_system)
    target_compile_options(${name} PRIVATE ${csrk_light_optimisation})
    csrk_share_headers(examples ${name} <csrk.hpp>)
  endif()
  if(csrk_build_tests)
    add_test(NAME example_${name} COMMAND ${check_output} ${outputs}/${name}.txt $<TARGET_FILE:${name}>)
  endif()
endfunction()

foreach(name sixth_order_search own_method precision outer_solar_system first_program step_size system_forms
             orbit double_pendulum soft_wall wave spectral_wave fourier_state schroedinger own_state own_checker
             rigid_body poincare_section hard_discs triple_pendulum kerr_orbit halo_orbit chaos_map)
  csrk_example(${name})
endforeach()

if(CSRK_XSIMD_INCLUDE_DIR)
  csrk_example(vectorized)
  target_include_directories(vectorized SYSTEM PRIVATE ${CSRK_XSIMD_INCLUDE_DIR})
endif()

if(csrk_build_tests)
  add_test(NAME check_output COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_output_test.sh)
endif()

find_package(PkgConfig QUIET)
if(TARGET Boost::mpi AND PkgConfig_FOUND)
  pkg_check_modules(PETSC QUIET IMPORTED_TARGET PETSc)
endif()
if(PETSC_FOUND)
  csrk_program(mpi_wave mpi_wave.cpp)
  csrk_link_mpi(mpi_wave)
  target_link_libraries(mpi_wave PRIVATE PkgConfig::PETSC)
  if(csrk_build_tests)
    foreach(ranks 1 2 3)
      add_test(NAME mpi_wave_${ranks}_ranks
        COMMAND ${check_output} ${outputs}/mpi_wave.txt
          ${PROJECT_SOURCE_DIR}/cmake/mpirun-local ${MPIEXEC_EXECUTABLE} ${ranks} $<TARGET_FILE:mpi_wave>)
      set_tests_properties(mpi_wave_${ranks}_ranks PROPERTIES PROCESSORS ${ranks} TIMEOUT 120)
    endforeach()
  endif()
endif()
