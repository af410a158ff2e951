biwalk_add_tests(protocol_test LABEL protocol
                 SOURCES live_ranking_test.cc paging_test.cc position_test.cc ranking_test.cc
                         refusal_test.cc reply_test.cc
                 LIBRARIES biwalk_protocol nlohmann_json::nlohmann_json)
