find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)
find_package(Iconv REQUIRED)

# The file formats. They know nothing of the store, so they are tested and fuzzed without one.
add_library(biwalk_formats STATIC
  cells.cc column_names.cc columns.cc delimited.cc dialect.cc dictionary.cc dot.cc dot_tokens.cc
  edge_attributes.cc edge_list_writer.cc encoding.cc ends.cc evidence.cc formats.cc
  formula_guard.cc gexf.cc gml.cc graphml.cc header.cc id_spaces.cc json_lines.cc lines.cc
  matrix_market.cc n_triples.cc node_link_graph.cc node_link_json.cc node_names.cc options.cc
  pajek.cc preamble.cc printed_table.cc read_graph.cc reading.cc sample.cc shapes.cc stream.cc
  text.cc vocabulary.cc weights.cc xml_reader.cc)
target_include_directories(biwalk_formats PUBLIC ${PROJECT_SOURCE_DIR}
                                                 ${PROJECT_SOURCE_DIR}/storage/include
                                                 ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_formats PRIVATE EXPAT::EXPAT Iconv::Iconv ZLIB::ZLIB
                                             nlohmann_json::nlohmann_json)

add_library(biwalk_import STATIC export.cc import.cc stored_prefixes.cc)
target_link_libraries(biwalk_import PUBLIC biwalk_formats biwalk_storage)
