find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)
find_package(Iconv REQUIRED)

# The shared Boost.Graph loads Boost.Regex and ICU, which every start of biwalk would pay for.
find_library(BIWALK_BOOST_GRAPH_ARCHIVE libboost_graph.a HINTS ${Boost_LIBRARY_DIRS} NO_DEFAULT_PATH)
find_library(BIWALK_BOOST_REGEX_ARCHIVE libboost_regex.a HINTS ${Boost_LIBRARY_DIRS} NO_DEFAULT_PATH)
if(BIWALK_BOOST_GRAPH_ARCHIVE AND BIWALK_BOOST_REGEX_ARCHIVE)
  set(dot_reader Boost::headers ${BIWALK_BOOST_GRAPH_ARCHIVE} ${BIWALK_BOOST_REGEX_ARCHIVE})
else()
  set(dot_reader Boost::graph)
endif()

# The file formats. They know nothing of the store, so they are tested and fuzzed without one.
add_library(biwalk_formats STATIC
  cells.cc column_names.cc columns.cc delimited.cc dictionary.cc dot.cc dot_tokens.cc
  edge_attributes.cc edge_list_writer.cc encoding.cc formats.cc graphml.cc header.cc json_lines.cc
  lines.cc matrix_market.cc node_names.cc plain_dot.cc preamble.cc read_graph.cc reading.cc
  sample.cc stream.cc text.cc weights.cc)
target_include_directories(biwalk_formats PUBLIC ${PROJECT_SOURCE_DIR}
                                                 ${PROJECT_SOURCE_DIR}/storage/include)
target_link_libraries(biwalk_formats PRIVATE ${dot_reader} EXPAT::EXPAT Iconv::Iconv ZLIB::ZLIB
                                             nlohmann_json::nlohmann_json)

add_library(biwalk_import STATIC export.cc import.cc)
target_link_libraries(biwalk_import PUBLIC biwalk_formats biwalk_storage)
