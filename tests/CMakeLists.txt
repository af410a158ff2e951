find_package(GTest REQUIRED)
include(GoogleTest)

# biwalk_add_tests(NAME LABEL label SOURCES file... LIBRARIES target...)
function(biwalk_add_tests name)
  cmake_parse_arguments(ARG "" "LABEL" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES} GTest::gtest_main)
  # Optimising test code costs more build time than it saves in running.
  target_compile_options(${name} PRIVATE -O0)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST PROPERTIES LABELS ${ARG_LABEL} TIMEOUT 600)
endfunction()

foreach(area storage cache query protocol library import cli server sqlite recipes python postgres fuzz)
  add_subdirectory(${area})
endforeach()
