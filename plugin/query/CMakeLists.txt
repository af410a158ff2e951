add_library(
  biwalk_query STATIC
  bidirectional/confidence_sequence.cc
  bidirectional/estimator.cc
  bidirectional/exact_prefix.cc
  bidirectional/forward_walks.cc
  bidirectional/reverse_push.cc
  bidirectional/round_planner.cc
  bidirectional/round_runner.cc
  bidirectional/russian_roulette.cc
  bidirectional/stopping_rule.cc
  exact/component.cc
  exact/iteration_result.cc
  exact/pagerank_solver.cc
  exact/power_iteration.cc
  exact/power_iteration_sweeps.cc
  exact/solver.cc
  exact/sweep.cc
  model/chain.cc
  model/problem.cc
  model/series.cc
  ops/cluster.cc
  ops/conductance.cc
  ops/explain.cc
  ops/planner.cc
  ops/score.cc
  ops/sweep_cut.cc
  ops/top.cc
  ops/vector.cc
  ranking/approximation.cc
  ranking/counted_walks.cc
  ranking/forward_push.cc
  ranking/last_step.cc
  ranking/local_divisors.cc
  ranking/node_filter.cc
  ranking/pushed_sums.cc
  ranking/rank_sources.cc
  ranking/rank_targets.cc
  ranking/reachability.cc
  ranking/rescoring.cc
  ranking/selection.cc
  ranking/sort_by_value.cc
  ranking/source_candidates.cc
  ranking/step_back.cc
  ranking/walk_ends.cc
  ranking/walk_trial.cc
  runtime/layered_sparse_vector.cc
  runtime/query_context.cc
  runtime/sparse_accumulator.cc
  runtime/thread_team.cc)
# Loops that are marked `omp simd` use vector instructions. This needs no OpenMP library, and
# changes no value.
target_compile_options(biwalk_query PRIVATE -fopenmp-simd -fno-trapping-math)
target_include_directories(biwalk_query PUBLIC ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_query PUBLIC biwalk_cache PRIVATE Boost::headers)
