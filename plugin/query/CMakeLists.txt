add_library(
  biwalk_query STATIC
  iteration/iteration_result.cc
  iteration/power_iteration.cc
  iteration/whole_graph_steps.cc
  kernels/approximation.cc
  kernels/component.cc
  kernels/exact_prefix.cc
  kernels/forward_push.cc
  kernels/forward_walks.cc
  kernels/pagerank_push.cc
  kernels/pagerank_solver.cc
  kernels/reachability.cc
  kernels/reverse_push.cc
  kernels/russian_roulette.cc
  kernels/sort_by_value.cc
  kernels/step_back.cc
  kernels/stepwise_push.cc
  kernels/sweep.cc
  kernels/sweep_cut.cc
  kernels/walk_ends.cc
  model/confidence_sequence.cc
  model/markov_chain.cc
  model/problem.cc
  model/series.cc
  ops/cluster.cc
  ops/conductance.cc
  ops/explain.cc
  ops/score.cc
  ops/top.cc
  ops/vector.cc
  pair/answer.cc
  pair/estimator.cc
  pair/iterated_pairs.cc
  pair/round_runner.cc
  pair/stopping_rule.cc
  plan/cluster.cc
  plan/costs.cc
  plan/iteration.cc
  plan/method.cc
  plan/pair_rounds.cc
  plan/sources.cc
  plan/steps_back.cc
  plan/targets.cc
  plan/walks.cc
  ranking/counted_walks.cc
  ranking/last_step.cc
  ranking/local_normalizers.cc
  ranking/node_filter.cc
  ranking/pushed_sums.cc
  ranking/rank_sources.cc
  ranking/rank_targets.cc
  ranking/rescoring.cc
  ranking/selection.cc
  ranking/source_candidates.cc
  ranking/target_trials.cc
  ranking/walk_trial.cc
  runtime/layered_sparse_vector.cc
  runtime/query_context.cc
  runtime/residual_table.cc
  runtime/sparse_accumulator.cc
  runtime/thread_team.cc)
# Loops that are marked `omp simd` use vector instructions. This needs no OpenMP library, and
# changes no value.
target_compile_options(biwalk_query PRIVATE -fopenmp-simd -fno-trapping-math)
target_include_directories(biwalk_query PUBLIC ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_query PUBLIC biwalk_cache PRIVATE Boost::headers)
