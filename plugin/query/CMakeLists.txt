add_library(
  biwalk_query STATIC
  answer.cc
  chain.cc
  component.cc
  conductance.cc
  confidence.cc
  contenders.cc
  estimator.cc
  explain.cc
  field.cc
  forward_walks.cc
  ledger.cc
  opening.cc
  question.cc
  reverse_push.cc
  schedule.cc
  score.cc
  screen.cc
  series.cc
  session.cc
  solver.cc
  source_table.cc
  sweep.cc
  top.cc)
target_include_directories(biwalk_query PUBLIC ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_query PUBLIC biwalk_cache PRIVATE Boost::headers)
