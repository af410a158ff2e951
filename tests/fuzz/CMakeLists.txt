# Compiled and linted in every build, so that they keep up with the code.
if(NOT BIWALK_SANITIZE AND TARGET biwalk_follower)
  add_library(network_fuzz_sources OBJECT fuzz_http.cc fuzz_json.cc fuzz_pgoutput.cc)
  target_link_libraries(network_fuzz_sources
    PRIVATE biwalk_follower biwalk_server nlohmann_json::nlohmann_json)
  target_compile_options(network_fuzz_sources PRIVATE -O0)
  set_target_properties(network_fuzz_sources PROPERTIES UNITY_BUILD OFF)
endif()

find_program(BIWALK_CLANG clang++)
if(NOT BIWALK_SANITIZE MATCHES address OR NOT BIWALK_CLANG OR NOT TARGET biwalk_follower)
  return()
endif()
execute_process(
  COMMAND ${BIWALK_CLANG} -print-file-name=libclang_rt.fuzzer-${CMAKE_SYSTEM_PROCESSOR}.a
  OUTPUT_VARIABLE libfuzzer OUTPUT_STRIP_TRAILING_WHITESPACE)
add_custom_target(network_fuzzers)

# Only clang gives libFuzzer its coverage. So clang compiles the target and the one source that it
# tests, which takes the place of the same code in this build's library.
function(add_network_fuzzer name reader library runs)
  set(includes "$<TARGET_PROPERTY:${library},INTERFACE_INCLUDE_DIRECTORIES>")
  foreach(source ${CMAKE_CURRENT_SOURCE_DIR}/fuzz_${name}.cc ${PROJECT_SOURCE_DIR}/${reader})
    get_filename_component(stem ${source} NAME_WE)
    add_custom_command(
      OUTPUT ${stem}.o
      COMMAND ${BIWALK_CLANG} -std=c++20 -O1 -g1 -fPIC -D_GLIBCXX_ASSERTIONS -DBOOST_DISABLE_ASSERTS
              -fsanitize=fuzzer-no-link,${BIWALK_SANITIZE} -fno-sanitize=function
              -fno-sanitize-recover=all "-I$<JOIN:${includes},;-I>" -MD -c ${source} -o ${stem}.o
      DEPENDS ${source}
      DEPFILE ${stem}.d
      COMMAND_EXPAND_LISTS VERBATIM)
    list(APPEND objects ${stem}.o)
  endforeach()
  add_executable(fuzz_${name} ${objects})
  set_target_properties(fuzz_${name} PROPERTIES LINKER_LANGUAGE CXX)
  target_link_libraries(fuzz_${name} PRIVATE ${library} ${libfuzzer} -Wl,--allow-multiple-definition)
  add_dependencies(network_fuzzers fuzz_${name})
  add_test(NAME fuzz_${name} COMMAND fuzz_${name} -seed=1 -runs=${runs} -max_len=256
                                     -len_control=0 -dict=${CMAKE_CURRENT_SOURCE_DIR}/${name}.dict)
  set_tests_properties(fuzz_${name} PROPERTIES LABELS fuzz TIMEOUT 600)
endfunction()

add_network_fuzzer(http tools/server/request_reader.cc biwalk_server 100000)
add_network_fuzzer(json plugin/protocol/json_document.cc biwalk_protocol 100000)
add_network_fuzzer(pgoutput plugin/postgres/follower/pgoutput.cc biwalk_follower 100000)
