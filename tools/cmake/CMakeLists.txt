# What `cmake --install` and `cpack` make of a build.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS biwalk_library EXPORT biwalk FILE_SET HEADERS)
install(TARGETS biwalk_cli)
if(TARGET biwalk_follow)
  install(TARGETS biwalk_follow)
endif()
# Beside the libraries, SQLite finds it by its bare name.
install(TARGETS biwalk_sqlite LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

# The library's own dependencies are private, so the exported target is the whole configuration.
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/biwalk)
install(EXPORT biwalk NAMESPACE biwalk:: FILE biwalkConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(biwalkConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/biwalkConfigVersion.cmake DESTINATION ${package_folder})

# Paths start from the file's own folder, so that they hold under any --prefix.
set(pc_folder ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH pc_includedir ${pc_folder} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(biwalk.pc.in biwalk.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/biwalk.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The biwalk project")
  set(CPACK_PACKAGE_DESCRIPTION
      "Personalized PageRank, heat kernel and hitting probabilities from a RocksDB store:
the biwalk command, the SQLite extension, and the C and C++ library with its headers.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION database)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "sqlite3, libboost-dev")
  include(CPack)
endif()
