# Finds what csrk links to, for its own build and for find_package(csrk).

# csrk_import(<name> <header> <library> [REQUIRED]) makes the target csrk::<name> if it finds both.
function(csrk_import name header library)
  if(TARGET csrk::${name})
    return()
  endif()
  string(TOUPPER CSRK_${name} prefix)
  list(FILTER ARGN INCLUDE REGEX "^REQUIRED$")
  find_path(${prefix}_INCLUDE_DIR ${header} PATH_SUFFIXES suitesparse ${ARGN})
  find_library(${prefix}_LIBRARY ${library} ${ARGN})
  if(${prefix}_INCLUDE_DIR AND ${prefix}_LIBRARY)
    add_library(csrk::${name} UNKNOWN IMPORTED)
    set_target_properties(csrk::${name} PROPERTIES
      IMPORTED_LOCATION "${${prefix}_LIBRARY}"
      INTERFACE_INCLUDE_DIRECTORIES "${${prefix}_INCLUDE_DIR}")
  endif()
endfunction()

# The arguments go to each find_package.
macro(csrk_find_dependencies)
  if(NOT TARGET Boost::headers)
    find_package(Boost 1.74 ${ARGN})
  endif()
  if(NOT TARGET Eigen3::Eigen)
    find_package(Eigen3 3.4 NO_MODULE ${ARGN})
  endif()
  find_package(Threads ${ARGN})
  if(CSRK_WITH_LAPACK)
    find_package(LAPACK ${ARGN})
  endif()
  if(CSRK_WITH_SUITESPARSE)
    csrk_import(umfpack umfpack.h umfpack ${ARGN})
  endif()
  if(CSRK_WITH_FFTW)
    csrk_import(fftw fftw3.h fftw3 ${ARGN})
  endif()
endmacro()
