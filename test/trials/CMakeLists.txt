add_library(trial_parts STATIC problem.cpp usage.cpp reference.cpp round_off.cpp verdict.cpp
  conserving_trial.cpp constraint_trial.cpp mechanics_trial.cpp tangent_trial.cpp scenario.cpp event_verdict.cpp run_events.cpp
  run_double.cpp run_float.cpp run_long_double.cpp
  lattice.cpp lattice_reference.cpp lattice_storage.cpp lattice_trial.cpp run_lattice.cpp)
target_link_libraries(trial_parts PUBLIC csrk::compiled)
target_compile_options(trial_parts PRIVATE ${csrk_warnings})
set_source_files_properties(constraint_trial.cpp mechanics_trial.cpp tangent_trial.cpp run_events.cpp run_double.cpp
  run_float.cpp run_long_double.cpp run_lattice.cpp
  PROPERTIES COMPILE_OPTIONS "${csrk_debug_unoptimised};${csrk_light_optimisation}")

csrk_program(trials main.cpp)
target_link_libraries(trials PRIVATE trial_parts)
csrk_test(trials_test)
target_link_libraries(trials_test PRIVATE trial_parts)
# It is the longest test, so it starts first.
set_tests_properties(trials_test PROPERTIES COST 1000)
