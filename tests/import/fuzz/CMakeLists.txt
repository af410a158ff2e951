option(BIWALK_FUZZ "Link the fuzz targets with libFuzzer (needs clang)" OFF)

if(NOT BIWALK_FUZZ)
  # Compiled and linted all the same, so that they keep up with the code.
  add_library(fuzz_sources OBJECT fuzz_export.cc fuzz_reader.cc)
  target_compile_definitions(fuzz_sources PRIVATE FUZZ_FORMAT="")
  target_link_libraries(fuzz_sources PRIVATE biwalk_formats)
  set_target_properties(fuzz_sources PROPERTIES UNITY_BUILD OFF)
  return()
endif()

target_compile_options(biwalk_formats PUBLIC -fsanitize=fuzzer-no-link)
add_custom_target(fuzzers)

function(add_fuzzer name source format)
  add_executable(${name} ${source})
  target_compile_definitions(${name} PRIVATE FUZZ_FORMAT="${format}")
  target_link_libraries(${name} PRIVATE biwalk_formats -fsanitize=fuzzer)
  add_dependencies(fuzzers ${name})
endfunction()

add_fuzzer(fuzz_detection fuzz_reader.cc "")
add_fuzzer(fuzz_delimited fuzz_reader.cc delimited)
add_fuzzer(fuzz_json_lines fuzz_reader.cc jsonl)
add_fuzzer(fuzz_matrix_market fuzz_reader.cc mtx)
add_fuzzer(fuzz_dot fuzz_reader.cc dot)
add_fuzzer(fuzz_graphml fuzz_reader.cc graphml)
add_fuzzer(fuzz_export fuzz_export.cc "")
