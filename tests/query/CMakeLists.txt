add_library(query_test_support STATIC scene.cc sparse_oracle.cc)
target_link_libraries(query_test_support PUBLIC biwalk_query GTest::gtest)
target_compile_options(query_test_support PRIVATE -O1)

biwalk_add_tests(
  query_tests
  LABEL query
  SOURCES certainty_test.cc
          cluster_test.cc
          conductance_test.cc
          explain_test.cc
          forward_walks_test.cc
          guarantee_test.cc
          hard_graphs_test.cc
          job_test.cc
          last_step_test.cc
          layered_sparse_vector_test.cc
          limits_test.cc
          local_normalizers_test.cc
          pagerank_push_test.cc
          plan_test.cc
          pushed_sums_test.cc
          ranking_reference_test.cc
          ranking_test.cc
          reference_test.cc
          residual_table_test.cc
          score_test.cc
          small_scores_test.cc
          sort_by_value_test.cc
          source_candidates_test.cc
          sweep_test.cc
          thread_team_test.cc
          top_test.cc
          vector_push_test.cc
          walk_trial_test.cc
  LIBRARIES query_test_support)
