# The installed package and the .deb. Nothing in it names its own place, so it can be moved.
include(CMakePackageConfigHelpers)

set(csrk_config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/csrk)
set(csrk_pkgconfig_dir ${CMAKE_INSTALL_DATADIR}/pkgconfig)
file(RELATIVE_PATH csrk_pkgconfig_to_prefix /${csrk_pkgconfig_dir} /)

if(CSRK_WITH_LAPACK)
  string(APPEND csrk_pkgconfig_flags " -DCSRK_USE_LAPACK")
  list(JOIN LAPACK_LIBRARIES " " csrk_lapack_libraries)
  string(APPEND csrk_pkgconfig_libraries " ${csrk_lapack_libraries}")
endif()
if(CSRK_WITH_SUITESPARSE)
  string(APPEND csrk_pkgconfig_flags " -DCSRK_USE_SUITESPARSE -I${CSRK_UMFPACK_INCLUDE_DIR}")
  string(APPEND csrk_pkgconfig_libraries " ${CSRK_UMFPACK_LIBRARY}")
endif()
if(CSRK_WITH_FFTW)
  string(APPEND csrk_pkgconfig_flags " -DCSRK_USE_FFTW -I${CSRK_FFTW_INCLUDE_DIR}")
  string(APPEND csrk_pkgconfig_libraries " ${CSRK_FFTW_LIBRARY}")
endif()

configure_file(cmake/csrk-config.cmake.in csrk-config.cmake @ONLY)
configure_file(cmake/csrk.pc.in csrk.pc @ONLY)
write_basic_package_version_file(csrk-config-version.cmake COMPATIBILITY AnyNewerVersion)

install(TARGETS csrk csrk_compiled EXPORT csrk-targets)
install(EXPORT csrk-targets NAMESPACE csrk:: DESTINATION ${csrk_config_dir})
install(DIRECTORY include/ TYPE INCLUDE)
install(FILES
  ${PROJECT_BINARY_DIR}/csrk-config.cmake
  ${PROJECT_BINARY_DIR}/csrk-config-version.cmake
  cmake/csrk-dependencies.cmake
  DESTINATION ${csrk_config_dir})
install(FILES ${PROJECT_BINARY_DIR}/csrk.pc DESTINATION ${csrk_pkgconfig_dir})
install(FILES LICENSE_1_0.txt README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/csrk)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The csrk authors")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_NAME libcsrk-dev)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libboost-dev (>= 1.74), libeigen3-dev (>= 3.4)")
  if(CSRK_WITH_LAPACK)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libopenblas-dev | liblapack-dev")
  endif()
  if(CSRK_WITH_SUITESPARSE)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libsuitesparse-dev")
  endif()
  if(CSRK_WITH_FFTW)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libfftw3-dev")
  endif()
  include(CPack)
endif()
