find_package(ZLIB REQUIRED)

biwalk_add_tests(formats_test LABEL import
                 SOURCES columns_test.cc delimited_test.cc dialect_test.cc formats_test.cc
                         node_link_test.cc round_trip_test.cc
                 LIBRARIES biwalk_formats ZLIB::ZLIB)
biwalk_add_tests(import_test LABEL import SOURCES store_test.cc LIBRARIES biwalk_import)

add_subdirectory(fuzz)
