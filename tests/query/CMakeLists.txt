add_library(query_test_support STATIC scene.cc)
target_link_libraries(query_test_support PUBLIC biwalk_query)
target_compile_options(query_test_support PRIVATE -O1)

biwalk_add_tests(
  query_tests
  LABEL query
  SOURCES guarantee_test.cc certainty_test.cc reference_test.cc score_test.cc top_test.cc explain_test.cc conductance_test.cc cluster_test.cc
  LIBRARIES query_test_support)
