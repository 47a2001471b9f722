# Finds what csrk links to, for its own build and for find_package(csrk).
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
  if(CSRK_WITH_SUITESPARSE AND NOT TARGET csrk::umfpack)
    find_path(CSRK_UMFPACK_INCLUDE_DIR umfpack.h PATH_SUFFIXES suitesparse REQUIRED)
    find_library(CSRK_UMFPACK_LIBRARY umfpack REQUIRED)
    add_library(csrk::umfpack UNKNOWN IMPORTED)
    set_target_properties(csrk::umfpack PROPERTIES
      IMPORTED_LOCATION "${CSRK_UMFPACK_LIBRARY}"
      INTERFACE_INCLUDE_DIRECTORIES "${CSRK_UMFPACK_INCLUDE_DIR}")
  endif()
endmacro()
