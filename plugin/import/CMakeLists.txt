find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)
find_package(Iconv REQUIRED)

# The file formats. They know nothing of the store, so they are tested and fuzzed without one.
add_library(biwalk_formats STATIC
  cells.cc column_names.cc columns.cc delimited.cc dictionary.cc dot.cc dot_tokens.cc
  edge_attributes.cc edge_list_writer.cc encoding.cc formats.cc graphml.cc header.cc json_lines.cc
  lines.cc matrix_market.cc node_names.cc options.cc preamble.cc read_graph.cc reading.cc
  sample.cc stream.cc text.cc weights.cc)
target_include_directories(biwalk_formats PUBLIC ${PROJECT_SOURCE_DIR}
                                                 ${PROJECT_SOURCE_DIR}/storage/include
                                                 ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_formats PRIVATE EXPAT::EXPAT Iconv::Iconv ZLIB::ZLIB
                                             nlohmann_json::nlohmann_json)

add_library(biwalk_import STATIC export.cc import.cc)
target_link_libraries(biwalk_import PUBLIC biwalk_formats biwalk_storage)
