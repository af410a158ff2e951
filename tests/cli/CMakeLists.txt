biwalk_add_tests(cli_test LABEL cli SOURCES cli_test.cc process.cc LIBRARIES biwalk_protocol)
add_dependencies(cli_test biwalk_cli)
target_compile_definitions(cli_test PRIVATE BIWALK_PROGRAM="$<TARGET_FILE:biwalk_cli>"
                                            BIWALK_DEMO="${PROJECT_SOURCE_DIR}/tools/demo.sh")
