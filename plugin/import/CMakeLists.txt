find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)
find_package(Iconv REQUIRED)

# The file formats. They know nothing of the store, so they are tested and fuzzed without one.
add_library(biwalk_formats STATIC
  io/encoding.cc io/lines.cc io/stream.cc io/text.cc
  table/column_names.cc table/columns.cc table/ends.cc table/evidence.cc table/id_spaces.cc
  table/rows.cc table/shapes.cc table/vocabulary.cc table/weights.cc
  formats/dot.cc formats/dot_tokens.cc formats/edge_attributes.cc formats/edge_list_writer.cc
  formats/formats.cc formats/formula_guard.cc formats/gexf.cc formats/gml.cc formats/graphml.cc
  formats/json_lines.cc formats/matrix_market.cc formats/n_triples.cc formats/node_link_graph.cc
  formats/node_link_json.cc formats/node_names.cc formats/pajek.cc formats/xml_reader.cc
  formats/arrow/column.cc formats/arrow/table.cc
  formats/delimited/cells.cc formats/delimited/dialect.cc formats/delimited/dictionary.cc
  formats/delimited/header.cc formats/delimited/line_formats.cc formats/delimited/preamble.cc
  formats/delimited/printed_table.cc formats/delimited/reader.cc formats/delimited/sample.cc
  options.cc read_graph.cc reading.cc)
target_include_directories(biwalk_formats PUBLIC ${PROJECT_SOURCE_DIR}
                                                 ${PROJECT_SOURCE_DIR}/storage/include
                                                 ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_formats PRIVATE EXPAT::EXPAT Iconv::Iconv ZLIB::ZLIB
                                             nlohmann_json::nlohmann_json)

add_library(biwalk_import STATIC export.cc import.cc stored_prefixes.cc)
target_link_libraries(biwalk_import PUBLIC biwalk_formats biwalk_storage)
