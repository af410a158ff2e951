# libbiwalk. The plain name belongs to the command and to the SQLite extension.
# Raise SOVERSION whenever a struct in a public header changes its layout.
add_library(biwalk_library SHARED adjacency.cc c_interface.cc explored_graph.cc
                                  numbered_chain.cc store.cc)
add_library(biwalk::biwalk ALIAS biwalk_library)
set_target_properties(
  biwalk_library
  PROPERTIES OUTPUT_NAME biwalk
             EXPORT_NAME biwalk
             VERSION ${PROJECT_VERSION}
             SOVERSION 2
             LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

set(storage_headers ${PROJECT_SOURCE_DIR}/storage/include)
set(plugin_headers ${PROJECT_SOURCE_DIR}/plugin/include)
file(GLOB_RECURSE public_headers ${storage_headers}/*.h ${plugin_headers}/*.h)
target_sources(biwalk_library PUBLIC FILE_SET HEADERS BASE_DIRS ${storage_headers} ${plugin_headers}
                                     FILES ${public_headers})

target_compile_features(biwalk_library PUBLIC cxx_std_20)
target_compile_definitions(biwalk_library PRIVATE BIWALK_VERSION="${PROJECT_VERSION}")
target_link_libraries(biwalk_library PRIVATE biwalk_import biwalk_memory biwalk_protocol)
# RocksDB's threads outlive dlclose, so the code that they run must stay mapped.
target_link_options(biwalk_library PRIVATE LINKER:-z,nodelete
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
