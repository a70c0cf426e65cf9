# The headers, the files for find_package(eventhb) and pkg-config, and CPack's archive and Debian package.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_folder ${CMAKE_INSTALL_DATADIR}/cmake/eventhb)
install(TARGETS eventhb EXPORT eventhbTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT eventhbTargets NAMESPACE eventhb:: DESTINATION ${package_folder})
install(DIRECTORY include/eventhb DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
write_basic_package_version_file(eventhbConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES .cmake/eventhbConfig.cmake .cmake/eventhbCompiled.cmake ${PROJECT_BINARY_DIR}/eventhbConfigVersion.cmake
        DESTINATION ${package_folder})

# The path is relative, so that the install can be moved.
file(RELATIVE_PATH pkgconfig_to_headers ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(.cmake/eventhb.pc.in eventhb.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/eventhb.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  # Nothing that is installed is compiled, so `make install` and cpack need not build the tests first.
  set(CMAKE_SKIP_INSTALL_ALL_DEPENDENCY ON)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_FILE_NAME eventhb-${PROJECT_VERSION})
  set(CPACK_PACKAGE_VENDOR "The eventhb authors")
  set(CPACK_PACKAGE_CONTACT "The eventhb authors")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_SOURCE_IGNORE_FILES "/\\.git/" "/build[^/]*/" "/out/")
  set(CPACK_VERBATIM_VARIABLES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_NAME libeventhb-dev)
  set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= 3.4)")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libspectra-dev, libsuitesparse-dev")
  include(CPack)
endif()
